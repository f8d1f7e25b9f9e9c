"""What a plan can say without simulating the run: the drive that keeps the parity, the gap and the modes."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pairhop.algorithms.heating.golden_rule import QUICK, HeatingOptions, tolerated_energy
from pairhop.algorithms.store import Store
from pairhop.analysis.protection import flips, ramp_time
from pairhop.experiment.band_loss import band_loss_in
from pairhop.experiment.drive_options import (
    DRIVES,
    Option,
    best_option,
    heating_of,
    playing,
    simplest_of_best,
)
from pairhop.experiment.parity_lifetime import parity_lifetime
from pairhop.experiment.settings import PlanTable
from pairhop.operators.symmetries import nearest_parity_across, parity_axes
from pairhop.progress import Progress, silent
from pairhop.questions.gap.breaking import DEFAULT_RUNGS, Breaking, bulk_breaking
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.gap.solve import quick_gap
from pairhop.questions.plan.choices import STATIC_FLAWS, loss_of, with_drift, without
from pairhop.questions.plan.result import PlanRecord
from pairhop.resources import using_threads
from pairhop.study.effective import effective_of
from pairhop.study.ladder import interaction_of
from pairhop.study.lattice import Lattice
from pairhop.study.problem import Problem
from pairhop.study.sizes import filling_of, size_of
from pairhop.study.units import NANOKELVIN_PER_HERTZ

_HORIZON = 1e5  # in ħ/τ, if the atoms' lifetime is not given
_MODE_SIZE = 0.75  # times τ/Δ, in rungs, where λ is not resolved. It is fitted to the paper's point.
_LEAST_SURVIVAL = 0.1  # throwing away more runs than this makes an experiment too slow
_AS_SHORT = 1.2  # lifetimes this close count as equal, and the more basic cause is named
_PROBE = 1e-4  # an error of the area
_COMPARING = 5.0  # seconds, for the drives on a short ladder
_FLAWS = {key: STATIC_FLAWS[key] for key in ("pulse_error", "leg_imbalance", "rung_hopping", "disorder")}
_FLAWLESS = {("imperfections", key): 0.0 for key in _FLAWS}
_ORIGINS = {
    "period": "simulated",
    "pulse_length": "estimated",
    "rise_time": "estimated",
    "gap": "simulated",
    "parity_lifetime": "estimated",
    "heating_lifetime": "estimated",
    "ramp_time": "estimated",
    "survival": "estimated",
    "mode_size": "estimated",
}


def _lifetimes_alone(problem: Problem, rungs: int, horizon: float) -> dict[str, float]:
    problem = with_drift(problem)
    flaws, none = problem.tables.imperfections, _FLAWLESS
    cases = {"the pulses' length and spacing": none}
    cases |= {
        text: none | {("imperfections", key): getattr(flaws, key)}
        for key, text in _FLAWS.items()
        if getattr(flaws, key)
    }
    return {text: parity_lifetime(problem.with_values(v), rungs, horizon) for text, v in cases.items()}


def breaking_of(
    problem: Problem, bulk: GapRecord | None, rungs: int, progress: Progress, checkpoint: Store
) -> Breaking | None:
    """What `gap` would say of the flaws, if they leave the flawless ladder's modes no parity."""
    if not bulk or bulk.phase != "topological" or not bulk.end_pseudospin:
        return None
    flawed, end = effective_of(with_drift(problem)).hamiltonian, np.array(bulk.end_pseudospin)
    if any(flips(2 * np.outer(kept, kept) - np.eye(3), end.tolist()) for kept in parity_axes(flawed)):
        return None
    axis = nearest_parity_across(flawed, end / np.linalg.norm(end))
    return bulk_breaking(problem, flawed, axis, (rungs, filling_of(problem.tables)), progress, checkpoint)


def largest_area_error(problem: Problem, bulk: GapRecord | None, rungs: int) -> float:
    """Alone, whose splitting of the modes the ramp tolerates. That grows in proportion."""
    probed = without(problem, [*STATIC_FLAWS, "pulse_drift"]).with_values(
        {("imperfections", "pulse_error"): _PROBE}
    )
    found = breaking_of(probed, bulk, rungs, silent, Store())
    return _PROBE * found.tolerable_splitting / found.splitting if found and found.splitting else math.inf


def mode_size(bulk: GapRecord | None) -> float | None:
    return (
        (bulk.localization_length or _MODE_SIZE / bulk.gap) if bulk and bulk.gap and bulk.least_gap else None
    )


def _heating_lifetime(problem: Problem, option: Option, gap: float, rungs: int) -> float | None:
    """A lower bound, from the shortest ladders that show it to outlast the usual ramp. None if nothing heats.

    A quick plan takes the short ladders' rate without its error.
    """
    quick = problem.table(PlanTable).quick
    for options in (QUICK, HeatingOptions()):
        rate = (rule := heating_of(problem, option, options)).rate()
        if not (most := rate.value + (0 if quick else rate.error)):
            return None
        if (lifetime := tolerated_energy(gap, rule.hopping) / most) > ramp_time(rungs) or quick:
            break
    return float(lifetime)


def heating_failures(result: PlanRecord, ramp: float) -> list[str]:
    if result.heating_lifetime is None or result.heating_lifetime >= ramp:
        return []
    return [
        f"The drive's heating may destroy the phase after {result.heating_lifetime / ramp:.1%} of the ramp."
    ]


def _limit(problem: Problem, result: PlanRecord, lifetimes: dict[str, float]) -> str:
    """On the parity's lifetime."""
    parity, shortest = result.parity_lifetime or 0.0, min(lifetimes.values())
    if result.breaking and not result.breaking.is_tolerable:
        return min(lifetimes, key=lifetimes.__getitem__)
    if loss_of(problem) * (result.particles or 0) * parity > 1:
        return "the loss of atoms"
    if parity >= result.horizon:
        return "none of the imperfections given"
    return next(text for text, value in lifetimes.items() if value <= _AS_SHORT * shortest)


def _ladder_failures(problem: Problem, result: PlanRecord, bulk: GapRecord | None) -> list[str]:
    failures = []
    if bulk and bulk.phase == "unresolved":
        failures.append("The infinite ladder is unresolved, not topological. Larger bond_dims may tell.")
    elif not bulk or bulk.phase != "topological":
        failures.append(
            f"The infinite ladder is {bulk.phase if bulk else 'out of reach at this filling'}, not topological."
        )
    if result.mode_size and 2 * result.mode_size > result.rungs:
        failures.append(f"The two edge modes overlap: they need about {2 * result.mode_size:.0f} rungs.")
    if (split := result.breaking) and not split.is_tolerable:
        failures.append(
            f"The terms that break the parity split the edge modes {split.splitting / split.tolerable_splitting:.2g} "
            f"times more than the ramp tolerates. The main cause is {result.limited_by}."
        )
    if abs(problem.tables.imperfections.trap) * result.rungs**2 / 4 > 1:
        failures.append("The trap at the ends exceeds the hopping, so the cloud does not fill the ladder.")
    return failures


def _system(problem: Problem, ladder: str = "") -> str:
    return f"{ladder}τ = {problem.scales.energy:g} {problem.scales.units.energy}"


def compared(problem: Problem, rungs: int, progress: Progress, checkpoint: Store) -> PlanRecord:
    """The drives by how long they keep the parity, as the plan of an apparatus that can play none."""
    horizon = 1 / loss_of(problem) if loss_of(problem) else _HORIZON

    def compare(drive: str) -> Option:
        progress(f"comparing the drives, {drive}", DRIVES.index(drive) / len(DRIVES))
        return best_option(with_drift(problem), drive, rungs, horizon)

    options = [
        checkpoint.remembered(f"{drive} at τ = {problem.scales.energy:g}", Option, partial(compare, drive))
        for drive in DRIVES
    ]
    return PlanRecord(
        system=_system(problem),
        feasible=False,
        failures=[
            "The rung hopping is too weak for any drive. Raise it, or lower the hopping and U₀ together."
        ],
        options=options,
        horizon=horizon,
        interaction=interaction_of(problem.tables),
        rungs=rungs,
    )


def with_ladder(
    result: PlanRecord,
    problem: Problem,
    option: Option,
    bulk: GapRecord | None,
    progress: Progress,
    checkpoint: Store,
) -> PlanRecord:
    """With this drive on the problem's ladder: its gap and its modes, and the constraints that those fail."""
    (rungs, particles), problem = size_of(problem.tables, DEFAULT_RUNGS), playing(problem, option)
    assert problem.study.units
    gap, hertz = bulk.gap if bulk and bulk.least_gap else None, problem.study.units.hertz * problem.hopping
    breaking = breaking_of(problem, bulk, rungs, progress, checkpoint)
    result = replace(
        result,
        system=_system(problem, f"{particles} fermions on {rungs} rungs, "),
        interaction=interaction_of(problem.tables),
        rungs=rungs,
        particles=particles,
        drive=option.drive,
        period=option.period,
        pulse_length=option.pulse_length,
        rise_time=option.rise_time,
        lattice_depth=Lattice.of(problem.values).depth if problem.values.lattice.species else None,
        parity_lifetime=option.parity_lifetime,
        breaking=breaking,
        phase=bulk.phase if bulk else None,
        gap=gap,
        gap_error=bulk.gap_error if bulk and gap else None,
        gap_hz=gap * hertz if gap else None,
        gap_nanokelvin=gap * hertz * NANOKELVIN_PER_HERTZ if gap else None,
        mode_size=mode_size(bulk),
        heating_lifetime=_heating_lifetime(problem, option, gap, rungs) if gap else None,
        lifetimes=_lifetimes_alone(problem, rungs, result.horizon),
        origins=_ORIGINS | ({"mode_size": "simulated"} if bulk and bulk.localization_length else {}),
        converged=all(part.converged for part in (bulk, breaking) if part),
    )
    result = replace(result, limited_by=_limit(problem, result, result.lifetimes))
    return replace(result, failures=_ladder_failures(problem, result, bulk))


def estimated(problem: Problem, progress: Progress, checkpoint: Store) -> PlanRecord:
    (rungs, particles) = size_of(problem.tables, DEFAULT_RUNGS)
    (first, second, last) = progress.split([1, 1, 0])
    with using_threads(problem.tables.solver.threads):
        result = compared(problem, rungs, first, checkpoint)
        if not (playable := [option for option in result.options if not option.obstacle]):
            return result
        best = simplest_of_best(playable)
        infinite = quick_gap(playing(problem, best).with_values(_FLAWLESS))
        bulk = infinite.solve(second, checkpoint) if infinite else None
        result = with_ladder(result, problem, best, bulk, last, checkpoint)
    ramp, parity, failures = ramp_time(rungs), best.parity_lifetime or 0.0, result.failures
    failures += heating_failures(result, ramp)
    kept = (1 - band_loss_in(playing(problem, best), ramp)) * math.exp(-ramp * loss_of(problem))
    survival = kept**particles if kept < 1 else None
    if parity < min(ramp, result.horizon):
        failures.append(f"Leg parity lasts {parity / ramp:.1%} of the ramp.")
    if survival is not None and survival < _LEAST_SURVIVAL:
        failures.append(f"Only {survival:.1g} of the runs keep every atom through the ramp.")
    return replace(result, feasible=not failures, ramp_time=ramp, survival=survival)


def seconds(problem: Problem) -> float:
    typical = quick_gap(playing(problem, Option("pulses", 0.1)).with_values(_FLAWLESS))
    return _COMPARING + (typical.seconds if typical else 0)
