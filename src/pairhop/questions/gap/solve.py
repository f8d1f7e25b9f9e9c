"""Is the infinite ladder topological, and with what gap?"""

from dataclasses import replace
from functools import partial

import numpy as np

from pairhop.algorithms.excitations.bands import BandShape
from pairhop.algorithms.excitations.parity_wall import parity_wall
from pairhop.algorithms.ground_state.infinite import has_uniform_state, require_infinite_ladder
from pairhop.algorithms.ground_state.scaling import FiniteEntanglementScaling
from pairhop.algorithms.ground_state.schedule import USUAL_STEPS, Schedule
from pairhop.algorithms.ground_state.series import BondSeries
from pairhop.algorithms.ground_state.structure import structure_of
from pairhop.algorithms.phase import first_look, needs_mps
from pairhop.algorithms.spectroscopy.level_spectroscopy import RingOptions
from pairhop.algorithms.store import Store
from pairhop.analysis.structure import Structure
from pairhop.analysis.verdict import Findings, axis_name, decide
from pairhop.errors import InputError
from pairhop.execution.checkpoints import Identity
from pairhop.execution.costs import quasiparticle_cost, series_seconds
from pairhop.linalg.factorizations import Truncation
from pairhop.operators.coexistence import mixture_energy, provably_separates
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import Symmetries, leg_parity_breaking, nearest_parity_across, symmetries
from pairhop.operators.writing import operator_text
from pairhop.progress import Progress
from pairhop.questions.gap.breaking import DEFAULT_RUNGS, bulk_breaking
from pairhop.questions.gap.numbers import with_first_look, with_series, with_single_band, with_verdict
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.study.description import describe, parity_sentence
from pairhop.study.effective import Effective, effective_of
from pairhop.study.hamiltonian import given_rungs, is_finite
from pairhop.study.options import asks_for_excitations, schedule_of, series_options
from pairhop.study.problem import Problem
from pairhop.study.sizes import filling_of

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


def _with_wall(found: GapRecord, scaling: FiniteEntanglementScaling, progress: Progress) -> GapRecord:
    series = scaling.series
    if found.phase != "topological" or found.gap is None or not found.mode_axis:
        note = "parity_wall needs a topological gap that the MPS resolves, and was left out."
        return replace(found, notes=[*found.notes, note])
    shape = BandShape.of(series.hamiltonian, max(series.points[-1].gap, series.precision))
    wall = parity_wall(
        series.trials[-USUAL_STEPS:], np.array(found.parity_axis), shape, series.options.excitations, progress
    )
    notes = found.notes
    if abs(wall.gap - found.gap) > wall.error + (found.gap_error or 0):
        notes = [*notes, "The wall's energy and the fermion's gap differ by more than their errors. Raise χ."]
    return replace(found, parity_wall=wall, notes=notes, converged=found.converged and wall.converged)


def _scaling(
    problem: Problem,
    hamiltonian: Operator,
    structure: Structure,
    earlier: list[Findings],
    schedule: Schedule,
    progress: Progress,
    checkpoint: Store,
) -> FiniteEntanglementScaling:
    filling, options = structure.filling, series_options(problem.tables)
    series = BondSeries(hamiltonian, filling, options, checkpoint, quasiparticle_cost(hamiltonian))
    scaling = FiniteEntanglementScaling(
        series,
        structure,
        earlier,
        schedule,
        lambda dim: series_seconds([dim], hamiltonian, filling),
        progress,
    )
    scaling.run()
    problem.reading.read.update(["solver.precision"] if scaling.walls else [])
    return scaling


def _mode_axis(hamiltonian: Operator, structure: Structure, end: list[float] | None) -> list[float] | None:
    if not end:
        return None
    return list(
        structure.parity_that_flips(end) or nearest_parity_across(hamiltonian, np.array(end)).tolist()
    )


def _judged(
    found: GapRecord,
    problem: Problem,
    hamiltonian: Operator,
    schedule: Schedule,
    progress: Progress,
    checkpoint: Store,
) -> GapRecord:
    """One χ alone is that χ's numbers, and gets no verdict."""
    solver, structure = problem.tables.solver, structure_of(hamiltonian, filling_of(problem.tables))
    look = None
    if len(schedule.steps) > 1 and (structure.free or solver.level_spectroscopy):
        options = RingOptions(problem.tables.seed)
        look = first_look(hamiltonian, structure, schedule, options, progress.between(0, 0))
    earlier = [look.findings] if look else []
    if look and not needs_mps(look, schedule, structure.hopping) and not asks_for_excitations(problem.tables):
        found = with_verdict(found, decide(earlier))
    else:
        scaling = _scaling(problem, hamiltonian, structure, earlier, schedule, progress, checkpoint)
        found = with_series(with_verdict(found, scaling.verdict()), scaling)
        if solver.parity_wall:
            found = _with_wall(found, scaling, progress.between(1, 1))
    missed = (found.gap_error or 0) > schedule.wanted(found.gap or 0, structure.hopping)
    if missed and schedule.precision and schedule.automatic and not found.notes:
        found = replace(found, notes=["The precision that was wanted is out of reach: no χ would give it."])
    if look:
        found = with_first_look(found, look, structure, _mode_axis(hamiltonian, structure, look.findings.end))
    return with_single_band(found, structure)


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
        found = replace(
            found,
            coexisting_fillings=[0.0, 1.0],
            coexisting_fillings_error=[0.0, 0.0],
            phase_methods=["cluster bound"],
            methods={"energy_per_rung": "cluster bound"},
        )
    else:
        with using_threads(problem.tables.solver.threads):
            found = _judged(replace(found, evidence=[]), problem, hamiltonian, schedule, progress, checkpoint)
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
