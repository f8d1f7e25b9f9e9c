"""Which gate does an exchange of the edge modes make, and what protects it?"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pairhop.analysis.qubit import fidelity, phase_about
from pairhop.errors import InputError
from pairhop.experiment.settings import DetectTable
from pairhop.operators.operator import total
from pairhop.progress import Progress
from pairhop.questions.braid.adiabatic import holonomy
from pairhop.questions.braid.junctions import pulsed_share
from pairhop.questions.braid.ladders import left_pseudospin
from pairhop.questions.braid.loop import Tuning
from pairhop.questions.braid.orders import both_orders
from pairhop.questions.braid.protection import protection_of, resized
from pairhop.questions.braid.pulsing import Pulsing
from pairhop.questions.braid.result import BraidRecord, Gate, Path, Run, Slow
from pairhop.questions.braid.runs import Runner
from pairhop.questions.braid.settings import BraidTable
from pairhop.questions.braid.setup import Setup, element, sizes
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.states import costs
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.finite_ladder import require_room
from pairhop.study.drive import drive_kind
from pairhop.study.hamiltonian import has_own_length, interaction_of, model_kind
from pairhop.study.problem import Problem, default_period_notes
from pairhop.study.sizes import size_notes

_USUAL_DURATION = {"field": 20 * math.pi, "tweezer": 160.0, "junction": 400.0}  # in ħ/τ
_LONGEST = 1e5  # in ħ/τ, of all loops
_RATIO, _MOST_TRIALS = math.sqrt(2), 14  # of the durations that a search tries
_POINTS = 80  # about as many as a path takes
_SIGMAS = 5
_NEAR_SYMMETRY = 0.05  # radians


def _searched(run: Callable[[float], Run], first: float) -> list[Run]:
    """Until the best duration has two worse ones on either side, since the fidelity oscillates."""
    found = {0: run(first)}
    while len(found) < _MOST_TRIALS:
        best = max(found, key=lambda step: found[step].fidelity)
        missing = [step for step in (best - 1, best + 1, best - 2, best + 2) if step not in found]
        if not missing:
            break
        found[missing[0]] = run(first * _RATIO ** missing[0])
    return [found[step] for step in sorted(found)]


def _durations(table: BraidTable) -> list[float]:
    """A junction is run in real time only on request."""
    if table.protocol == "two-exchanges":
        return []
    timed = table.protocol != "junction" or table.optimize
    return table.duration or [_USUAL_DURATION[table.protocol]] * timed


def _runs(setup: Setup, pulsing: Pulsing | None, progress: Progress, checkpoint: Checkpoint) -> list[Run]:
    table, durations = setup.table, _durations(setup.table)
    if not durations:
        return []
    parts = iter(progress.split([1] * _MOST_TRIALS if table.optimize else durations))

    def run(duration: float) -> Run:
        runner, part = Runner(setup, pulsing, duration, table.loops), next(parts)
        found = checkpoint.remembered(f"duration {duration!r}", Run, partial(runner.run, part))
        part.estimate("fidelity", found.fidelity, found.fidelity_error)
        return found

    return _searched(run, durations[0]) if table.optimize else list(map(run, durations))


def _slow(setup: Setup, duration: float, progress: Progress) -> Slow:
    if setup.table.protocol == "two-exchanges":
        return both_orders(setup, progress)
    loop, follower = setup.loop(duration), setup.follower(None) if setup.ladder else setup.follower(0, 1)
    found = holonomy(loop, follower, setup.qubit, progress)
    converged = setup.qubit.converged and (setup.table.protocol != "tweezer" or setup.fewer.converged)
    doubts = found.doubts + ([] if converged else ["The two ground states did not converge."])
    if found.unitary is None or found.field is None:
        return Slow(found.path, None, None, 0.0, None, None, None, doubts)
    bias = float(found.field @ loop.axis)
    return Slow(
        found.path,
        Gate.of(found.unitary),
        phase_about(found.unitary, loop.axis),
        found.error,
        fidelity(found.unitary, loop.ideal()),
        bias,
        float(np.linalg.norm(found.field - bias * loop.axis)),
        doubts,
    )


def _shots_needed(setup: Setup, run: Run) -> int | None:
    """One loop leaves the parity at 0, and so does noise. Two turn it over, which noise cannot."""
    last = run.rounds[-1]
    signal = last.parity * math.cos(last.loops * math.pi / 2)
    if not setup.ladder or last.loops % 2 or signal <= last.error:
        return None
    kept = run.survival * setup.problem.table(DetectTable).efficiency ** setup.particles
    return math.ceil((_SIGMAS / signal) ** 2 / kept) if kept > 1e-12 else None


def _in_time(setup: Setup, run: Run, slow: Slow) -> dict[str, object]:
    last = run.rounds[-1]
    return {
        "duration": run.duration,
        "gate": run.gate,
        "fidelity": run.fidelity,
        "fidelity_error": run.fidelity_error,
        "leakage": run.leakage,
        "probabilities": {"even": run.survival * last.even, "odd": run.survival * last.odd},
        "probabilities_error": run.survival * last.error,
        "dynamical_phase": None if slow.bias is None else -slow.bias * run.duration,
        "stray_phase": None if slow.stray is None else slow.stray * run.duration,
        "shots_needed": _shots_needed(setup, run),
    }


def _are_mixed_up(setup: Setup, path: Path) -> bool:
    """Whether the splitting clearly exceeds the gap. A field splits the two itself, so there only the start counts."""
    gaps = [gap for gap in path.gap if gap is not None]
    splitting = path.splitting[0] if setup.table.protocol == "field" else max(path.splitting)
    return bool(gaps) and splitting - path.splitting_error > min(gaps) + path.gap_error


def _remarks(setup: Setup, runs: list[Run], best: Run | None, slow: Slow) -> list[str]:
    notes = []
    if crossing := slow.path.crossing:
        notes.append(
            f"Another level passes the two states near {crossing:.0%} of the loop, so it has no Berry phase."
        )
    elif _are_mixed_up(setup, slow.path):
        notes.append(
            "The splitting exceeds the gap, so these two states are no well-separated pair of edge modes."
        )
    if best and setup.table.optimize and best in (runs[0], runs[-1]):
        notes.append(
            f"The fidelity was still rising after {len(runs)} durations. Start from the best of them."
        )
    if setup.ladder:
        own, other = (
            abs(element(left_pseudospin(setup.network, axis), *setup.qubit.states))
            for axis in sorted("xy", key=lambda axis: axis != setup.table.axis)
        )
        if other > 2 * own + 0.01:
            notes.append(
                f"The left end carries the other pseudospin ({other:.2f} against {own:.2f}). Change axis."
            )
    return notes


def _answer(
    setup: Setup, pulsing: Pulsing | None, weights: list[float], progress: Progress, checkpoint: Checkpoint
) -> BraidRecord:
    table, (timing, following, protecting) = setup.table, progress.split(weights)
    setup = replace(setup, progress=timing.between(0, 0))
    with using_threads(setup.problem.tables.solver.threads):
        runs = _runs(setup, pulsing, timing, checkpoint)
        best = max(runs, key=lambda run: run.fidelity, default=None)
        duration = best.duration if best else 0.0
        slow = checkpoint.remembered("path", Slow, partial(_slow, setup, duration, following))
        wanted = table.protocol != "two-exchanges" and table.protection
        protection = protection_of(setup, duration, protecting, checkpoint) if wanted else None
        remarks = _remarks(setup, runs, best, slow)
        loop = setup.loop(duration)
    doubts = [
        *(doubt for run in runs for doubt in run.doubts),
        *slow.doubts,
        *(protection.doubts if protection else ()),
    ]
    found = BraidRecord(
        system=_pulsed_system(setup),
        protocol=table.protocol,
        rungs=setup.rungs,
        particles=setup.particles,
        loops=table.loops if runs else 1,
        dynamics="driven" if pulsing else "effective",
        bond_dim=setup.max_dim,
        protected=not (setup.ladder or remarks or doubts or _symmetry_notes(setup)),
        ideal_phase=loop.angle,
        berry_phase=slow.berry_phase,
        berry_phase_error=None if slow.berry_phase is None else slow.error,
        smallest_gap=0.0
        if slow.path.crossing
        else min((gap for gap in slow.path.gap if gap is not None), default=None),
        largest_splitting=max(slow.path.splitting),
        path=slow.path,
        holonomy=slow.holonomy,
        gate=slow.holonomy,
        fidelity=slow.fidelity,
        fidelity_error=None
        if slow.fidelity is None
        else slow.error * (math.sqrt(abs(1 - slow.fidelity)) + slow.error),
        runs=runs,
        chemical_potential=setup.chemical_potential if table.protocol == "tweezer" else None,
        protection=protection,
        orders=slow.orders,
        converged=not doubts and bool(slow.holonomy or best),
        notes=doubts + remarks,
    )
    return replace(found, **_in_time(setup, best, slow)) if best else found  # type: ignore[arg-type]


def _pulsed_system(setup: Setup) -> str:
    """Empty where the study's own description holds."""
    tables = setup.problem.values
    if setup.ladder or model_kind(tables) != "ladder":
        return ""
    interaction, share = interaction_of(tables), pulsed_share(tables.drive.alpha)
    return f"pulsed junction, U₀ = {interaction:g} τ, each arm turned for {share:.3g} of the period"


def _require_two_states(setup: Setup) -> None:
    protocol, sites = setup.table.protocol, 2 * setup.rungs * (1 if setup.ladder else 2)
    if not 1 + (protocol in ("tweezer", "two-exchanges")) <= setup.particles < sites:
        raise InputError(
            f"particles = {setup.particles} on {sites} sites leaves no two ground states to exchange."
        )
    if setup.max_dim:
        require_room(setup.network.rungs, 2 * setup.max_dim, 12)
    else:
        setup.sector.require_room(16 * 200)


def _require_sense(setup: Setup) -> None:
    table, tables = setup.table, setup.problem.tables
    if tables.model.boundary == "periodic":
        raise InputError("A ring has no ends, and so no modes to exchange. Use boundary = open.")
    durations = _durations(table)
    if durations and max(durations) * table.loops > _LONGEST:
        raise InputError(
            f"duration × loops = {max(durations) * table.loops:g} ħ/τ is past the limit of {_LONGEST:g}."
        )
    if len(durations) > 1 and table.optimize:
        raise InputError("optimize starts from one duration. Give one, or drop optimize.")
    if durations and tables.imperfections.entropy_per_atom:
        raise InputError(
            "`braid` starts from the ground states, which have no entropy. Drop entropy_per_atom."
        )
    if not setup.ladder and setup.problem.values.braid.dynamics == "driven":  # type: ignore[attr-defined]
        raise InputError("A junction runs under its H_eff alone. Drop dynamics = driven.")
    if table.protocol == "two-exchanges" and drive_kind(tables) != "none" and tables.drive.alpha < 0.5:
        raise InputError("Below alpha = 1/2 the pulsed times of three arms do not fit into one period.")
    if setup.ladder and table.protection and has_own_length(setup.problem.values):
        raise InputError(
            "protection changes the length, and this study's terms are written for one. Drop either."
        )


def _seconds(setup: Setup, pulsing: Pulsing | None, time: float) -> tuple[float, float]:
    """Of both states through this time, and of a path."""
    sample = setup.ladder.effective.hamiltonian if setup.ladder else total(setup.junction_loops[0].parts)
    if not setup.max_dim:
        states = setup.sector.size
        path = _POINTS * (0.02 + 3 * costs.levels_seconds(states, len(sample.terms)))
        if pulsing:
            return 2 * time / pulsing.cycle.period * costs.passing_period_seconds(
                states, sample, pulsing.cycle
            ), path
        return 24 * time * costs.exponential_seconds(states, sample, 0.125), path
    rungs, solver = (
        setup.network.rungs,
        setup.problem.values.solver.model_copy(update={"bond_dim": setup.max_dim}),
    )
    running = (
        2.3 * costs.evolution_seconds(sample, rungs, solver, time, pulsing.cycle if pulsing else None)
        if time
        else 0.0
    )
    return running, _POINTS * costs.dmrg_seconds(rungs, setup.max_dim, sample)


def _symmetry_notes(setup: Setup) -> list[str]:
    """On settings at which symmetry alone decides the gate."""
    if setup.ladder:
        odd = (
            "With an odd number of atoms, swapping the legs makes even and odd degenerate in any phase, and one "
            "unpaired atom turns like a qubit. A good gate is then no sign of edge modes. Use an even number."
        )
        return [odd] if setup.particles % 2 else []
    phase = setup.table.junction_phase
    if abs(math.sin(phase)) < _NEAR_SYMMETRY:
        return [
            "Near this junction_phase time reversal holds, and the arms' modes do not couple. There is no exchange."
        ]
    if abs(math.cos(phase)) < _NEAR_SYMMETRY and setup.table.protocol == "junction":
        return [
            "Near junction_phase = ±π/2 symmetry makes it a quarter turn in any phase, which shows no edge modes."
        ]
    return []


def _notes(setup: Setup, pulsing: Pulsing | None) -> list[str]:
    if not setup.ladder:
        return []
    problem, framed = setup.problem, setup.ladder.framed
    notes = size_notes(problem.tables, setup.rungs, setup.particles)
    notes += (
        framed.notes
        if framed.protected
        else [
            *setup.ladder.effective.notes,
            "H_eff conserves no parity. Even and odd are the ground states without the terms that break leg parity.",
        ]
    )
    if not np.array_equal(framed.turn, np.eye(2)):
        notes.append("An image follows a flawless pulse that turns this axis into the legs'.")
    if pulsing:
        notes += default_period_notes(problem)
        if pulsing.tunnelling:
            notes.append(
                f"The tweezer's tunnelling to a₁ peaks at {pulsing.openings.max():.3g} τ, between pulses."
            )
    elif problem.tables.imperfections.dephasing and drive_kind(problem.tables) != "none":
        notes.append(
            "Under H_eff scattered light keeps leg parity. Between the true pulses it does not: use dynamics = driven."
        )
    return notes


def check(problem: Problem) -> Task[BraidRecord]:
    table = problem.table(BraidTable)
    setup = Setup(
        problem, *sizes(problem), Tuning(1 if table.direction == "forward" else -1, 1 + table.mistuning)
    )
    _require_sense(setup)
    _require_two_states(setup)
    pulsing = (
        Pulsing.of(problem, setup.ladder, setup.rungs)
        if setup.ladder and table.dynamics == "driven"
        else None
    )
    durations = _durations(table)
    time = sum(durations) * table.loops * (8 if table.optimize else 1) if durations else 0.0
    running, following = _seconds(setup, pulsing, time)
    if durations:
        running *= 1 + sum(
            stratum.runs for stratum in Runner(setup, pulsing, durations[0], table.loops).strata()
        )
    protecting = 0.0
    if table.protocol != "two-exchanges" and table.protection:
        for size in resized(setup):
            _require_two_states(size)
            protecting += (
                3 * _seconds(size, None, max(durations, default=0) if size.ladder else 0)[not size.ladder]
            )
    weights = [running, following, protecting]
    return Task(
        partial(_answer, setup, pulsing, weights),
        sum(weights),
        _symmetry_notes(setup) + _notes(setup, pulsing),
    )
