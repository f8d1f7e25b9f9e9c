"""From what each method has found to the fields of the result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pairhop.algorithms.ground_state.scaling import FiniteEntanglementScaling
from pairhop.algorithms.phase import FirstLook
from pairhop.analysis.central_charge import fitted_charge, is_one_mode
from pairhop.analysis.convexity import Coexistence
from pairhop.analysis.estimate import Estimate
from pairhop.analysis.series import SeriesPoint, limit, order_limit
from pairhop.analysis.series_findings import verdict_parity
from pairhop.analysis.structure import Structure
from pairhop.analysis.verdict import Method, Verdict
from pairhop.questions.gap.result import FillingPoint, GapRecord, Level
from pairhop.wavefunctions.interface import Schmidt

_LENGTH_SCATTER = 0.35  # at small gaps, the MPS's 1/λ lies up to so far below the rings' v/Δ
_LUTTINGER_BIAS = 0.02  # K is read at a fixed qξ, so what the finite ξ changes there does not fall with χ


_WALLS_LOOSE = (
    "The stretches that hold the fermion's domain walls did not converge. Raise χ, or try another seed."
)


def _with(found: GapRecord, method: Method, **estimates: Estimate[float]) -> GapRecord:
    """Each takes the place of a number that has a larger error, or none."""
    errors = {name: getattr(found, f"{name}_error") for name in estimates}
    better = {
        name: one for name, one in estimates.items() if errors[name] is None or one.error < errors[name]
    }
    fields: dict[str, Any] = {name: one.value for name, one in better.items()}
    fields |= {f"{name}_error": one.error for name, one in better.items()}
    return replace(found, methods=found.methods | dict.fromkeys(better, method), **fields)


def _has_modes(found: GapRecord) -> bool:
    return found.phase == "topological" or found.kind == "split edge modes"


def with_verdict(found: GapRecord, verdict: Verdict) -> GapRecord:
    return replace(
        found,
        phase=verdict.phase,
        kind=verdict.kind,
        open_kinds=verdict.open_kinds,
        gap=verdict.gap,
        gap_error=verdict.gap_error,
        evidence=verdict.evidence,
        phase_methods=verdict.methods,
        methods={"gap": verdict.gap_method} if verdict.gap_method else {},
    )


def with_first_look(
    found: GapRecord, look: FirstLook, structure: Structure, mode_axis: list[float] | None
) -> GapRecord:
    """``mode_axis`` is that of the parity which flips the string's end, or comes nearest to it."""
    method, rings = look.findings.method, look.series
    if look.energy and not found.series:
        found = _with(found, method, energy_per_rung=look.energy)
    if method == "bands" and not structure.band_gap:
        found = _with(found, method, luttinger_parameter=Estimate(structure.fermi_points / 4, 0.0))
    if not rings:
        return found
    found = replace(
        found,
        rings=look.rings,
        ring_axes=rings.asymmetry.axes,
        ring_gap=look.findings.gap,
        ring_gap_error=look.findings.gap_error,
        order_type=rings.order if found.phase == "trivial" and not found.open_kinds else None,
        converged=found.converged and all(ring.converged for ring in look.rings),
    )
    if found.phase == "phase-separated":
        return found
    if velocity := rings.velocity:
        found = _with(found, method, pseudospin_velocity=velocity)
    if rings.charge_gap is False:
        found = _with(
            found,
            method,
            luttinger_parameter=rings.liquid.luttinger,
            charge_velocity=rings.liquid.velocity,
            inverse_compressibility=rings.liquid.inverse_compressibility,
        )
    if not _has_modes(found) or not look.findings.end:
        return found
    if not found.mode_axis:
        protecting = mode_axis if found.phase == "topological" else found.parity_axis
        found = replace(found, mode_axis=mode_axis, parity_axis=protecting, end_pseudospin=look.findings.end)
    if found.gap and velocity and math.isfinite(length := velocity.value / found.gap):
        error = length * (_LENGTH_SCATTER + (found.gap_error or 0) / found.gap)
        found = _with(found, method, localization_length=Estimate(length, error))
    return found


def with_single_band(found: GapRecord, structure: Structure) -> GapRecord:
    """One band's structure factor is half that of two."""
    points, both = found.series[-3:], found.luttinger_parameter
    lengths, entropies = [p.correlation_length or 1 for p in points], [p.entropy for p in points]
    single = (
        structure.fermi_points == 2
        if structure.free
        else len(points) == 3 and is_one_mode(lengths, entropies)
    )
    return (
        replace(found, band_luttinger_parameter=2 * both)
        if found.phase == "gapless" and single and both
        else found
    )


def _with_first(point: SeriesPoint, index: int) -> SeriesPoint:
    first, others = point.parities[index], [*point.parities[:index], *point.parities[index + 1 :]]
    return replace(point, parities=[first, *others])


def _about_parity(
    found: GapRecord, points: list[SeriesPoint], index: int, *, has_limits: bool, shows_modes: bool
) -> GapRecord:
    """The numbers that refer to one parity, for the one that the verdict is about."""
    points = [_with_first(point, index) for point in points]
    last = points[-1].parities[0]
    found = replace(
        found,
        series=points,
        parity_breaking=last.breaking,
        local_order=last.moment,
        window_order=last.window_order,
        odd_string=last.odd_string,
        even_string=last.even_string,
        luttinger_parameter=points[-1].luttinger_parameter,
    )
    if not has_limits:
        return found

    def string(name: str) -> Estimate[float]:
        """A size cannot be negative, and one that vanishes is zero within its last value."""
        if order_limit(points, lambda point: getattr(point.parities[0], name)).persists is False:
            return Estimate(0.0, getattr(last, name) or 0.0)
        linear = limit(points, lambda point: getattr(point.parities[0], name))
        return Estimate(max(linear.value, 0.0), linear.error)

    found = _with(found, "MPS", odd_string=string("odd_string"), even_string=string("even_string"))
    if found.luttinger_parameter is not None:
        luttinger = limit(points, lambda point: point.luttinger_parameter)
        error = luttinger.error + _LUTTINGER_BIAS * abs(luttinger.last)
        found = _with(found, "MPS", luttinger_parameter=Estimate(luttinger.last, error))
    if not (shows_modes and _has_modes(found)):
        return found
    found = replace(
        found,
        mode_axis=last.axis or None,
        parity_axis=last.axis or None if found.phase == "topological" else found.parity_axis,
    )
    rate = limit(points, lambda point: point.parity_breaking)
    if rate.value <= rate.error:
        return found
    error = rate.error / rate.value / (rate.value - rate.error)
    return _with(found, "MPS", localization_length=Estimate(1 / rate.value, error))


def _neutral_gap(point: SeriesPoint) -> float:
    """A fermion and a hole far apart are neutral too, and no single quasiparticle describes them."""
    return min(point.neutral_gap, 2 * point.gap) if point.gap > 0 else point.neutral_gap


def _levels(cut: Schmidt) -> list[Level]:
    return [
        Level(float(-np.log(weight)), int(number))
        for weight, number in zip(cut.weights[:40], cut.charges, strict=False)
    ]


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
    evidence = [*found.evidence, f"MPS: the mixture has ν = {first} and {second}."]
    if not found.converged:  # the verdict's own margin allows for that
        evidence.append("The uniform state did not converge, as is usual where it is unstable.")
    return replace(
        found,
        energy_per_rung=mixture.energy,
        energy_per_rung_error=None,
        luttinger_parameter=None,
        luttinger_parameter_error=None,
        evidence=evidence,
        converged=True,
        notes=[],
    )


def with_series(found: GapRecord, scaling: FiniteEntanglementScaling) -> GapRecord:
    series, own, walls = scaling.series, scaling.findings(), scaling.walls
    points, last = series.points, series.points[-1]
    charge = fitted_charge([p.correlation_length or 0 for p in points], [p.entropy for p in points])
    degenerate = own.final and own.signs.uniform is None
    found = replace(
        found,
        mps_gap=own.gap,
        mps_gap_error=own.gap_error,
        energy_per_rung=last.energy_per_rung,
        # Gains fall as 1/χ², so a doubling gains three times what is left.
        energy_per_rung_error=abs(points[-2].energy_per_rung - last.energy_per_rung)
        if len(points) > 1
        else None,
        methods=found.methods | {"energy_per_rung": "MPS"},
        neutral_gap=_neutral_gap(last),
        correlation_length=last.correlation_length,
        central_charge=charge.value if charge else None,
        central_charge_error=charge.error if charge else None,
        end_pseudospin=last.end_pseudospin or None,
        densities=last.densities,
        carriers=last.carriers if own.signs.gap and own.signs.charge_gap is False else None,
        tensor_symmetry=series.symmetry,
        cell=series.trials[-1].cell,
        walls=walls,
        parity_wall=scaling.parity_wall,
        by_filling=[
            FillingPoint(float(f), bound.energy, bound.error) for f, bound in scaling.energies().items()
        ],
        dispersion=series.dispersion,
        entanglement_spectrum=_levels(series.state().schmidt(0)),
        converged=all(point.converged for point in points[-2:])
        and (not walls or walls.converged)
        and not (degenerate or last.diagnostic or series.negative_gap),
        notes=_ending_notes(scaling) + [_WALLS_LOOSE] * bool(walls and not walls.converged),
    )
    index, has_limits = verdict_parity(points, scaling.structure), own.gap_error is not None
    found = _about_parity(
        found, points, index, has_limits=has_limits, shows_modes=bool(own.signs.pseudospin_string)
    )
    if own.signs.charge_gap:  # an insulator is no Luttinger liquid
        found = replace(found, luttinger_parameter=None, luttinger_parameter_error=None)
    measured = (
        "parity_breaking",
        "local_order",
        "window_order",
        "neutral_gap",
        "correlation_length",
        "central_charge",
    )
    known = [
        name
        for name in (*measured, "odd_string", "even_string", "luttinger_parameter")
        if getattr(found, name) is not None
    ]
    found = replace(found, methods=found.methods | dict.fromkeys(known, "MPS"))
    return _with_coexistence(found, scaling.coexistence) if scaling.coexistence else found
