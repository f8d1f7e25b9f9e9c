"""Phase separation, from the convexity of the energy in the filling."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

_FINEST = 12  # the largest denominator of a filling that is tried


@dataclass(frozen=True)
class Bound:
    """A variational energy per rung. The true one lies at most ``error`` below it."""

    energy: float
    error: float = 0.0


@dataclass(frozen=True)
class Mixture:
    """Of two fillings, in the shares that give the one asked for."""

    low: Fraction
    high: Fraction
    bound: Bound


@dataclass(frozen=True)
class Coexistence:
    """Two fillings, with their errors, whose mixture has this energy. It is lower unless it ties within an error."""

    fillings: list[float]
    errors: list[float] | None
    energy: float
    tie_within: float | None = None


def mixed(known: Mapping[Fraction, Bound], low: Fraction, high: Fraction, filling: Fraction) -> Mixture:
    share, first, second = float((filling - low) / (high - low)), known[low], known[high]
    energy = (1 - share) * first.energy + share * second.energy
    return Mixture(low, high, Bound(energy, (1 - share) * first.error + share * second.error))


def lowest_mixture(known: Mapping[Fraction, Bound], filling: Fraction) -> Mixture:
    """Of those that are equal within rounding, the widest."""
    mixtures = [mixed(known, low, high, filling) for low in known for high in known if low < filling < high]
    return min(mixtures, key=lambda m: (round(m.bound.energy, 10), m.low - m.high))


def neighbours(known: Collection[Fraction], filling: Fraction) -> list[Fraction]:
    """The nearest known fillings below and above, as far as there are any."""
    below, above = [f for f in known if f < filling], [f for f in known if f > filling]
    return [*([max(below)] if below else []), *([min(above)] if above else [])]


def simplest_between(first: Fraction, second: Fraction, finest: int = _FINEST) -> Fraction | None:
    """The filling with the smallest cell between two."""
    low, high = sorted((first, second))
    candidates = (Fraction(int(low * cell) + 1, cell) for cell in range(2, finest + 1))
    return next((filling for filling in candidates if filling < high), None)


def slopes_of_support(
    known: Mapping[Fraction, Bound], filling: Fraction, energy: float
) -> tuple[float, float]:
    """The least and the largest slope of a line through this point that no known energy lies below."""
    slopes = {f: (bound.energy - energy) / float(f - filling) for f, bound in known.items() if f != filling}
    return max(s for f, s in slopes.items() if f < filling), min(s for f, s in slopes.items() if f > filling)


def end_error(known: Mapping[Fraction, Bound], mixture: Mixture, filling: Fraction, end: Fraction) -> float:
    """An end of a mixture may lie anywhere up to the nearest fillings that are clearly above its line."""
    ends = mixture.low, mixture.high
    above = [f for f, b in known.items() if b.energy - b.error > mixed(known, *ends, f).bound.energy]
    limits = [Fraction(0), *above, filling, Fraction(1)]
    return float(max(abs(other - end) for other in neighbours(limits, end)))
