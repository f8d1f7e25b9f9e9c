"""Truncated power series in non-commuting letters.

Element n of a series holds the coefficients of all words of length n, as an array [..., letters**n].
Leading axes, such as time, are carried along.
"""

import math

import numpy as np

from pairhop.linalg.arrays import Array

Series = list[Array]


def outer(first: Array, second: Array) -> Array:
    product = first[..., :, None] * second[..., None, :]
    return np.asarray(product.reshape(*product.shape[:-2], -1))


def multiply(first: Series, second: Series) -> Series:
    depth = min(len(first), len(second))
    return [np.asarray(sum(outer(first[k], second[n - k]) for k in range(n + 1))) for n in range(depth)]


def scale(series: Series, factor: float | Array) -> Series:
    return [factor * level for level in series]


def _power_series(series: Series, coefficients: list[float]) -> Series:
    """Σ cₖ xᵏ by Horner's rule, where x is the series without its constant."""
    small = [0 * series[0], *series[1:]]
    result = scale(small, 0.0)
    for coefficient in reversed(coefficients):
        result = multiply(small, result)
        result[0] = result[0] + coefficient
    return result


def exp(series: Series) -> Series:
    """For a series whose constant is 0."""
    return _power_series(series, [1 / math.factorial(k) for k in range(len(series))])


def log(series: Series) -> Series:
    """For a series whose constant is 1."""
    return _power_series(series, [0.0] + [(-1) ** (k + 1) / k for k in range(1, len(series))])
