"""Where two levels of a ring cross as a parameter changes, in the limit of long rings."""

from collections.abc import Sequence

import numpy as np

from pairhop.analysis.estimate import Estimate
from pairhop.analysis.extrapolation import in_size
from pairhop.linalg.arrays import Array


def _root(places: Array, values: Array, near: float) -> float:
    roots: Array = np.polynomial.Polynomial.fit(places, values, len(places) - 1).roots()
    return float(roots[np.argmin(np.abs(roots - near))].real) if len(roots) else near


def crossing(
    places: Sequence[float], differences: Array, rungs: Sequence[int], index: int
) -> Estimate[float]:
    """``differences[place, ring]`` changes its sign after the place ``index``, on the longest ring.

    Each ring's zero is that of a cubic through the nearest places, and its error is what a parabola gives otherwise.
    """
    x, middle = np.array(places), (places[index] + places[index + 1]) / 2
    others = [n for n in np.argsort(np.abs(x - middle)) if n not in (index, index + 1)]
    nearest = [index, index + 1, *others[:2]]
    roots = [_root(x[nearest], column[nearest], middle) for column in differences.T]
    rougher = _root(x[nearest[:-1]], differences[nearest[:-1], -1], middle) if others else None
    interpolation = abs(x[index + 1] - middle) if rougher is None else abs(rougher - roots[-1])
    limit = in_size(rungs, roots)
    return Estimate(limit.value, limit.error + interpolation)
