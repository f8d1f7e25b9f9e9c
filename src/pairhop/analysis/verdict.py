"""From a series of bond dimensions to a gap with an error bar and a phase."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairhop.linalg.krylov import Convergence
from pairhop.study.dimensions import Energy, EnergySquared

Phase = Literal["topological", "trivial", "gapless", "phase-separated", "unresolved"]
RESOLVED = 2.0  # a value counts as more than zero from this many errors on
_NOISE = 10.0  # precisions: the neutral branch is not refined, and scatters by this much
_UNSTABLE = 0.1  # of the gap: truncation alone puts the neutral branch less far below zero
_PERSISTS = 0.9  # an order that keeps this share through two doublings of χ is there to stay
_APART = 1.1  # a line through two lengths that are closer than this would only magnify their noise
_SHORTEST = 1e-3  # rungs: stands for the correlation length 0 of a product state
_ROUNDING = 1e-8  # a local order below this is what the iteration leaves of zero
_LEAST_GROWTH = 1.8  # of the correlation length across the series, for a trend to mean anything
_UNBROKEN = 1e-3  # λ below this is zero
_FAR_FROM_FALSE = 4.0  # of λξ; a gapless state that breaks parity falsely has about 0.5
_NO_ORDER = 1e-3  # a local order below this is zero
_LEAST_DECAY = 0.25  # an order that falls at least as ξ to this power is on its way to zero


@dataclass(frozen=True)
class SeriesPoint:
    """The infinite ladder at one truncation. Lengths are in rungs, and momenta per rung."""

    bond_dim: int
    threshold: float | None
    energy_per_rung: Energy
    variance: EnergySquared
    correlation_length: float | None
    entropy: float
    parity_breaking: float | None
    local_order: float
    gap: Energy
    delta_plus: Energy
    delta_minus: Energy
    neutral_gap: Energy
    momentum_plus: float
    momentum_minus: float
    ground_state: Convergence
    excitations: Convergence

    @property
    def converged(self) -> bool:
        measured = self.correlation_length is not None and self.parity_breaking is not None
        return self.ground_state.converged and self.excitations.converged and measured


@dataclass(frozen=True)
class Structure:
    """What the Hamiltonian's form says, before any state is known."""

    protected: bool
    uncoupled: bool


@dataclass(frozen=True)
class Verdict:
    phase: Phase
    gap: float
    gap_error: float | None
    evidence: list[str]


def extrapolate(abscissae: Sequence[float], values: Sequence[float]) -> tuple[float, float]:
    """The limit 1/ξ → 0 along the line through the last two points, and its error.

    The error is the whole distance extrapolated, plus the shift when a third point joins the fit.
    """
    x, y = np.array(abscissae[-3:]), np.array(values[-3:])
    if x[-2] < _APART * x[-1]:
        return float(y[-1]), float(np.ptp(y))
    limit = np.polyfit(x[-2:], y[-2:], 1)[1]
    return float(limit), float(abs(limit - y[-1]) + abs(limit - np.polyfit(x, y, 1)[1]))


def inverse_lengths(points: Sequence[SeriesPoint]) -> list[float]:
    return [1 / max(point.correlation_length or 0, _SHORTEST) for point in points]


def extrapolated_gap(points: Sequence[SeriesPoint], precision: float) -> tuple[float, float | None]:
    """``precision`` is that of one excitation energy. A single point has no error."""
    if len(points) == 1:
        return points[0].gap, None
    gap, error = extrapolate(inverse_lengths(points), [point.gap for point in points])
    return gap, error + precision


def _order_text(order: float) -> str:
    return f"{order:.2g}" if order > _ROUNDING else "0"


def judge(points: list[SeriesPoint], structure: Structure, precision: float) -> Verdict:
    """``precision`` is that of one excitation energy. Only the trend with χ can show a phase."""
    last, (gap, error) = points[-1], extrapolated_gap(points, precision)
    if error is None:
        return Verdict(
            "unresolved", gap, None, ["One bond dimension shows no trend. Run a series for a verdict."]
        )
    inverse = inverse_lengths(points)
    lengths = [1 / value for value in inverse]
    breaking, breaking_error = extrapolate(inverse, [point.parity_breaking or 0 for point in points])
    first = points[max(len(points) - 3, 0)]
    growth = lengths[-1] / lengths[max(len(points) - 3, 0)]
    gapped = gap > RESOLVED * error
    unbroken = (last.parity_breaking or 0) < _UNBROKEN
    strength = (last.parity_breaking or 0) * lengths[-1]
    broken = not unbroken and (breaking > breaking_error or strength > _FAR_FROM_FALSE)
    fading = last.local_order < max(_NO_ORDER, first.local_order * growth**-_LEAST_DECAY)
    # A fully gapped state converges at a finite correlation length.
    settled = last.neutral_gap > RESOLVED * abs(first.neutral_gap - last.neutral_gap) + _NOISE * precision
    parity = "not shown to stay broken"
    if broken or unbroken:
        parity = "broken" if broken else "unbroken"
    evidence = [
        f"The gap {'stays open' if gapped else 'is not resolved from zero'} as the correlation length grows "
        f"from {lengths[0]:.3g} to {lengths[-1]:.3g} rungs.",
        f"The parity is {parity}: "
        f"λ tends to {max(breaking, 0):.3f} ± {breaking_error:.3f} a rung, and λξ is {strength:.2g}.",
        f"The local order {'vanishes' if fading else 'persists'}: it goes from {_order_text(points[0].local_order)} "
        f"to {_order_text(last.local_order)}.",
    ]

    def verdict(phase: Phase, reason: str) -> Verdict:
        return Verdict(phase, gap, error, [reason, *evidence])

    if not all(point.converged for point in points[-2:]):
        return verdict(
            "unresolved", "The solver did not converge. Raise max_iterations, or try another seed."
        )
    if structure.uncoupled and not gapped:
        return verdict("gapless", "The Hamiltonian is that of free fermions or of two separate wires.")
    if structure.uncoupled:
        return verdict(
            "trivial" if settled else "unresolved", "Free fermions and separate wires have no Majorana modes."
        )
    if not structure.protected:
        return verdict(
            "trivial" if gapped or not broken else "unresolved", "No parity protects Majorana modes."
        )
    if len(points) < 3 or (growth < _LEAST_GROWTH and not settled):
        return verdict(
            "unresolved", "The series is too short or too narrow. Use three χ or more, each about doubled."
        )
    if last.neutral_gap < -_UNSTABLE * abs(gap) - _NOISE * precision:
        return verdict(
            "unresolved", "A neutral excitation has negative energy, so the uniform state is unstable."
        )
    if gapped and broken and fading:
        return verdict(
            "topological", "A gap, a broken parity and no local order: Majorana modes at the ends."
        )
    if gapped and unbroken:
        return verdict("trivial", "There is a gap, but the parity is not broken.")
    if gapped and not fading and last.local_order > _PERSISTS * first.local_order:
        return verdict("trivial", "There is a gap, but a local order tells the ground states apart.")
    return verdict(
        "unresolved", "These bond dimensions cannot tell a small gap from none. Try larger bond_dims."
    )
