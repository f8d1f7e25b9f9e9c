"""Is the infinite ladder topological, and with what gap?"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.state import MAX_CELL, cell_size
from pairhop.operators.coexistence import mixture_energy, provably_separates
from pairhop.operators.operator import Operator
from pairhop.operators.scales import kinetic_scale
from pairhop.operators.symmetries import (
    is_one_body,
    is_two_wires,
    leg_parity_breaking,
    parity_axes,
    symmetries,
)
from pairhop.operators.writing import operator_text
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.asking import Question, Task
from pairhop.studies.bond_series import PRECISION, BondSeries, Dispersion, Level, series_seconds, truncations
from pairhop.studies.central_charge import fitted_charge
from pairhop.studies.checkpoints import Checkpoint, PathLike, identity
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.questions.effective import parity_sentence
from pairhop.studies.result import Energy, Result, rescaled
from pairhop.studies.system import System
from pairhop.studies.verdict import Phase, SeriesPoint, Structure, extrapolate, judge

QUICK_BOND_DIMS = (20, 40, 80)


@dataclass(frozen=True, kw_only=True, repr=False)
class GapResult(Result):
    """The verdict. ``gap`` is extrapolated in χ; the other numbers are those of the largest χ."""

    name: ClassVar[str] = "gap"
    phase: Phase
    gap: Energy | None
    gap_error: Energy | None
    energy_per_rung: Energy
    parity_breaking: float | None
    evidence: list[str]
    filling: str
    parity_axis: list[float] | None
    local_order: float | None = None
    neutral_gap: Energy | None = None
    correlation_length: float | None = None
    central_charge: float | None = None
    central_charge_error: float | None = None
    tensor_symmetry: str = ""
    series: list[SeriesPoint] = field(default_factory=list)
    dispersion: list[Dispersion] = field(default_factory=list)
    entanglement_spectrum: list[Level] = field(default_factory=list)

    @property
    def least_gap(self) -> float | None:
        """The gap less its error, if the gap is resolved from zero."""
        resolved = self.gap is not None and self.gap_error is not None and self.gap > 2 * self.gap_error
        return (self.gap or 0) - (self.gap_error or 0) if resolved else None

    def headline(self) -> str:
        if self.gap is None:
            return self.phase
        if self.gap_error is None:
            return f"{self.phase}: gap {self.gap:.4g} {self.units.energy} at χ = {self.series[-1].bond_dim}"
        digits = max(0, 1 - int(np.floor(np.log10(self.gap_error))))
        return f"{self.phase}: gap {self.gap:.{digits}f} ± {self.gap_error:.{digits}f} {self.units.energy}"

    def _lines(self) -> list[str]:
        lines = [f"Verdict: {self.headline()}", *(f"  {line}" for line in self.evidence)]
        if not self.series:
            return [*lines, f"Energy per rung: {self.energy_per_rung:.8g} {self.units.energy}"]
        if self.central_charge is not None:
            lines.append(f"Central charge: {self.central_charge:.2f} ± {self.central_charge_error:.2f}")
        lines.append("     χ   energy/rung        gap    neutral        λ     order       ξ")
        return lines + [
            f"{p.bond_dim:6d} {p.energy_per_rung:13.8g} {p.gap:10.4g} {p.neutral_gap:10.3g} "
            f"{p.parity_breaking or 0:8.4f} {p.local_order:9.2g} {p.correlation_length or np.nan:7.3g}"
            f"{'' if p.converged else '  not converged'}"
            for p in self.series
        ]


def _separates(series: BondSeries, hamiltonian: Operator) -> bool:
    """Whether a mixture of two other fillings lies clearly below the uniform state."""
    filling, points = series.filling, series.points
    inverse = [1 / max(point.correlation_length or 0, 1e-3) for point in points]
    energy, error = extrapolate(inverse, [point.energy_per_rung for point in points])
    mixtures = [mixture_energy(hamiltonian, float(filling))]
    if filling != Fraction(1, 2):
        end = round(filling)
        share = float(abs(filling - end) * 2)
        mixtures.append(
            share * series.probe_energy(Fraction(1, 2)) + (1 - share) * mixture_energy(hamiltonian, end)
        )
    return min(mixtures) < energy - 2 * error - 1e-9


def _answer(
    system: System, effective: Operator, steps: list[Truncation], progress: Progress, checkpoint: Checkpoint
) -> GapResult:
    filling, scale = system.filling, kinetic_scale(effective)
    hamiltonian = effective * (1 / scale)
    held = symmetries(hamiltonian)
    remarks = [] if held.leg_parity else [parity_sentence(held)]
    if held.parity_axis is None:
        remarks.append(
            f"The terms that break leg parity{', in units of τ' * bool(system.study.units)}: "
            f"{operator_text(leg_parity_breaking(effective), 4)}."
        )
    result = GapResult(
        system=f"{system.describe()}, ν = {filling}",
        phase="phase-separated",
        gap=None,
        gap_error=None,
        energy_per_rung=mixture_energy(hamiltonian, float(filling)),
        parity_breaking=None,
        evidence=[
            "No state lies below a mixture of a full and an empty ladder: a cluster bound proves it.",
            *remarks,
        ],
        filling=str(filling),
        parity_axis=list(held.parity_axis) if held.parity_axis else None,
    )
    if not provably_separates(hamiltonian):
        uncoupled = all(map(is_one_body, hamiltonian.terms)) or is_two_wires(
            hamiltonian, parity_axes(hamiltonian)
        )
        with using_threads(system.tables.solver.threads):
            series = BondSeries(hamiltonian, filling, held.parity_axis, system.tables, progress)
            series.run(steps, checkpoint)
            separated = len(steps) > 1 and _separates(series, hamiltonian)
        verdict, last = (
            judge(series.points, Structure(held.parity_axis is not None, uncoupled), PRECISION),
            series.points[-1],
        )
        charge, charge_error = fitted_charge(
            [p.correlation_length or 0 for p in series.points], [p.entropy for p in series.points]
        )
        result = replace(
            result,
            phase=verdict.phase,
            gap=verdict.gap,
            gap_error=verdict.gap_error,
            energy_per_rung=last.energy_per_rung,
            parity_breaking=last.parity_breaking,
            evidence=verdict.evidence + remarks,
            local_order=last.local_order,
            neutral_gap=last.neutral_gap,
            correlation_length=last.correlation_length,
            central_charge=charge,
            central_charge_error=charge_error,
            tensor_symmetry=series.symmetry,
            series=series.points,
            dispersion=series.dispersion,
            entanglement_spectrum=series.levels,
            converged=all(point.converged for point in series.points[-2:]),
        )
        if separated:
            reason = "A mixture of two other fillings has a lower energy than the uniform state."
            result = replace(
                result, phase="phase-separated", gap=None, gap_error=None, evidence=[reason, *remarks]
            )
    return rescaled(result, scale, 1 / scale)


def _task(system: System, effective: Operator, steps: list[Truncation]) -> Task[GapResult]:
    cell_size(system.filling)
    if effective.span == 1:
        raise InputError(
            "No term of H_eff couples two rungs, so there is no ladder to solve. Give a hopping."
        )
    about = identity("gap", system.describe(), effective, filling=str(system.filling))
    return Task(
        partial(_answer, system, effective, steps), series_seconds(steps, effective, system.filling), about
    )


def _check(system: System) -> Task[GapResult]:
    return _task(system, system.expansion().hamiltonian, truncations(system.tables.solver))


QUESTION = Question(GapResult, _check)


def gap(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> GapResult:
    """The gap Δ = (Δ₊₁ + Δ₋₁)/2 and the phase of the infinite ladder, from a series of bond dimensions.

    With ``checkpoint`` the states are kept in that file, and a run resumes or continues from it.
    """
    return QUESTION.ask(study, settings, progress, checkpoint)


def quick_gap(system: System) -> Task[GapResult] | None:
    """A short series for another question's use; None where there is no infinite ladder to solve."""
    if not 1 < system.filling.denominator <= MAX_CELL or system.bulk_hamiltonian.span == 1:
        return None
    dims = sorted(set(system.tables.solver.bond_dims or QUICK_BOND_DIMS))
    return _task(system, system.bulk_hamiltonian, [Truncation(dim) for dim in dims])
