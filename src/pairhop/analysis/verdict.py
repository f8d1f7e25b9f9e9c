"""From a series of bond dimensions to a phase. Every verdict rests on what was measured, and says on what."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pairhop.analysis import liquids
from pairhop.analysis.liquids import MARGIN, MARGINAL, Structure
from pairhop.analysis.protection import flips
from pairhop.analysis.series import RESOLVED, SeriesPoint, Trend, entropy_saturates, extrapolated_gap
from pairhop.console import to_places

Phase = Literal["topological", "trivial", "gapless", "phase-separated", "unresolved"]
Kind = Literal[
    "paired", "Mott insulator", "band insulator", "density wave", "pseudospin order", "split edge modes"
]
_LEAST_GROWTH = 1.8  # of the correlation length across the series, for a trend to mean anything
_UNBROKEN = 1e-3  # λ below this is zero
_FAR_FROM_FALSE = 4.0  # of λξ; a gapless state that breaks parity falsely has about 0.5
_DOMINANT = 3.0  # one string is this much stronger than the other
_FALSE_GAP = 0.1  # in hoppings, over ξ: a finite χ alone makes a gap of this size
_STRONG_ORDER = 0.3  # of an operator of norm 1: at the paper's point, χ = 24 leaves 0.045
_TOO_SHORT = "The series is too short or too narrow. Use three χ or more, each about doubled."
_CLOSING = 0.5  # the gap of a gapless ladder, and K of an insulator, fall at least as ξ to this power


@dataclass(frozen=True)
class Verdict:
    """``parity`` is the place, among a point's parities, of the one that the verdict is about.

    A verdict that is not ``settled`` has its phase, but a longer series could change its kind. One that is
    ``undecidable`` would stay unresolved. A ``degenerate`` ladder's gap is only that of the state that was found.
    """

    phase: Phase
    gap: float
    gap_error: float | None
    evidence: list[str]
    kind: Kind | None = None
    parity: int | None = None
    settled: bool = True
    undecidable: bool = False
    degenerate: bool = False


def axis_name(axis: Sequence[float]) -> str:
    """x, y or z, or the three components."""
    if max(map(abs, axis)) > 1 - 1e-6:
        return "xyz"[int(np.argmax(np.abs(axis)))]
    return f"({', '.join(f'{round(component, 3) + 0.0:g}' for component in axis)})"


@dataclass(frozen=True)
class _Parity:
    """The trends of one parity's orders."""

    index: int
    axis: list[float]
    conserved: bool
    breaking: Trend
    order: Trend
    odd: Trend
    even: Trend

    @classmethod
    def of(cls, points: Sequence[SeriesPoint], index: int) -> "_Parity":
        def trend(name: str) -> Trend:
            return Trend.of(points, lambda point: getattr(point.parities[index], name) or 0.0)

        last = points[-1].parities[index]
        return cls(
            index,
            last.axis,
            last.conserved,
            *map(trend, ("breaking", "window_order", "odd_string", "even_string")),
        )

    @property
    def flips_the_end(self) -> bool:
        return self.odd.settles and self.odd.last > _DOMINANT * self.even.last

    @property
    def is_broken(self) -> bool:
        value, error = self.breaking.extrapolated()
        far = self.breaking.last * self.breaking.lengths[-1] > _FAR_FROM_FALSE
        return self.breaking.last > _UNBROKEN and (value > error or far)

    def evidence(self) -> list[str]:
        value, error = self.breaking.extrapolated()
        state = "broken" if self.is_broken else "not shown to stay broken"
        state = "unbroken" if self.breaking.last < _UNBROKEN else state
        order = "persists" if self.order.persists else "vanishes" if self.order.fades() else "is undecided"
        name = f"the parity about {axis_name(self.axis)}"
        return [
            f"The string order {self.odd} with ends that {name} flips, and {self.even} with ends that it keeps.",
            f"That parity is {state}: λ tends to {to_places(max(value, 0), error, 3)} a rung, and λξ is "
            f"{self.breaking.last * self.breaking.lengths[-1]:.2g}.",
            f"Local order that it flips {order}: it {self.order}.",
        ]


@dataclass(frozen=True)
class _Case:
    """The series with what follows from it. Each of the last methods gives a verdict, or passes."""

    points: Sequence[SeriesPoint]
    structure: Structure
    gap: float
    error: float
    other_symmetry: bool = False
    at_boundary: bool = False

    def trend(self, size: Callable[[SeriesPoint], float | None]) -> Trend:
        return Trend.of(self.points, lambda point: size(point) or 0.0)

    @cached_property
    def parities(self) -> list[_Parity]:
        return [
            _Parity.of(self.points, index) for index in range(min(len(p.parities) for p in self.points[-3:]))
        ]

    @cached_property
    def ordered(self) -> _Parity | None:
        """The conserved parity that a lasting local order breaks most."""
        found = [parity for parity in self.parities if parity.conserved and parity.order.persists]
        return max(found, key=lambda parity: round(parity.order.last, 2), default=None)

    @cached_property
    def flipping(self) -> _Parity | None:
        """A parity that flips the string's end: a conserved one, if there is any."""
        return next((parity for parity in self.parities if parity.flips_the_end), None)

    @property
    def string(self) -> Trend:
        return self.trend(lambda point: point.best_string)

    @property
    def density_wave(self) -> Trend:
        return self.trend(lambda point: point.modulation)

    @property
    def stiffness(self) -> float:
        return self.points[-1].luttinger_parameter or 0.0

    @property
    def insulating(self) -> bool:
        return entropy_saturates(self.points) or self.trend(lambda point: point.luttinger_parameter).fades(
            _CLOSING
        )

    @property
    def gapped(self) -> bool:
        return self.gap > RESOLVED * self.error and (
            entropy_saturates(self.points) or not self._is_small(self.gap)
        )

    def _is_small(self, gap: float) -> bool:
        return abs(gap) * self.density_wave.lengths[-1] < _FALSE_GAP * self.structure.hopping

    def verdict(
        self,
        phase: Phase,
        reason: str,
        kind: Kind | None = None,
        parity: _Parity | None = None,
        settled: bool = True,
    ) -> Verdict:
        lengths = [point.correlation_length or 0 for point in self.points]
        conserved = [one for one in self.parities if one.conserved]
        parity = parity or max(conserved, key=lambda one: round(one.odd.last, 2), default=None)
        evidence = [
            reason,
            f"The gap {'stays open' if self.gapped else 'is not resolved from zero'} as the correlation length goes "
            f"from {lengths[0]:.3g} to {lengths[-1]:.3g} rungs.",
            *(parity.evidence() if parity else [f"The string order {self.string}."]),
        ]
        if self.density_wave.persists:
            evidence.append(
                f"A density wave of {self.points[-1].modulation_period} rungs persists: it {self.density_wave}."
            )
        if entropy_saturates(self.points):
            evidence.append("The entropy has stopped growing with χ, so nothing is gapless.")
        elif self.insulating:
            evidence.append("The structure factor S(q)/q vanishes at small q, so the charge has a gap.")
        elif self.stiffness and kind != "band insulator":
            evidence.append(f"The structure factor gives the Luttinger parameter K = {self.stiffness:.2f}.")
        return Verdict(phase, self.gap, self.error, evidence, kind, parity.index if parity else None, settled)

    def unusable(self) -> Verdict | None:
        last, lengths = self.points[-1], self.density_wave.lengths
        if not all(point.converged for point in self.points[-2:]):
            return self.verdict(
                "unresolved", "The solver did not converge. Raise max_iterations, or try another seed."
            )
        if last.diagnostic:
            return self.verdict(
                "unresolved", f"The lowest state found may not be the ground state: {last.diagnostic}."
            )
        if len(self.points) < 3 or (
            lengths[-1] < _LEAST_GROWTH * lengths[0]
            and not entropy_saturates(self.points)
            and not self.is_ordered
        ):
            return self.verdict("unresolved", _TOO_SHORT)
        if self.at_boundary and entropy_saturates(self.points):
            reason = (
                "The state is an insulator, and yet other fillings cost no energy. So it is one of many ground states, "
                "and a fermion may cost less in another."
            )
            return replace(self.verdict("unresolved", reason), undecidable=True, degenerate=True)
        return None

    @property
    def is_ordered(self) -> bool:
        return bool(self.ordered) or self.density_wave.persists

    def free(self) -> Verdict | None:
        if not (self.structure.free and self.structure.band_gap):
            return None
        found = self.verdict(
            "trivial", "Free fermions fill whole bands, whose distance is exact.", "band insulator"
        )
        return replace(found, gap=self.structure.band_gap, gap_error=1e-6 * self.structure.band_gap)

    def without_gap(self) -> Verdict | None:
        # At the boundary a domain of another filling costs no energy and binds a fermion, so only the string decides.
        if self.gapped or (self.at_boundary and self.string.persists):
            return None
        gaps = self.trend(lambda point: abs(point.gap) / self.structure.hopping)
        closing = gaps.fades(_CLOSING) or self._is_small(self.points[-1].gap)
        liquid = closing and not entropy_saturates(self.points) and not self.string.persists
        if liquid and (reason := liquids.why_stable(self.points, self.structure)):
            found = self.verdict(
                "gapless", f"The gap closes and no string orders, and it stays so: {reason}."
            )
            return replace(found, gap=0.0, gap_error=max(abs(self.gap), self.error))
        return self.verdict(
            "unresolved", f"These bond dimensions cannot tell a small gap from none.{self._leaning()}"
        )

    def _leaning(self) -> str:
        if self.stiffness and self.structure.locking(self.stiffness) < MARGINAL - MARGIN / 2:
            return " Umklapp is relevant, which points to an insulator."
        if not (slowest := liquids.slowest_string(self.points[-1], self.structure)):
            return ""
        end, dimension = slowest
        flipped = end and any(one.conserved and flips(one.axis, end) for one in self.parities)
        ends = (
            f"between pseudospins along {axis_name([round(part, 1) for part in end])}"
            if end
            else "with plain ends"
        )
        return (
            f" The string {ends} falls slowest, with the dimension {dimension:.2f} where free fermions have 0.5, "
            f"which points to {'the topological' if flipped else 'a trivial' if end else 'a paired'} phase."
        )

    def with_local_order(self) -> Verdict | None:
        if self.ordered and not self.structure.wires:
            reason = "There is a gap, but a local order parameter distinguishes the ground states."
            return self.verdict("trivial", reason, "pseudospin order", self.ordered)
        if self.is_ordered:
            return self.verdict(
                "trivial", "There is a gap, and a density wave that the lattice has locked.", "density wave"
            )
        return None

    def insulator(self) -> Verdict | None:
        if not self.insulating:
            return None
        reason = "The charge has a gap, and an insulator with a fixed number has no Majorana modes."
        settled = self.density_wave.fades() and all(
            one.order.fades() for one in self.parities if one.conserved
        )
        return self.verdict(
            "trivial",
            reason,
            self._insulating_kind(),
            settled=settled,
        )

    def with_odd_string(self) -> Verdict | None:
        if not (parity := self.flipping):
            return None
        dimension = self.structure.locking(self.stiffness)
        if dimension < MARGINAL - MARGIN:
            reason = (
                f"Umklapp has the dimension {dimension:.2f}, below 2, so it locks a pseudospin density wave. "
                "Until that order has set in, a short ladder can look topological."
            )
            return self.verdict("trivial", reason, "pseudospin order", parity)
        if dimension < MARGINAL + MARGIN:
            reason = (
                f"The string is topological so far, but umklapp has the dimension {dimension:.2f}. Below 2 it would "
                "lock the density at some length, and leave a trivial order."
            )
            return self.verdict("unresolved", reason, parity=parity)
        if not parity.conserved:
            reason = "The bulk is that of the topological phase, but the parity that would protect its modes is broken."
            return self.verdict("trivial", reason, "split edge modes", parity)
        # The cell pins a density wave that falls as ξ to the power K/2.
        if parity.is_broken and parity.order.fades(min(0.25, 0.3 * self.stiffness)):
            reason = (
                f"{'A gap, a' if self.gapped else 'A'} string order with odd ends, and a parity that is broken "
                "without any local order: Majorana modes at the ends."
            )
            return self.verdict("topological", reason, parity=parity)
        return self.verdict(
            "unresolved", "The string has odd ends, but no second sign confirms it yet.", parity=parity
        )

    def with_other_symmetry(self) -> Verdict | None:
        if not self.other_symmetry or (self.flipping and self.flipping.conserved):
            return None
        reason = (
            "The string ends on a pseudospin that no parity about a fixed axis flips. Time reversal, or a parity "
            "whose axis turns along the ladder, may protect edge modes: that is not decided here."
        )
        return replace(self.verdict("unresolved", reason), undecidable=True)

    def with_even_string(self) -> Verdict:
        conserved = [parity for parity in self.parities if parity.conserved]
        strings = [parity.even for parity in conserved] or [self.string]
        if not all(string.settles for string in strings) or any(p.odd.last > p.even.last for p in conserved):
            return self.verdict("unresolved", "There is a gap, but the string order has not settled.")
        reason = "There is a gap, and no conserved parity flips the string's ends."
        dimension = self.structure.pair_locking(self.stiffness)
        if dimension > MARGINAL:
            close = dimension < MARGINAL + MARGIN / 2
            caveat = f" Umklapp has the dimension {dimension:.2f}, so close to 2 that the pairs may yet lock."
            return self.verdict("trivial", reason + caveat if close else reason, "paired", settled=not close)
        reason += f" Umklapp has the dimension {dimension:.2f}, below 2, so the charge gets a gap too."
        return self.verdict("trivial", reason, self._insulating_kind(), settled=False)

    def _insulating_kind(self) -> Kind:
        """Pairs can lock only into a density wave, unless the lattice has a place for each."""
        if self.structure.band_gap:
            return "band insulator"
        unplaced = (self.structure.filling * self.structure.every).denominator > 1
        return "density wave" if unplaced and liquids.is_paired(self.points[-1]) else "Mott insulator"


def splits_into_walls(points: Sequence[SeriesPoint], structure: Structure) -> bool:
    """Whether a fermion may split into domain walls, so that the quasiparticle ansatz overrates the gap."""
    case = _Case(points, structure, 0.0, 0.0)
    return len(points) > 2 and not case.unusable() and case.is_ordered and case.string.persists


def may_hold_walls(point: SeriesPoint) -> bool:
    orders = [point.modulation, *(one.window_order or 0 for one in point.parities if one.conserved)]
    return max(orders) > _STRONG_ORDER


def _without_trend(last: SeriesPoint, reason: str) -> Verdict:
    evidence = [reason]
    if may_hold_walls(last):
        evidence.append(
            "The state has an order in which a fermion may split into domain walls, and cost less than this "
            "gap. Only a series follows that."
        )
    if last.gap < 0:
        evidence.append("A gap below zero is an error of the truncation, or the sign of an unstable state.")
    return Verdict("unresolved", last.gap, None, evidence)


def judge(
    points: Sequence[SeriesPoint],
    structure: Structure,
    precision: float,
    *,
    wall_gap: tuple[float, float] | None = None,
    other_symmetry: bool = False,
    at_boundary: bool = False,
    narrow: bool = False,
) -> Verdict:
    """``precision`` is that of one excitation energy. ``wall_gap`` is the gap, with its error, of a fermion that
    may split into domain walls. An ``other_symmetry`` than a parity might flip the string's ends. A ladder is
    ``at_boundary`` of phase separation if its uniform state ties with a mixture. The truncations of a ``narrow``
    series differ so little that its slope is noise.
    """
    gap, error = extrapolated_gap(points, precision)
    if error is None:
        return _without_trend(points[-1], "One bond dimension shows no trend. Run a series for a verdict.")
    if narrow or (len(points) == 2 and may_hold_walls(points[-1])):
        return _without_trend(points[-1], _TOO_SHORT)
    # Both are upper bounds. A bound fermion is a quasiparticle, and then that gives the smaller error.
    if wall_gap and (sum(wall_gap) < gap - error or wall_gap[1] < error):
        gap, error = min(wall_gap[0], points[-1].gap), wall_gap[1]
    case = _Case(points, structure, gap, error, other_symmetry, at_boundary)
    return (
        case.unusable()
        or case.free()
        or case.without_gap()
        or case.with_local_order()
        or case.insulator()
        or case.with_other_symmetry()
        or case.with_odd_string()
        or case.with_even_string()
    )
