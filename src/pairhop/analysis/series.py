"""What is measured on the infinite ladder at each bond dimension, and where it tends as that grows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pairhop.dimensions import Energy, EnergySquared
from pairhop.linalg.krylov import Convergence

RESOLVED = 2.0  # a value counts as more than zero from this many errors on
_APART = 1.1  # a line through two lengths that are closer than this would only magnify their noise
_SHORTEST = 1e-3  # rungs: stands for the correlation length 0 of a product state
_NO_ORDER = 1e-3  # an order below this is zero
_SOME_ORDER = 0.01  # one that persists is at least this large
_LEAST_DECAY = 0.25  # an order that falls at least as ξ to this power is on its way to zero
_MOST_DRIFT = 0.1  # and one that falls no faster than this power stays
_SLOW = 0.3  # a power that is a third of free fermions'
_LEAST_ENTROPY_SLOPE = 0.04  # of S against ln χ: a gapless mode gives at least 0.16


@dataclass(frozen=True)
class ParityOrders:
    """What the parity about one pseudospin axis does to the state.

    ``breaking`` is λ, ``moment`` the largest pseudospin across the axis, and ``window_order`` the largest
    expectation of any operator of norm 1 on a few rungs that the parity flips. The strings are the orders of
    Π(−1)^N between the best such ends that it flips, and that it keeps. None stands for what was not measured.
    """

    axis: list[float]
    conserved: bool
    breaking: float | None
    moment: float
    window_order: float | None
    odd_string: float | None
    even_string: float | None


@dataclass(frozen=True)
class StringDecay:
    """The dimensions x with which the string falls as r^(−2x) below ξ, without oscillating. Free fermions have 1/2.

    ``plain`` is for ends without pseudospin, and ``spins`` for ends along the ``axes``. None: no such string.
    """

    plain: float | None
    spins: list[float | None]
    axes: list[list[float]]


@dataclass(frozen=True)
class SeriesPoint:
    """The infinite ladder at one truncation. Lengths are in rungs, and momenta per rung.

    ``best_string`` is the string order for the best ends of norm 1, and ``end_pseudospin`` is their pseudospin
    on one rung, of length 1 if they are nothing else. ``modulation`` is the strongest density wave that the Hamiltonian
    lacks. ``diagnostic`` says why this may not be the ground state. In a result, the
    first of the ``parities`` is the one that the verdict is about.
    """

    bond_dim: int
    threshold: float | None
    energy_per_rung: Energy
    variance: EnergySquared
    correlation_length: float | None
    entropy: float
    gap: Energy
    delta_plus: Energy
    delta_minus: Energy
    neutral_gap: Energy
    momentum_plus: float
    momentum_minus: float
    ground_state: Convergence
    excitations: Convergence
    parities: list[ParityOrders]
    best_string: float = 0.0
    end_pseudospin: list[float] = field(default_factory=list)
    modulation: float = 0.0
    modulation_period: int = 1
    polarization: list[float] = field(default_factory=list)
    luttinger_parameter: float | None = None
    string_decay: StringDecay | None = None
    diagnostic: str = ""

    @property
    def parity_breaking(self) -> float | None:
        return self.parities[0].breaking

    @property
    def converged(self) -> bool:
        measured = self.correlation_length is not None and self.parity_breaking is not None
        return self.ground_state.converged and self.excitations.converged and measured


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


def entropy_saturates(points: Sequence[SeriesPoint]) -> bool:
    """Whether the entropy has stopped growing with χ, so that nothing at all is gapless."""
    before, last = points[-2:]
    growth = max(math.log(last.bond_dim / before.bond_dim), 0.01)
    return abs(last.entropy - before.entropy) < _LEAST_ENTROPY_SLOPE * growth


@dataclass(frozen=True)
class Trend:
    """A size at the last three bond dimensions."""

    values: list[float]
    lengths: list[float]

    @classmethod
    def of(cls, points: Sequence[SeriesPoint], size: Callable[[SeriesPoint], float]) -> "Trend":
        lengths = [1 / inverse for inverse in inverse_lengths(points[-3:])]
        return cls([size(point) for point in points[-3:]], lengths)

    @property
    def last(self) -> float:
        return self.values[-1]

    def decay(self, first: int = 0) -> float:
        """The power of ξ with which it falls, from this point to the last."""
        growth = math.log(max(self.lengths[-1] / self.lengths[first], _APART))
        return math.log(max(self.values[first], 1e-15) / max(self.last, 1e-15)) / growth

    @property
    def persists(self) -> bool:
        return self.last > _SOME_ORDER and self.decay(-2) < _MOST_DRIFT and self.decay() < 2 * _MOST_DRIFT

    @property
    def settles(self) -> bool:
        """It persists, or it falls slowly and ever more slowly. That counts only beside a gap."""
        return self.persists or (self.last > _SOME_ORDER and self.decay(-2) < min(_SLOW, 0.9 * self.decay()))

    def fades(self, power: float = _LEAST_DECAY) -> bool:
        falling = self.decay() > power and self.decay(-2) > power / 2
        return self.last < _NO_ORDER or (falling and not self.persists)

    def extrapolated(self) -> tuple[float, float]:
        return extrapolate([1 / length for length in self.lengths], self.values)

    def limit(self) -> tuple[float, float]:
        """With its error. A size cannot be negative, and one that fades is zero within its last value."""
        if self.fades():
            return 0.0, self.last
        value, error = self.extrapolated()
        return max(value, 0.0), error

    def __str__(self) -> str:
        first, last = (f"{value:.2g}" if value > 1e-8 else "0" for value in (self.values[0], self.last))
        return f"stays at {last}" if first == last else f"goes from {first} to {last}"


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
