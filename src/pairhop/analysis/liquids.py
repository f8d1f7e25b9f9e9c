"""Whether a state that looks gapless stays so at lengths that no bond dimension reaches.

A weak coupling opens an exponentially small gap, which no series shows. But it is known from the powers with
which correlations fall, and these are measured at short distances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pairhop.analysis.series import SeriesPoint, StringDecay, Trend
from pairhop.linalg.arrays import Array

MARGINAL, MARGIN = 2.0, 0.2  # a scaling dimension, and how far from it one must be to count
_FREE_STRING = 0.5  # the dimension of every string of free fermions
_SCATTER = 0.05  # of a measured dimension, on ladders where a symmetry makes several equal
_ABSENT = 0.01  # a string this much weaker than the strongest only oscillates
_WIDER = 1.2  # the two filters between which a dimension is measured
_GROWING = 1.05  # from one filter to the other
_ONE_MODE = 1.15  # a central charge below this is 1
_POLARIZED = 0.01  # pseudospin a rung


@dataclass(frozen=True)
class Structure:
    """What the Hamiltonian's form says, before any state is known.

    ``band_gap`` is that of the one-body terms, which are all there is if it is ``free``. It is ``isotropic`` if
    only a uniform field singles out a pseudospin axis. ``spin_axis`` is that of a conserved pseudospin.
    """

    filling: Fraction
    every: int = 1
    hopping: float = 1.0
    band_gap: float = 0.0
    free: bool = False
    wires: bool = False
    isotropic: bool = False
    spin_axis: tuple[float, ...] | None = None

    def locking(self, stiffness: float) -> float:
        """The dimension of the umklapp that would lock the density alone, at this Luttinger parameter K."""
        return 2 * stiffness * (2 * self.filling * self.every).denominator ** 2

    def pair_locking(self, stiffness: float) -> float:
        """The same for a liquid of pairs, of which there are half as many."""
        return stiffness * (self.filling * self.every).denominator ** 2 / 2


def filter_reach(length: float) -> int:
    return int(4 * _WIDER * length)


def string_decay(correlators: Array, length: float) -> StringDecay:
    """``correlators[r − 1]`` is a matrix over the ends (1, Jx, Jy, Jz). A smooth filter removes what oscillates."""
    distances = np.arange(1, len(correlators) + 1)

    def filtered(width: float) -> Array:
        weights = distances**4 * np.exp(-((distances / width) ** 2))
        mean = np.tensordot(weights / weights.sum(), correlators, 1)
        return np.asarray((mean + mean.T) / 2)

    near, far = filtered(length), filtered(_WIDER * length)
    axes = np.linalg.eigh(far[1:, 1:])[1].T
    ends = np.block([[np.ones(1), np.zeros(3)], [np.zeros((3, 1)), axes]])
    first, second = (np.diag(ends @ matrix @ ends.T) for matrix in (near, far))
    # One that changes its sign or grows oscillates slowly, as between two unequal Fermi seas.
    steady = (
        (first * second > 0)
        & (np.abs(second) > _ABSENT * np.abs(second).max())
        & (np.abs(second) < _GROWING * np.abs(first))
    )
    plain, *spins = (
        float(np.log(a / b) / np.log(_WIDER) / 2) if kept else None
        for a, b, kept in zip(first, second, steady, strict=True)
    )
    return StringDecay(plain, spins, axes.tolist())


def _dimensions(decay: StringDecay) -> Array:
    return np.array([np.inf if value is None else value for value in (decay.plain, *decay.spins)])


def _lead(decay: StringDecay, structure: Structure) -> float:
    """By how much the strings that could order fall faster than they may. Negative if one of them is winning.

    Strings that a continuous symmetry turns into each other cannot order, so it is safe for them to be slowest.
    """
    plain, *spins = dimensions = _dimensions(decay)
    lead = dimensions.min() - _FREE_STRING
    if structure.isotropic:
        return float(min(plain, 1.0) - np.mean(np.minimum(spins, 1.0)))
    if structure.spin_axis:
        along = int(np.argmax(np.abs(np.array(decay.axes) @ structure.spin_axis)))
        across = np.mean(np.minimum(np.delete(spins, along), 1.0))
        return float(max(lead, min(plain, spins[along], 1.0) - across))
    return float(min(lead, 1.0))


def entropy_slope(points: Sequence[SeriesPoint]) -> float:
    """The central charge from the ends of the last three points, however rough."""
    trend = Trend.of(points, lambda point: point.entropy)
    return 6 * (trend.last - trend.values[0]) / max(float(np.log(trend.lengths[-1] / trend.lengths[0])), 0.1)


def _is_polarized(points: Sequence[SeriesPoint], axis: tuple[float, ...]) -> bool:
    before, last = (abs(float(np.dot(point.polarization, axis))) for point in points[-2:])
    return last > _POLARIZED and abs(last - before) < last / 3


def _partly_filled_wires(points: Sequence[SeriesPoint], structure: Structure) -> tuple[float, float] | None:
    """The two wires' fillings, unless one is empty or full."""
    axis, mean = structure.spin_axis, float(structure.filling)
    moment = (
        abs(float(np.dot(points[-1].polarization, axis))) if axis and _is_polarized(points, axis) else 0.0
    )
    return (mean - moment, mean + moment) if moment < min(mean, 1 - mean) - _POLARIZED else None


def _is_simple(filling: float) -> bool:
    return abs(Fraction(filling).limit_denominator(4) - filling) < _POLARIZED


def is_paired(point: SeriesPoint) -> bool:
    """Whether the plain string orders without oscillating. That of a Mott insulator follows its atoms."""
    decay = point.string_decay
    return bool(decay and decay.plain is not None and decay.plain < _FREE_STRING / 2)


def why_stable(points: Sequence[SeriesPoint], structure: Structure) -> str | None:
    """What keeps single fermions gapless at every length; None if nothing is known to."""
    if structure.free:
        return None if structure.band_gap else "its bands, which are known exactly, are partly filled"
    stiffness = points[-1].luttinger_parameter
    if stiffness is None:
        return None
    if structure.wires and (fillings := _partly_filled_wires(points, structure)):
        equal = fillings[0] == fillings[1]
        locked = (
            2 * structure.pair_locking(stiffness) < MARGINAL + MARGIN
            if equal
            else all(map(_is_simple, fillings))
        )
        return None if locked else "it is two separate wires, and umklapp is irrelevant on one or both"
    if structure.locking(stiffness) < MARGINAL + MARGIN:
        return None
    if entropy_slope(points) < _ONE_MODE and Trend.of(points, lambda point: point.best_string).fades(0.35):
        return "it has one band of fermions, on which umklapp is irrelevant"
    if structure.spin_axis and _is_polarized(points, structure.spin_axis):
        return "a conserved pseudospin is polarized, so the two Fermi seas differ and cannot pair"
    decays = [point.string_decay for point in points[-2:] if point.string_decay]
    if len(decays) < 2 or (
        structure.pair_locking(stiffness) + _FREE_STRING < MARGINAL + MARGIN and _is_odd(structure)
    ):
        return None
    before, last = (_lead(decay, structure) for decay in decays)
    if last > _SCATTER + max(before - last, 0):
        return "every coupling that could order a string is irrelevant"
    return None


def _is_odd(structure: Structure) -> bool:
    """Whether an umklapp can move an odd number of fermions across the Fermi sea, and so involve the pseudospin."""
    return (structure.filling * structure.every).denominator % 2 == 1


def slowest_string(point: SeriesPoint, structure: Structure) -> tuple[list[float] | None, float] | None:
    """The end of the string that is on its way to order (None for a plain one), and its dimension."""
    if not (decay := point.string_decay) or _lead(decay, structure) > -_SCATTER:
        return None
    index = int(np.argmin(dimensions := _dimensions(decay)))
    return decay.axes[index - 1] if index else None, float(dimensions[index])
