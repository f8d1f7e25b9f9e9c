"""Is the infinite ladder topological, and with what gap?"""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from pairhop.analysis.central_charge import fitted_charge
from pairhop.analysis.verdict import RESOLVED, Structure, extrapolate, inverse_lengths, judge
from pairhop.linalg.factorizations import Truncation
from pairhop.operators.coexistence import mixture_energy, provably_separates
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import (
    Symmetries,
    is_one_body,
    is_two_wires,
    leg_parity_breaking,
    parity_axes,
    symmetries,
)
from pairhop.operators.writing import operator_text
from pairhop.progress import Progress
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.gap.series import PRECISION, BondSeries, expected_dims, truncations
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.states.checkpoints import Checkpoint, Identity
from pairhop.states.costs import series_seconds
from pairhop.states.lowest import has_uniform_state, require_infinite_ladder
from pairhop.study.description import describe, parity_sentence
from pairhop.study.effective import effective_of
from pairhop.study.problem import Problem
from pairhop.study.sizes import filling_of

QUICK_BOND_DIMS = (20, 40, 80)  # the fewest and smallest that resolve the paper's point
_TIE = 1e-9  # in hoppings


def _separates(series: BondSeries, hamiltonian: Operator) -> bool:
    """Whether a mixture of two other fillings lies clearly below the uniform state."""
    filling, points, half = series.filling, series.points, Fraction(1, 2)
    energy, error = extrapolate(inverse_lengths(points), [point.energy_per_rung for point in points])
    mixtures = [mixture_energy(hamiltonian, float(filling))]
    if filling != half and has_uniform_state(hamiltonian, half):
        end = round(filling)
        share = float(abs(filling - end) * 2)
        mixtures.append(share * series.probe_energy(half) + (1 - share) * mixture_energy(hamiltonian, end))
    return min(mixtures) < energy - RESOLVED * error - _TIE * series.scale


def _parity_remarks(problem: Problem, hamiltonian: Operator, held: Symmetries) -> list[str]:
    if held.leg_parity:
        return []
    if held.parity_axis:
        return [parity_sentence(held)]
    terms = operator_text(leg_parity_breaking(hamiltonian) * problem.scales.energy, 4)
    return [
        parity_sentence(held),
        f"The terms that break leg parity, in {problem.scales.units.energy}: {terms.rstrip('.')}.",
    ]


def _judged(found: GapRecord, series: BondSeries, protected: bool) -> GapRecord:
    hamiltonian, points, last = series.hamiltonian, series.points, series.points[-1]
    uncoupled = all(map(is_one_body, hamiltonian.terms)) or is_two_wires(
        hamiltonian, parity_axes(hamiltonian)
    )
    verdict = judge(points, Structure(protected, uncoupled), PRECISION * series.scale)
    charge, charge_error = fitted_charge(
        [p.correlation_length or 0 for p in points], [p.entropy for p in points]
    )
    return replace(
        found,
        phase=verdict.phase,
        gap=verdict.gap,
        gap_error=verdict.gap_error,
        energy_per_rung=last.energy_per_rung,
        parity_breaking=last.parity_breaking,
        evidence=verdict.evidence,
        local_order=last.local_order,
        neutral_gap=last.neutral_gap,
        correlation_length=last.correlation_length,
        central_charge=charge,
        central_charge_error=charge_error,
        tensor_symmetry=series.symmetry,
        series=points,
        dispersion=series.dispersion,
        entanglement_spectrum=series.levels,
        converged=all(point.converged for point in points[-2:]),
    )


def _answer(
    problem: Problem,
    hamiltonian: Operator,
    steps: list[Truncation],
    progress: Progress,
    checkpoint: Checkpoint,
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
    if not provably_separates(hamiltonian):
        with using_threads(problem.tables.solver.threads):
            series = BondSeries(hamiltonian, filling, held.parity_axis, problem.tables)
            series.run(steps, progress, checkpoint)
            found = _judged(found, series, held.parity_axis is not None)
            if len(steps) > 1 and _separates(series, hamiltonian):
                reason = "A mixture of two other fillings has a lower energy than the uniform state."
                found = replace(found, phase="phase-separated", gap=None, gap_error=None, evidence=[reason])
    return replace(found, evidence=found.evidence + _parity_remarks(problem, hamiltonian, held))


def _task(problem: Problem, hamiltonian: Operator, steps: list[Truncation]) -> Task[GapRecord]:
    filling = filling_of(problem.tables)
    require_infinite_ladder(hamiltonian, filling, steps[-1].max_dim)
    return Task(
        partial(_answer, problem, hamiltonian, steps),
        series_seconds(expected_dims(steps), hamiltonian, filling),
    )


def check(problem: Problem) -> Task[GapRecord]:
    effective = effective_of(problem)
    task = _task(problem, effective.hamiltonian, truncations(problem.tables.solver))
    as_given = effective.hamiltonian * problem.hopping  # as every release has stored it
    about = Identity.of_physics(
        "gap", describe(problem.study), as_given, filling=str(filling_of(problem.tables))
    )
    return replace(task, notes=effective.notes, identity=about)


def quick_gap(problem: Problem) -> Task[GapRecord] | None:
    """A short series for another question's use; None where there is no infinite ladder to solve."""
    hamiltonian = effective_of(problem).hamiltonian
    if not has_uniform_state(hamiltonian, filling_of(problem.tables)):
        return None
    dims = sorted(set(problem.tables.solver.bond_dims or QUICK_BOND_DIMS))
    return _task(problem, hamiltonian, [Truncation(dim) for dim in dims])
