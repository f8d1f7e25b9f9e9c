"""The signatures and the orders of a set of snapshots, with errors from a bootstrap over blocks of shots.

This is the block bootstrap (Künsch, Ann. Stat. 17, 1217).
"""

from dataclasses import dataclass

import numpy as np

from pairhop.analysis.density import Density, density_moments
from pairhop.analysis.signatures import NAMES, Readings, Strings
from pairhop.linalg.arrays import Array

ORDERS = ("string_order", "parity_order", "local_order")
_BLOCKS = 1000  # of consecutive shots, so that a drift from one shot to the next counts in the errors
_RESAMPLES = 1000  # the errors are then good to 2 %
_NOISE = 4.0  # variances
_AT_ONCE = 2_000_000  # sites


@dataclass(frozen=True)
class Resampled:
    """Estimates as [sample, …]. The first sample is the data themselves.

    ``orders`` are [sample, order, distance − 1]: the mean over every pair of rungs that keeps clear of the ends.
    ``squares`` are [order, distance − 1]: the same mean of each pair's own value squared, less what noise could give.
    """

    signatures: Array
    orders: Array
    squares: Array
    density: Density


def with_errors(samples: Array) -> tuple[Array, Array]:
    return samples[0], samples[1:].std(axis=0, ddof=1)


def _by_distance(first: Array, last: Array) -> Array:
    """For each shot, the mean of first[i] last[i + d] at each d from 1 on."""
    length = first.shape[1]
    spectra = np.fft.rfft(first, 2 * length).conj() * np.fft.rfft(last, 2 * length)
    return np.asarray(np.fft.irfft(spectra)[:, 1:length] / np.arange(length - 1, 0, -1))


def _directly(first: Array, last: Array) -> Array:
    return np.column_stack([(first[:, :-d] * last[:, d:]).mean(axis=1) for d in range(1, first.shape[1])])


def _per_shot(shots: Array, strings: Strings, efficiency: float) -> Array:
    readings, inside = Readings.of(shots, efficiency), slice(strings.margin, strings.rungs - strings.margin)
    # A correction makes the factors grow along the ladder, and a transform would round the small ones away.
    correlate = _by_distance if np.abs(readings.through).max() < 1e4 else _directly
    ends = readings.ends()
    orders = (correlate(*(end[:, inside] for end in ends[order])) for order in ORDERS)
    return np.hstack([readings.signatures(strings), *orders, density_moments(shots, efficiency)])


def _squares(shots: Array, strings: Strings, efficiency: float) -> Array:
    """In these, an order that oscillates or is pinned to the sites cannot cancel."""
    ends, found = Readings.of(shots, efficiency).ends(), []
    for order in ORDERS:
        first, last = (end[:, strings.margin : strings.rungs - strings.margin] for end in ends[order])
        means = first.T @ last / len(shots)
        sure = means**2 - _NOISE * ((first**2).T @ last**2 / len(shots) - means**2) / len(shots)
        found.append([np.diagonal(sure, distance).mean() for distance in range(1, len(sure))])
    return np.array(found)


def resampled(shots: Array, strings: Strings, efficiency: float, rng: np.random.Generator) -> Resampled:
    """The shots are corrected for this ``efficiency``."""
    count = min(len(shots), _BLOCKS)
    block, sums = np.arange(len(shots)) * count // len(shots), None
    for part in np.array_split(np.arange(len(shots)), 1 + shots.size // _AT_ONCE):
        values = _per_shot(shots[part], strings, efficiency)
        sums = np.zeros((count, values.shape[1])) if sums is None else sums
        present, starts = np.unique(block[part], return_index=True)
        sums[present] += np.add.reduceat(values, starts)
    draws = np.vstack([np.ones(count), rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)])
    means = draws @ np.asarray(sums) / (draws @ np.bincount(block))[:, None]
    squares = _squares(shots[:: 1 + shots.size // _AT_ONCE], strings, efficiency)
    signatures, orders, moments = np.split(means, np.cumsum([len(NAMES), squares.size]), axis=1)
    density = Density.of(moments, strings.rungs, strings.margin)
    return Resampled(signatures, orders.reshape(-1, *squares.shape), squares, density)
