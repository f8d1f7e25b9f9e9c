"""What does the true drive do, and does the effective Hamiltonian follow it?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.drives.moving_frame import MovingFrame
from pairhop.errors import InputError
from pairhop.exact.dynamics import DENSE_LIMIT, DrivenLadder
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import evolved, pulsed
from pairhop.exact.sector import Sector
from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels
from pairhop.mps.finite import measurements
from pairhop.mps.finite.evolution import BondsExhausted
from pairhop.mps.finite.state import FiniteState
from pairhop.operators.operator import Operator
from pairhop.operators.rung import axis_and_angle, rotation, rung_matrix
from pairhop.operators.symmetries import leg_changes
from pairhop.progress import Progress, silent
from pairhop.resources import require_memory, using_threads
from pairhop.studies.ensembles import RANDOM_STATES, Ensemble, Trace
from pairhop.studies.inputs.patterns import pattern_text, read_pattern
from pairhop.studies.inputs.study import StudyLike, resolve
from pairhop.studies.long_dynamics import LongDynamics
from pairhop.studies.result import Result, Time
from pairhop.studies.simulators import exhausted_message
from pairhop.studies.system import System

DEFAULT_RUNGS = 2
_MOST_TIMES = 10**6


@dataclass(frozen=True, kw_only=True, repr=False)
class EvolveResult(Result):
    """The true drive and H_eff at every period, and the ``micromotion`` in between if it was sampled.

    ``mean_parity_change`` is the probability that leg parity differs from the start's, averaged over all
    occupation patterns unless one is given. ``fidelity`` is |⟨true|effective⟩|², averaged alike. With
    ``compare=False`` it and ``effective`` are empty.
    """

    name: ClassVar[str] = "evolve"
    rungs: int
    particles: int
    states: int
    start: str | None
    times: list[Time]
    mean_parity_change: list[float]
    sampling_error: list[float] | None
    fidelity: list[float]
    driven: Trace
    effective: Trace
    micromotion: Trace | None
    discarded_weight: float = 0.0

    def _lines(self) -> list[str]:
        start = f"from {self.start}" if self.start else "averaged over all occupation patterns"
        lines = [f"{self.particles} fermions on {self.rungs} rungs, {self.states:,} states, {start}."]
        lines.append(f"  period  {'time, ' + self.units.time:>10}  parity change")
        lines[-1] += "   under H_eff      fidelity" * bool(self.fidelity)
        for n in np.unique(np.linspace(0, len(self.times) - 1, 11).round().astype(int)):
            lines.append(f"{n:8d}  {self.times[n]:10.5g}  {self.mean_parity_change[n]:13.6g}")
            if self.fidelity:
                lines[-1] += f" {self.effective.parity_change[n]:13.6g} {self.fidelity[n]:13.8f}"
        return lines + [f"Discarded weight: {self.discarded_weight:.1e}"] * bool(self.discarded_weight)


def _sector_and_pattern(system: System) -> tuple[Sector, list[int] | None]:
    text, model = system.tables.evolve.start, system.tables.model
    if text is None:
        rungs = model.rungs or (DEFAULT_RUNGS if model.filling is None else None)
        plaquette = rungs == DEFAULT_RUNGS and model.filling is None and model.particles is None
        return (Sector(2, 2) if plaquette else Sector(*system.size(DEFAULT_RUNGS))), None
    pattern = read_pattern(text)
    particles = sum(state.bit_count() for state in pattern)
    if len(pattern) != (model.rungs or max(len(pattern), 2)):
        raise InputError(
            f"start = {text!r} has {len(pattern)} rungs, but the ladder has {model.rungs or 'at least 2'}."
        )
    if model.particles not in (None, particles):
        raise InputError(f"start = {text!r} holds {particles} fermions, but particles = {model.particles}.")
    return Sector(len(pattern), particles), pattern


def _frame_after(periods: int, drive: Drive, frame: MovingFrame) -> Array:
    """H_eff acts in the moving frame, which has turned by this much if the pulses do not close."""
    axis, angle = axis_and_angle(drive.frames()[-1])
    cycle_axis = axis_and_angle(drive.repeated(frame.repeats).frames()[-1])[0] if frame.residual else axis
    return np.asarray(
        rotation(axis, angle * periods) @ rotation(cycle_axis, -frame.residual / frame.repeats * periods)
    )


def _by_mps(system: System, pattern: list[int], progress: Progress) -> EvolveResult:
    table, drive, ladder = system.tables.evolve, system.drive, LongDynamics(system, pattern)
    start, name, sign = (
        ladder.true.state.copy(),
        pattern_text(pattern),
        (-1) ** sum(state & 1 for state in pattern),
    )
    driven, effective, between = (Trace([], [], {name: []}, []) for _ in range(3))

    def record(trace: Trace, periods: float, state: FiniteState) -> None:
        trace.times.append(periods * drive.period)
        trace.parity_change.append((1 - sign * measurements.leg_parity(state)) / 2)
        trace.populations[name].append(abs(measurements.overlap(start, state)) ** 2)
        trace.densities.append(measurements.leg_densities(measurements.profiles(state)[0]).tolist())

    for trace in (driven, between, effective)[: 2 + table.compare]:
        record(trace, 0, start)
    fidelity = [1.0] * table.compare
    try:
        for period in range(1, table.periods + 1):
            progress(f"evolving, period {period} of {table.periods}")
            for share, state in ladder.period(table.samples):
                if table.samples > 1:
                    record(between, period - 1 + share, state)
            if table.compare:
                turn = rung_matrix(_frame_after(period, drive, ladder.expansion.frame))
                seen = [mix_labels(turn, site) for site in ladder.effective_period()]
                record(effective, period, seen)
                fidelity.append(abs(measurements.overlap(state, seen)) ** 2)
            record(driven, period, state)
    except BondsExhausted:
        system.notes.append(exhausted_message(system.tables, f"in period {period}"))
    return EvolveResult(
        rungs=len(pattern),
        particles=(particles := sum(state.bit_count() for state in pattern)),
        states=Sector(len(pattern), particles).size,
        start=name,
        times=driven.times,
        mean_parity_change=driven.parity_change,
        sampling_error=None,
        fidelity=fidelity,
        driven=driven,
        effective=effective,
        micromotion=between if table.samples > 1 else None,
        discarded_weight=max(ladder.true.discarded, ladder.model.discarded),
        converged=len(driven.times) > table.periods,
    )


def evolve(study: StudyLike = None, *, progress: Progress = silent, **settings: Any) -> EvolveResult:
    """Dynamics for ``periods`` periods, read ``samples`` times in each, from the pattern ``start``.

    It is exact, unless ``method="mps"`` asks for a matrix product state, which reaches long ladders.
    """
    system = System(resolve(study, settings, "evolve"))
    table = system.tables.evolve
    sector, pattern = _sector_and_pattern(system)
    if table.periods * table.samples > _MOST_TIMES:
        raise InputError(
            f"periods × samples = {table.periods * table.samples} is past the limit of {_MOST_TIMES}."
        )
    if system.tables.solver.method == "mps":
        if not pattern:
            raise InputError(
                "method = mps follows one state. Give start, an occupation pattern such as ab0ab0."
            )
        with using_threads(system.tables.solver.threads):
            return system.finish(_by_mps(system, pattern, progress))
    return system.finish(_exactly(system, sector, pattern, progress))


def _period_under(hamiltonian: Operator, ensemble: Ensemble, period: float) -> Callable[[Array], Array]:
    """The evolution through one period. Where leg parity is conserved, only the state's own half is touched."""
    sector = ensemble.sector
    if ensemble.dense:
        return evolved(SectorMatrix(hamiltonian, sector), np.eye(sector.size), period).__matmul__
    if any(leg_changes(monomial)[0] % 2 for monomial in hamiltonian.terms):
        return partial(evolved, SectorMatrix(hamiltonian, sector), time=period)
    halves = [replace(sector, parity=parity) for parity in set(ensemble.starts_odd.astype(int).tolist())]
    blocks = [(half.part_of(sector), SectorMatrix(hamiltonian, half)) for half in halves]

    def step(state: Array) -> Array:
        result = np.zeros_like(state)
        for inside, matrix in blocks:
            if state[inside].any():
                result[inside] = evolved(matrix, state[inside], period)
        return result

    return step


def _exactly(system: System, sector: Sector, pattern: list[int] | None, progress: Progress) -> EvolveResult:
    table, drive = system.tables.evolve, system.drive
    shaped = not all(step.is_constant for step in drive.steps)
    sector.require_room(16 * (14 + 18 * shaped + (0 if pattern else 6 * RANDOM_STATES)))
    ensemble = Ensemble(sector, pattern, np.random.default_rng(system.tables.seed))
    if ensemble.dense:
        require_memory(
            16 * sector.size**2 * (table.samples + 25), f"samples = {table.samples}", "Take fewer."
        )
    expansion = system.expansion(sector.rungs, "stroboscopic")
    driven, effective, between = ensemble.trace(), ensemble.trace(), ensemble.trace()
    fidelity, errors = [], []

    with using_threads(system.tables.solver.threads, dense=ensemble.dense):
        ladder = DrivenLadder(system.static(sector.rungs), drive, sector)
        effective_step = (
            _period_under(expansion.hamiltonian, ensemble, drive.period) if table.compare else None
        )
        true = model = ensemble.states
        ensemble.record(between, 0.0, true)
        for period in range(table.periods + 1):
            progress(f"evolving, period {period} of {table.periods}")
            for start, stop in pairwise(np.linspace(0, 1, table.samples + 1).tolist() if period else []):
                true = [
                    ladder.propagator(start, stop) @ s if ensemble.dense else ladder.advance(s, start, stop)
                    for s in true
                ]
                if table.samples > 1:
                    ensemble.record(between, (period - 1 + stop) * drive.period, true)
            ensemble.record(driven, period * drive.period, true)
            if effective_step:
                model = list(map(effective_step, model)) if period else model
                turn = _frame_after(period, drive, expansion.frame)
                seen = [pulsed(sector, s, turn) for s in model] if axis_and_angle(turn)[1] > 1e-9 else model
                ensemble.record(effective, period * drive.period, seen)
                overlaps = np.hstack([np.sum(a.conj() * b, axis=0) for a, b in zip(true, seen, strict=True)])
                fidelity.append(float(ensemble.weights @ np.abs(overlaps) ** 2))
            if ensemble.sampled:
                terms = (ensemble.weights * ensemble.parity_changes(true)).reshape(2, -1)
                errors.append(float(np.sqrt(RANDOM_STATES * terms.var(axis=1, ddof=1).sum())))
    if ensemble.sampled:
        system.notes.append(
            f"Past {DENSE_LIMIT} states the average is estimated from {2 * RANDOM_STATES} random superpositions, to "
            f"± {max(errors):.1g}. The fidelity is that of those superpositions."
        )
    return EvolveResult(
        rungs=sector.rungs,
        particles=sector.particles,
        states=sector.size,
        start=pattern_text(pattern) if pattern else None,
        times=driven.times,
        mean_parity_change=driven.parity_change,
        sampling_error=errors or None,
        fidelity=fidelity,
        driven=driven,
        effective=effective,
        micromotion=between if table.samples > 1 else None,
        converged=ladder.converged,
    )
