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


def below_tangent(
    known: Mapping[Fraction, Bound], filling: Fraction, uniform: Bound, slopes: tuple[float, float]
) -> list[Fraction]:
    """The fillings that lie below the lines which leave the uniform state with these slopes, down and up."""
    return [
        other
        for other, bound in known.items()
        if bound.energy < uniform.energy - uniform.error + slopes[other > filling] * float(other - filling)
    ]
