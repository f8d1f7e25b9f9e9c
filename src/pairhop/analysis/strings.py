"""The scaling dimensions of the strings, from how their correlators fall below the correlation length."""

from dataclasses import dataclass

import numpy as np

from pairhop.linalg.arrays import Array

FREE_STRING = 0.5  # the dimension of every string of free fermions
_ABSENT = 0.01  # a string this much weaker than the strongest only oscillates
_WIDER = 1.2  # the two filters between which a dimension is measured
_GROWING = 1.05  # from one filter to the other


@dataclass(frozen=True)
class StringDecay:
    """The dimensions x with which the string falls as r^(−2x) below ξ, without oscillating.

    ``plain`` is for ends without pseudospin, and ``spins`` for ends along the ``axes``. None: no such string.
    """

    plain: float | None
    spins: list[float | None]
    axes: list[list[float]]

    @property
    def dimensions(self) -> Array:
        """The plain one first. A string that falls faster than 1/r², or is absent, counts as 1."""
        return np.array([1.0 if value is None else min(value, 1.0) for value in (self.plain, *self.spins)])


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
