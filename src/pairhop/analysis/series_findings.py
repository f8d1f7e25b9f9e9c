"""What a series of bond dimensions answers of the decision table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairhop.analysis.central_charge import is_one_mode
from pairhop.analysis.estimate import RESOLVED, Estimate
from pairhop.analysis.extrapolation import Limit, extrapolate
from pairhop.analysis.series import (
    SeriesPoint,
    entropy_saturates,
    extrapolated_gap,
    inverse_lengths,
    limit,
    order_limit,
)
from pairhop.analysis.strings import FREE_STRING, StringDecay
from pairhop.analysis.structure import Structure, is_relevant
from pairhop.analysis.verdict import Answer, Findings, Signs
from pairhop.console import to_places

_LEAST_GROWTH = 1.8  # of the correlation length across the series, for a limit to mean anything
_FALSE_GAP = 0.1  # in hoppings, over ξ: a finite χ alone makes a gap of this size
_STRONG_ORDER = 0.3  # of an operator of norm 1: at the paper's point, χ = 24 leaves 0.045
_SCATTER = 0.05  # of a string's measured dimension, on ladders where a symmetry makes several equal
_TOO_SHORT = "The series is too short or too narrow. Use three χ or more, each about doubled."
_LEAST_FIELD = 1e-4  # in hoppings: ten times what the solver's tolerance leaves of none
_UNEXPLAINED = (
    "No symmetry that was found flips the string's ends, and yet nothing shows that none can. If there is another "
    "one, name it with the key symmetry."
)
_WORDS = {True: "persists", False: "vanishes", None: "is undecided"}


def _any(answers: Sequence[Answer]) -> Answer:
    return True if any(answers) else None if None in answers else False


def _lead(decay: StringDecay, structure: Structure) -> float:
    """By how much the strings that could order fall faster than they may. Negative if one of them is winning.

    Strings that a continuous symmetry turns into each other cannot order, so it is safe for them to be slowest.
    """
    dimensions, turning = decay.dimensions, np.array([False, *[structure.isotropic] * 3])
    if structure.spin_axis and not structure.isotropic:
        turning[1:] = np.arange(3) != np.argmax(np.abs(np.array(decay.axes) @ structure.spin_axis))
    return float(dimensions[~turning].min() - min([FREE_STRING, *dimensions[turning]]))


class _Series:
    """Each observable's limit."""

    def __init__(self, points: Sequence[SeriesPoint], structure: Structure) -> None:
        self.points, self.structure, self.last = points[-3:], structure, points[-1]
        self.saturates = entropy_saturates(points)
        self.string = order_limit(points, lambda point: point.best_string)
        self.density_wave = order_limit(points, lambda point: point.modulation)
        self.luttinger = limit(points, lambda point: point.luttinger_parameter)
        indices = range(min(len(point.parities) for point in self.points))
        self.conserved = [index for index in indices if self.last.parities[index].conserved]
        self.orders = [self._of_parity(index, "window_order") for index in indices]
        self.contrasts = [self._contrast(index) for index in indices]
        self.plain = order_limit(points, lambda point: point.plain_string)
        self.end_field = order_limit(points, lambda point: point.end_field)

    def _column(self, index: int, name: str) -> list[float]:
        return [getattr(point.parities[index], name) or 0.0 for point in self.points]

    def _of_parity(self, index: int, name: str) -> Limit:
        return order_limit(self.points, lambda point: getattr(point.parities[index], name))

    def _contrast(self, index: int) -> Limit:
        """1 if the parity flips the string's ends, and −1 if it keeps them."""
        odd, even = (np.array(self._column(index, name)) for name in ("odd_string", "even_string"))
        return extrapolate(inverse_lengths(self.points), ((odd - even) / (odd + even + 1e-12)).tolist())

    def is_broken(self, index: int) -> bool:
        """λξ is above 1, and grows with ξ. A gapless state that breaks parity falsely keeps it near 0.5."""
        sizes = np.array(inverse_lengths(self.points)) / np.maximum(self._column(index, "breaking"), 1e-12)
        falls = extrapolate(inverse_lengths(self.points), sizes.tolist(), 0.5).persists is False
        return falls and bool(sizes[-1] < 1)

    @property
    def pseudospin_order(self) -> Answer:
        """Two legs' parities must all show none. Of the other symmetries, only the one that the verdict is about."""
        decisive = [
            index for index in self.conserved if self.last.parities[index].axis or index == self.parity
        ]
        ordered = any(self.orders[index].persists for index in self.conserved)
        return ordered or _any([self.orders[index].persists for index in decisive])

    @property
    def no_symmetry_can_flip(self) -> bool:
        """Whether the string orders with an end that every symmetry keeps, be it known or not."""
        return bool(
            self.plain.persists or (self.end_field.is_positive and self.end_field.last > _LEAST_FIELD)
        )

    @property
    def is_ordered(self) -> bool:
        return bool(self.pseudospin_order or self.density_wave.persists)

    @property
    def is_polarized(self) -> bool:
        axis = self.structure.spin_axis
        if self.structure.legs > 2:
            return limit(self.points, lambda point: float(np.ptp(point.densities))).persists is not False
        return bool(axis and limit(self.points, lambda p: abs(float(np.dot(p.polarization, axis)))).persists)

    @property
    def parity(self) -> int:
        """The one that the verdict is about: that of a local order, or else one that flips the string's ends."""
        ordered = [index for index in self.conserved if self.orders[index].persists]
        flipping = [index for index, contrast in enumerate(self.contrasts) if contrast.is_positive]
        strongest = max(ordered, key=lambda index: round(self.orders[index].last, 2), default=None)
        return next(iter(flipping), 0) if strongest is None else strongest

    def why_unusable(self) -> str:
        lengths = inverse_lengths(self.points)
        if not all(point.converged for point in self.points[-2:]):
            return "The solver did not converge. Raise max_iterations, or try another seed."
        if self.last.diagnostic:
            return f"The lowest state found may not be the ground state: {self.last.diagnostic}."
        grows = lengths[0] >= _LEAST_GROWTH * lengths[-1] or self.saturates or self.is_ordered
        return "" if len(self.points) == 3 and grows else _TOO_SHORT

    def umklapp(self, *, paired: bool = False, triplet: bool = False) -> Estimate[float]:
        resting, carriers = 0, self.last.carriers if paired or triplet else 2
        if not self.structure.has_one_charge_mode and (paired or triplet):
            resting = int(np.argmax([self._string_limit(k) for k in range(len(self.last.string_by_phase))]))
        return self.structure.umklapp(
            self.luttinger.estimate,
            paired=paired,
            triplet=triplet,
            polarized=self.is_polarized,
            carriers=carriers,
            resting=resting,
        )

    def _string_limit(self, phase: int) -> float:
        return order_limit(self.points, lambda point: [*point.string_by_phase, *[0.0] * phase][phase]).value

    def strings_stay_critical(self) -> bool:
        """At every length. A weak coupling opens a gap that no χ shows, but the powers show it at short distances."""
        if (
            self.structure.wires
            or is_one_mode(*self._entropies())
            or (self.structure.legs == 2 and self.is_polarized)
        ):
            return True
        leads = [
            _lead(point.string_decay, self.structure) for point in self.points[-2:] if point.string_decay
        ]
        return len(leads) == 2 and leads[1] > _SCATTER + max(leads[0] - leads[1], 0)

    def _entropies(self) -> tuple[list[float], list[float]]:
        return [1 / x for x in inverse_lengths(self.points)], [point.entropy for point in self.points]

    def without_gap(self) -> tuple[Signs, list[str]]:
        # A single band is no pair of wires, and has no string that an umklapp could come with.
        single = replace(self.structure, wires=False).umklapp(
            self.luttinger.estimate, paired=False, triplet=True
        )
        umklapp = single if is_one_mode(*self._entropies()) else self.umklapp()
        liquid = not self.saturates and self.string.persists is False and is_relevant(umklapp) is False
        if liquid and self.strings_stay_critical():
            return Signs(True, gap=False), [_umklapp_sentence(umklapp)]
        return Signs(True), [
            "These bond dimensions cannot tell a small gap from none.",
            _umklapp_sentence(umklapp),
        ]

    def with_gap(self) -> tuple[Signs, list[str]]:
        signs = Signs(True, gap=True, band_gap=bool(self.structure.band_gap))
        order, wave = self.pseudospin_order, self.density_wave.persists
        if self.structure.wires:  # each wire has its own wave, in any phase to the other's
            order, wave = False, _any([order, wave])
        if not (self.structure.has_one_charge_mode or self.saturates or self.luttinger.persists is False):
            # An order may belong to other legs than the gapless charge does.
            return self._liquid(signs, order and None, wave=bool(wave))
        if order:
            return signs._replace(pseudospin_order=True), []
        if wave:
            return signs._replace(density_wave=True, pseudospin_order=False), []
        if self.saturates:
            reason = "The entropy has stopped growing with χ, so nothing is gapless."
            signs = signs._replace(charge_gap=True, plain_string=self._locks_pairs, pseudospin_order=order)
            return signs._replace(density_wave=self._locks_pairs or wave), [reason]
        # Beside a gapless pseudospin, an order may yet set in beyond every length that was reached.
        if self.luttinger.persists is False:
            reason = "The structure factor S(q)/q vanishes at small q, so the charge has a gap."
            return signs._replace(charge_gap=True, plain_string=self._locks_pairs), [reason]
        return self._liquid(signs, order)

    @property
    def _locks_pairs(self) -> Answer:
        """In an insulator the plain string follows the atoms, and only that of pairs orders without oscillating."""
        decay, placed = self.last.string_decay, self.structure.commensurability == 1
        return True if decay and decay.dimensions[0] < FREE_STRING / 2 and not placed else None

    def _liquid(self, signs: Signs, order: Answer, *, wave: bool = False) -> tuple[Signs, list[str]]:
        """Beside a gap one string orders, and the symmetries tell which. An umklapp that is allowed may be absent."""
        flipped = [contrast.is_positive for contrast in self.contrasts]
        triplet, kept = _any(flipped), self.no_symmetry_can_flip
        if any(flipped[index] for index in self.conserved):
            protected: Answer = self.is_broken(self.parity) or None
        else:
            protected, triplet = (False, bool(triplet)) if kept else (None, triplet or None)
        if self.string.persists is False:
            return signs, ["The string order has not settled."]
        if triplet is None:
            return signs, ["The string order has not settled." if None in flipped else _UNEXPLAINED]
        umklapp = self.umklapp(paired=not triplet, triplet=triplet)
        liquid = is_relevant(umklapp) is False and not wave
        signs = signs._replace(
            charge_gap=False if liquid else None,
            plain_string=not triplet and (liquid or self._locks_pairs),
            pseudospin_string=triplet,
            protected=protected,
            pseudospin_order=order if liquid else None,
        )
        return signs, [
            _umklapp_sentence(umklapp),
            *[_UNEXPLAINED] * (protected is None and not any(flipped[:-1])),
        ]

    def evidence(self, *, gapped: bool) -> list[str]:
        index, lengths = self.parity, [point.correlation_length or 0 for point in self.points]
        name, order = self.last.parities[index].name, self.orders[index]
        breaking = limit(self.points, lambda point: point.parities[index].breaking)
        lines = [
            f"MPS: the gap {'stays open' if gapped else 'is not resolved from zero'} as the correlation length goes "
            f"from {lengths[0]:.3g} to {lengths[-1]:.3g} rungs.",
            f"The string order {self._of_parity(index, 'odd_string')} with ends that {name} flips, and "
            f"{self._of_parity(index, 'even_string')} with ends that it keeps.",
            f"With ends that every symmetry keeps, its amplitude {self.plain}.",
            f"That symmetry is {'broken' if self.is_broken(index) else 'not shown to be broken'}: λ tends to "
            f"{to_places(max(breaking.value, 0), breaking.error, 3)} a rung.",
            f"Local order that it flips {order}, and {_WORDS[order.persists]} when extrapolated in χ.",
        ]
        if gapped and self.last.carriers > 2:
            lines.insert(1, f"The charge moves in bound groups of {self.last.carriers} fermions.")
        wave = f"A density wave of {self.last.modulation_period} rungs persists: it {self.density_wave}."
        return [*lines, wave] if self.density_wave.persists else lines


def _umklapp_sentence(dimension: Estimate[float]) -> str:
    fates = {True: "relevant", False: "irrelevant", None: "too nearly marginal to tell"}
    return f"By the structure factor, umklapp has the dimension {dimension}, and is {fates[is_relevant(dimension)]}."


def splits_into_walls(points: Sequence[SeriesPoint], structure: Structure) -> bool:
    """Whether a fermion may split into domain walls, so that the quasiparticle ansatz overrates the gap."""
    series = _Series(points, structure) if len(points) > 2 else None
    return bool(series and not series.why_unusable() and series.is_ordered and series.string.persists)


def may_hold_walls(point: SeriesPoint) -> bool:
    orders = [point.modulation, *(one.window_order or 0 for one in point.parities if one.conserved)]
    return max(orders) > _STRONG_ORDER


def verdict_parity(points: Sequence[SeriesPoint], structure: Structure) -> int:
    """Its place among a point's parities."""
    return _Series(points, structure).parity if len(points) > 1 else 0


def _without_trend(last: SeriesPoint, reason: str) -> Findings:
    evidence = [reason]
    if may_hold_walls(last):
        evidence.append(
            "The state has an order in which a fermion may split into domain walls, and cost less than this "
            "gap. Only a series follows that."
        )
    if last.gap < 0:
        evidence.append("A gap below zero is an error of the truncation, or the sign of an unstable state.")
    return Findings("MPS", Signs(), evidence, last.gap)


def series_findings(
    points: Sequence[SeriesPoint],
    structure: Structure,
    precision: float,
    *,
    wall_gap: tuple[float, float] | None = None,
    at_boundary: bool = False,
    narrow: bool = False,
) -> Findings:
    """``precision`` is that of one excitation energy. ``wall_gap`` is the gap, with its error, of a fermion that
    may split into domain walls. A ladder is ``at_boundary`` of phase separation if its uniform state ties with a
    mixture. The truncations of a ``narrow`` series differ so little that its slope is noise.
    """
    gap, error = extrapolated_gap(points, precision)
    if error is None:
        return _without_trend(
            points[-1], "One bond dimension shows no trend. The MPS needs a series for a verdict."
        )
    if narrow or (len(points) == 2 and may_hold_walls(points[-1])):
        return _without_trend(points[-1], _TOO_SHORT)
    # Both are upper bounds. A bound fermion is a quasiparticle, and then that gives the smaller error.
    if wall_gap and (sum(wall_gap) < gap - error or wall_gap[1] < error):
        gap, error = min(wall_gap[0], points[-1].gap), wall_gap[1]
    series = _Series(points, structure)
    if reason := series.why_unusable():
        return Findings("MPS", Signs(), [reason], gap, error)
    if at_boundary and series.saturates:
        reason = (
            "The state is an insulator, and yet other fillings cost no energy. So it is one of many ground states, "
            "and a fermion may cost less in another."
        )
        return Findings("MPS", Signs(), [reason], gap, error, final=True)
    false_gap = 0.0 if series.saturates else _FALSE_GAP * structure.hopping * inverse_lengths(points)[-1]
    gapped = gap > max(RESOLVED * error, false_gap)
    error = error if gapped else max(error, abs(gap))
    # At the boundary a domain of another filling costs no energy and binds a fermion, so only the string decides.
    signs, reasons = (
        series.with_gap() if gapped or (at_boundary and series.string.persists) else series.without_gap()
    )
    end = series.last.end_pseudospin if signs.gap else None
    final = bool(signs.gap) and None not in (series.density_wave.persists, series.pseudospin_order)
    final = final and len({row.phase for row in Findings("MPS", signs, []).rows}) == 1
    return Findings("MPS", signs, series.evidence(gapped=gapped) + reasons, gap, error, end, final)
