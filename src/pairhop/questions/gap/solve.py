"""Is the infinite ladder topological, and with what gap?"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pairhop.algorithms.excitations.bands import BandShape
from pairhop.algorithms.excitations.parity_wall import parity_wall
from pairhop.algorithms.ground_state.infinite import has_uniform_state, require_infinite_ladder
from pairhop.algorithms.ground_state.scaling import FiniteEntanglementScaling
from pairhop.algorithms.ground_state.schedule import USUAL_STEPS, Schedule
from pairhop.algorithms.ground_state.separation import Coexistence
from pairhop.algorithms.ground_state.series import BondSeries
from pairhop.algorithms.store import Store
from pairhop.analysis.central_charge import fitted_charge
from pairhop.analysis.series import SeriesPoint, Trend
from pairhop.analysis.verdict import Verdict, axis_name
from pairhop.errors import InputError
from pairhop.execution.checkpoints import Identity
from pairhop.execution.costs import quasiparticle_cost, series_seconds
from pairhop.linalg.factorizations import Truncation
from pairhop.operators.coexistence import mixture_energy, provably_separates
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import Symmetries, leg_parity_breaking, symmetries
from pairhop.operators.writing import operator_text
from pairhop.progress import Progress
from pairhop.questions.gap.breaking import DEFAULT_RUNGS, bulk_breaking
from pairhop.questions.gap.result import FillingPoint, GapRecord, Level
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.study.description import describe, parity_sentence
from pairhop.study.effective import Effective, effective_of
from pairhop.study.hamiltonian import given_rungs, is_finite
from pairhop.study.options import schedule_of, series_options
from pairhop.study.problem import Problem
from pairhop.study.sizes import filling_of
from pairhop.wavefunctions.interface import Schmidt

QUICK_BOND_DIMS = (20, 40, 80)  # the fewest and smallest that resolve the paper's point


def _parity_remarks(found: GapRecord, problem: Problem, hamiltonian: Operator, held: Symmetries) -> list[str]:
    if found.phase == "topological" and not np.allclose(found.parity_axis or 0, held.parity_axis or 0):
        return [
            f"The protecting parity is that about {axis_name(found.parity_axis or [])}, and not the leg parity."
        ]
    if held.leg_parity:
        return []
    if held.parity_axis:
        return [parity_sentence(held)]
    terms = operator_text(leg_parity_breaking(hamiltonian) * problem.scales.energy, 4)
    return [
        parity_sentence(held),
        f"The terms that break leg parity, in {problem.scales.units.energy}: {terms.rstrip('.')}.",
    ]


def _with_first(point: SeriesPoint, index: int) -> SeriesPoint:
    first, others = point.parities[index], [*point.parities[:index], *point.parities[index + 1 :]]
    return replace(point, parities=[first, *others])


def _about_parity(found: GapRecord, points: list[SeriesPoint], verdict: Verdict) -> GapRecord:
    """The numbers that refer to one parity, for the one that the verdict is about."""
    points = [_with_first(point, verdict.parity or 0) for point in points]
    last = points[-1].parities[0]
    found = replace(
        found,
        series=points,
        parity_breaking=last.breaking,
        local_order=last.moment,
        window_order=last.window_order,
    )
    if verdict.phase == "topological":
        found = replace(found, parity_axis=last.axis)
    if verdict.gap_error is None:
        return replace(found, odd_string=last.odd_string, even_string=last.even_string)
    odd, odd_error = Trend.of(points, lambda point: point.parities[0].odd_string or 0).limit()
    even, even_error = Trend.of(points, lambda point: point.parities[0].even_string or 0).limit()
    found = replace(
        found, odd_string=odd, odd_string_error=odd_error, even_string=even, even_string_error=even_error
    )
    if verdict.phase == "topological" or verdict.kind == "split edge modes":
        found = replace(found, mode_axis=last.axis)
        rate, error = Trend.of(points, lambda point: point.parity_breaking or 0).extrapolated()
        if rate > error:
            found = replace(
                found, localization_length=1 / rate, localization_length_error=error / rate / (rate - error)
            )
    return found


def _neutral_gap(point: SeriesPoint) -> float:
    """A fermion and a hole far apart are neutral too, and no single quasiparticle describes them."""
    return min(point.neutral_gap, 2 * point.gap) if point.gap > 0 else point.neutral_gap


def _levels(cut: Schmidt) -> list[Level]:
    return [
        Level(float(-np.log(weight)), int(number))
        for weight, number in zip(cut.weights[:40], cut.charges, strict=False)
    ]


def _judged(found: GapRecord, scaling: FiniteEntanglementScaling) -> GapRecord:
    series, verdict, walls = scaling.series, scaling.verdict(), scaling.walls
    points, last = series.points, series.points[-1]
    charge = fitted_charge([p.correlation_length or 0 for p in points], [p.entropy for p in points])
    found = replace(
        found,
        phase=verdict.phase,
        kind=verdict.kind,
        gap=verdict.gap,
        gap_error=verdict.gap_error,
        energy_per_rung=last.energy_per_rung,
        evidence=verdict.evidence,
        neutral_gap=_neutral_gap(last),
        correlation_length=last.correlation_length,
        central_charge=charge.value if charge else None,
        central_charge_error=charge.error if charge else None,
        end_pseudospin=last.end_pseudospin,
        luttinger_parameter=last.luttinger_parameter,
        tensor_symmetry=series.symmetry,
        cell=series.trials[-1].ground.state.cell,
        walls=walls,
        by_filling=[
            FillingPoint(float(f), bound.energy, bound.error) for f, bound in scaling.energies().items()
        ],
        dispersion=series.dispersion,
        entanglement_spectrum=_levels(series.state().schmidt(0)),
        converged=all(point.converged for point in points[-2:])
        and (not walls or walls.converged)
        and not (verdict.degenerate or last.diagnostic or verdict.gap < -(verdict.gap_error or math.inf)),
        notes=_ending_notes(scaling),
    )
    return _about_parity(found, points, verdict)


def _ending_notes(scaling: FiniteEntanglementScaling) -> list[str]:
    if not scaling.ended_by:
        return []
    dims = ",".join(str(step.max_dim) for step in scaling.series.steps)
    wanted = "a verdict" if scaling.verdict().phase == "unresolved" else "the precision that was wanted"
    cure = " A larger time_budget goes on." if scaling.ended_by == "its time budget" else ""
    return [
        f"The series was ended by {scaling.ended_by} before it had {wanted}.{cure} bond_dims = {dims} repeats it."
    ]


def _with_coexistence(found: GapRecord, mixture: Coexistence) -> GapRecord:
    low, high = mixture.fillings
    found = replace(found, coexisting_fillings=mixture.fillings, coexisting_fillings_error=mixture.errors)
    if mixture.tie_within is not None:
        reason = (
            f"It is at the boundary of phase separation: a mixture of ν = {low:.3g} and {high:.3g} has the same "
            "energy, within the errors."
        )
        return replace(found, at_boundary=True, evidence=[*found.evidence, reason])
    first, second = (
        f"{f:.3g} ± {e:.2g}" for f, e in zip(mixture.fillings, mixture.errors or [], strict=True)
    )
    evidence = [f"A mixture of ν = {first} and {second} has a lower energy than the uniform state."]
    if not found.converged:  # the verdict's own margin allows for that
        evidence.append("That state did not converge, as is usual where it is unstable.")
    return replace(
        found,
        phase="phase-separated",
        kind=None,
        gap=None,
        gap_error=None,
        mode_axis=None,
        localization_length=None,
        localization_length_error=None,
        energy_per_rung=mixture.energy,
        evidence=evidence,
        converged=True,
        notes=[],
    )


def _with_wall(found: GapRecord, series: BondSeries, progress: Progress) -> GapRecord:
    if found.phase != "topological" or found.gap is None or len(series.points) < 2:
        return replace(
            found, notes=[*found.notes, "parity_wall needs the verdict topological, and was left out."]
        )
    shape = BandShape.of(series.hamiltonian, max(series.points[-1].gap, series.precision))
    wall = parity_wall(
        series.trials[-USUAL_STEPS:], np.array(found.parity_axis), shape, series.options.excitations, progress
    )
    notes = found.notes
    if abs(wall.gap - found.gap) > wall.error + (found.gap_error or 0):
        notes = [*notes, "The wall's energy and the fermion's gap differ by more than their errors. Raise χ."]
    return replace(found, parity_wall=wall, notes=notes, converged=found.converged and wall.converged)


def _answer(
    problem: Problem, hamiltonian: Operator, schedule: Schedule, progress: Progress, checkpoint: Store
) -> GapRecord:
    filling, held = filling_of(problem.tables), symmetries(hamiltonian)
    found = GapRecord(
        system=f"{describe(problem.study)}, ν = {filling}",
        phase="phase-separated",
        gap=None,
        gap_error=None,
        energy_per_rung=mixture_energy(hamiltonian, float(filling)),
        parity_breaking=None,
        evidence=["No state lies below a mixture of a full and an empty ladder: a cluster bound proves it."],
        filling=str(filling),
        parity_axis=list(held.parity_axis) if held.parity_axis else None,
    )
    if provably_separates(hamiltonian):
        found = replace(found, coexisting_fillings=[0.0, 1.0], coexisting_fillings_error=[0.0, 0.0])
    else:
        with using_threads(problem.tables.solver.threads):
            series = BondSeries(
                hamiltonian,
                filling,
                series_options(problem.tables),
                checkpoint,
                quasiparticle_cost(hamiltonian),
            )
            scaling = FiniteEntanglementScaling(
                series, schedule, lambda dim: series_seconds([dim], hamiltonian, filling), progress
            )
            scaling.run()
            found = _judged(found, scaling)
            problem.reading.read.update(["solver.precision"] if scaling.walls else [])
            if scaling.coexistence:
                found = _with_coexistence(found, scaling.coexistence)
            if problem.tables.solver.parity_wall:
                found = _with_wall(found, scaling.series, progress.between(1, 1))
    return replace(found, evidence=found.evidence + _parity_remarks(found, problem, hamiltonian, held))


def _task(problem: Problem, hamiltonian: Operator, schedule: Schedule) -> Task[GapRecord]:
    filling = filling_of(problem.tables)
    surely = schedule.steps[:USUAL_STEPS] if schedule.automatic else schedule.steps
    require_infinite_ladder(hamiltonian, filling, surely[-1].max_dim)
    seconds = series_seconds(schedule.expected_dims, hamiltonian, filling)
    if schedule.automatic:
        least = series_seconds(schedule.expected_dims[: schedule.fewest_steps], hamiltonian, filling)
        seconds = max(min(seconds, schedule.budget), least)
    return Task(partial(_answer, problem, hamiltonian, schedule), seconds)


def bulk_verdict(problem: Problem, effective: Effective) -> Task[GapRecord]:
    """Without the effect of any terms that break the parity."""
    return replace(
        _task(
            problem,
            effective.hamiltonian,
            schedule_of(problem.tables.solver, problem.values.solver.precision),
        ),
        notes=effective.notes,
    )


def _with_breaking(
    problem: Problem, hamiltonian: Operator, bulk: Task[GapRecord], progress: Progress, checkpoint: Store
) -> GapRecord:
    found, tables = bulk.solve(progress, checkpoint), problem.tables
    if found.kind != "split edge modes":
        return found
    size, axis = (given_rungs(tables) or DEFAULT_RUNGS, filling_of(tables)), np.array(found.mode_axis)
    with using_threads(tables.solver.threads):
        breaking = bulk_breaking(problem, hamiltonian, axis, size, progress.between(1, 1), checkpoint)
    return replace(found, breaking=breaking, converged=found.converged and breaking.converged)


def check(problem: Problem) -> Task[GapRecord]:
    if is_finite(problem.values):
        raise InputError("This model has no infinite ladder. Use `spectrum` or `edges`.")
    effective = effective_of(problem)
    bulk = bulk_verdict(problem, effective)
    as_given = effective.hamiltonian * problem.hopping  # a checkpoint's terms are in the study's units
    about = Identity.of_physics(
        "gap", describe(problem.study), as_given, filling=str(filling_of(problem.tables))
    )
    return replace(bulk, solve=partial(_with_breaking, problem, effective.hamiltonian, bulk), identity=about)


def quick_gap(problem: Problem) -> Task[GapRecord] | None:
    """A short series for another question's use; None where there is no infinite ladder to solve."""
    hamiltonian = effective_of(problem).hamiltonian
    if not has_uniform_state(hamiltonian, filling_of(problem.tables)):
        return None
    dims = sorted(set(problem.tables.solver.bond_dims or QUICK_BOND_DIMS))
    return _task(problem, hamiltonian, Schedule([Truncation(dim) for dim in dims]))
