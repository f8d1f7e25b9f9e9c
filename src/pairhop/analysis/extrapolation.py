"""Limits of a short series, with their errors: in the correlation length, or in the length of a ladder."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairhop.analysis.estimate import RESOLVED, Estimate

_APART = 1.1  # a line through two lengths that are closer than this would only magnify their noise
# An order of size 1 at most is zero below the first, and may last above the second.
_NOTHING, _SOMETHING = 1e-3, 1e-2


@dataclass(frozen=True)
class Limit:
    """The limit of a series, with the ``first`` and the ``last`` of the values that it rests on."""

    value: float
    error: float
    first: float
    last: float

    @property
    def estimate(self) -> Estimate[float]:
        return Estimate(self.value, self.error)

    @property
    def is_positive(self) -> bool | None:
        """None if its sign is not resolved."""
        return self.value > 0 if abs(self.value) > RESOLVED * self.error else None

    @property
    def persists(self) -> bool | None:
        """For an order: yes if its limit is resolved, and no if the extrapolation takes most of it away."""
        if self.is_positive and self.last > _SOMETHING:
            return True
        return False if self.last < _NOTHING or self.value < self.last / 3 < self.first / 3 else None

    def __str__(self) -> str:
        first, last = (f"{value:.2g}" if abs(value) > 1e-8 else "0" for value in (self.first, self.last))
        return f"stays at {last}" if first == last else f"goes from {first} to {last}"


def extrapolate(inverse_lengths: Sequence[float], values: Sequence[float], power: float = 1.0) -> Limit:
    """Along the line through the last two points, in this power of the inverse length.

    The error is the whole distance extrapolated, plus the shift when a third point joins the fit.
    """
    x, y = np.array(inverse_lengths[-3:]), np.array(values[-3:], float)
    if x[-2] < _APART * x[-1]:
        return Limit(float(y[-1]), float(np.ptp(y)), float(y[0]), float(y[-1]))
    line, fit = (float(np.polyfit(x[start:] ** power, y[start:], 1)[1]) for start in (-2, 0))
    return Limit(line, abs(line - float(y[-1])) + abs(line - fit), float(y[0]), float(y[-1]))


def in_size(lengths: Sequence[int], values: Sequence[float]) -> Limit:
    """What the lattice adds to a ring's conformal levels falls as 1/L²."""
    return extrapolate([1 / length for length in lengths], values, 2)


def long_stretch_limit(lengths: Sequence[int], gaps: Sequence[float]) -> float:
    """Of gaps that fall as 1/(L + L₀)², like those of particles in a box, through the last three."""
    import scipy.optimize

    (first, second, third), (high, middle, low) = lengths[-3:], gaps[-3:]
    if not high > middle > low:
        return low

    def bend(distance: float) -> float:
        a, b, c = ((gap - low + distance) ** -0.5 for gap in (high, middle, low))
        return float((c - b) / (third - second) - (b - a) / (second - first))

    widest = 2 * (middle - low)
    return low - (widest if bend(widest) > 0 else float(scipy.optimize.brentq(bend, 1e-12 * widest, widest)))
