from fractions import Fraction

import numpy as np
import pytest

from pairhop.analysis.convexity import Bound, lowest_mixture, simplest_between, slopes_of_support
from pairhop.analysis.crossings import crossing
from pairhop.analysis.extrapolation import extrapolate, long_stretch_limit
from pairhop.analysis.strings import filter_reach, string_decay

FILLINGS = [Fraction(n, 12) for n in range(13)]


@pytest.mark.parametrize("seed", range(5))
def test_the_limit_of_particles_in_a_box(seed):
    limit, weight, offset = np.random.default_rng(seed).uniform([0.1, 10, 0], [2, 500, 40])
    lengths = [32, 64, 128]
    assert long_stretch_limit(
        lengths, [limit + weight / (n + offset) ** 2 for n in lengths]
    ) == pytest.approx(limit)


def test_the_common_tangent_of_a_double_well():
    known = {f: Bound(float((f - Fraction(1, 4)) ** 2 * (f - Fraction(2, 3)) ** 2 + 3 * f)) for f in FILLINGS}
    mixture = lowest_mixture(known, Fraction(1, 2))
    assert (mixture.low, mixture.high, mixture.bound.energy) == (
        Fraction(1, 4),
        Fraction(2, 3),
        pytest.approx(1.5),
    )
    convex = {f: Bound(float(f**2)) for f in FILLINGS}
    assert slopes_of_support(convex, Fraction(1, 2), 0.25) == pytest.approx((11 / 12, 13 / 12))
    assert simplest_between(Fraction(1, 3), Fraction(1, 2)) == Fraction(2, 5)


def test_a_strings_dimension_is_read_through_its_oscillations():
    r = np.arange(1, filter_reach(8) + 1)
    powers = (
        np.stack([r**-0.6, -(r**-1.0), -(r**-1.4), np.cos(2.1 * r) / r**0.5], axis=1)
        + (np.cos(2.1 * r) / r)[:, None]
    )
    found = string_decay(powers[:, :, None] * np.eye(4), 8)
    assert [found.plain, *found.spins[:2]] == pytest.approx([0.3, 0.5, 0.7], abs=0.01) and found.spins[
        2
    ] is None


def test_an_order_persists_or_vanishes_by_its_limit_and_not_its_size():
    small, slow, large = (
        extrapolate([1 / 8, 1 / 16, 1 / 32], values, 0.25)
        for values in ([0.031, 0.0305, 0.03], [0.5, 0.46, 0.42], [0.9, 0.64, 0.45])
    )
    assert (small.persists, slow.persists, large.persists) == (True, None, False)


@pytest.mark.parametrize("seed", range(5))
def test_a_crossing_lies_within_its_error(seed):
    place, bend, drift = np.random.default_rng(seed).uniform([1.1, -0.3, -3], [1.9, 0.3, 3])
    x, rungs = np.arange(4.0), np.array([6, 9, 12])
    distance = x[:, None] - place - drift / rungs**2
    found = crossing(x.tolist(), np.sinh(distance / 2) + bend * distance**2 / 2, rungs.tolist(), 1)
    assert abs(found.value - place) < found.error < 0.15
