"""Two dimerized legs that hardly touch: their bands cross, and a search that follows one must find the other."""

from fractions import Fraction

import numpy as np
import pytest

import pairhop
from pairhop import term
from pairhop.algorithms.excitations.bands import Bands, BandShape, ExcitationOptions
from pairhop.linalg.charges import u1_part
from pairhop.operators.scales import band_curvature, band_velocity

REPULSION = 1e-6  # so that the free bands are not used


def leg(name, strong, weak, twist):
    turn = np.exp(1j * twist) if twist else 1
    return sum(
        term(f"{name}†({j}) {name}({j + 1})", -hop * turn, conjugate=True, every=2)
        for j, hop in enumerate((strong, weak))
    )


def band(momenta, strong, weak, twist):
    return np.abs(strong + weak * np.exp(2j * (np.asarray(momenta) + twist)))


def dimerized(a, b):
    return leg("a", *a) + leg("b", *b)


def solved(free, **settings):
    hamiltonian = free + term("na(0) nb(0)", REPULSION)
    return pairhop.gap(hamiltonian=hamiltonian, drive="none", filling=Fraction(1, 2), **settings)


def exact_gap(*legs):
    return min(abs(strong) - abs(weak) for strong, weak, _ in legs)


def seeded_legs(seed):
    rng = np.random.default_rng(seed)
    gaps, strong = rng.uniform(0.3, 0.45) + rng.uniform(-0.06, 0.06, 2), rng.uniform(0.5, 0.7)
    twisted, reversed_ = (1, 1 - gaps[1], rng.uniform(-0.8, 0.8)), (1, gaps[1] - 1, 0)
    return (strong, strong - gaps[0], 0), twisted if seed % 3 else reversed_


@pytest.mark.slow
def test_a_band_that_crosses_below_a_flat_one():
    legs = (0.5, 0.1, 0), (1, 0.65, 0.6)
    found = solved(dimerized(*legs), bond_dims=[12, 24, 48])
    assert abs(found.gap - 0.35) < found.gap_error < 1e-3
    added = next(branch for branch in found.dispersion if branch.charge == 1)
    lowest = np.min([band(added.momenta, *one) for one in legs], axis=0)
    assert added.energies == pytest.approx(lowest, abs=5e-3)


@pytest.mark.parametrize(
    ("a", "b", "bond_dim"),
    [
        pytest.param((0.6, 0.27, 0), (1, 0.737, 0.563), 16, id="a narrow valley between two points"),
        pytest.param((0.75, 0.556, 0), (1, 0.838, 0.046), 32, id="a valley just past the zone's edge"),
        pytest.param((0.75, 0.556, 0), (1, 0.838, -0.046), 32, id="and just before it"),
        *((*seeded_legs(seed), 16) for seed in range(5)),
        *(
            pytest.param(*seeded_legs(seed), 16, marks=pytest.mark.slow)
            for seed in range(5, 40)
            if seed != 15
        ),
    ],
)
def test_the_lower_legs_valley_is_found(a, b, bond_dim):
    (point,) = solved(dimerized(a, b), bond_dim=bond_dim).series
    assert [point.delta_plus, point.delta_minus] == pytest.approx([exact_gap(a, b)] * 2, abs=3e-3)


def staggered(name, hop, offset):
    potential = term(f"n{name}(0)", offset, every=2) + term(f"n{name}(1)", -offset, every=2)
    return term(f"{name}†(0) {name}(1)", -hop, conjugate=True) + potential


@pytest.mark.parametrize(
    ("hop", "twist", "offsets"),
    [(0.36585, -0.06077, (0.57008, 0.56841)), (0.485, 0.0626, (0.57374, 0.57319))],
)
@pytest.mark.slow
def test_an_error_bar_below_the_solvers_residual_still_holds(hop, twist, offsets):
    hamiltonian = staggered("a", hop, offsets[0]) + staggered("b", np.exp(1j * twist), offsets[1])
    found = solved(hamiltonian, bond_dims=[16, 32, 48])
    assert abs(found.gap - min(offsets)) < found.gap_error < 4e-4


@pytest.mark.slow
def test_the_dispersion_does_not_follow_a_steep_band_out_of_its_valley():
    steep = staggered("b", 1, 0.5577) + term("b†(0) b(3)", 0.6, conjugate=True)
    for branch in solved(staggered("a", 0.5583, 0.5614) + steep, bond_dims=[24, 48]).dispersion[:2]:
        flat = np.hypot(0.5614, 2 * 0.5583 * np.cos(branch.momenta))
        assert (branch.energies < flat + 0.01).all()


@pytest.mark.parametrize("seed", range(5))
def test_no_band_dips_further_than_its_shape_allows(seed):
    rng = np.random.default_rng(seed)
    hops = 1, rng.uniform(0.3, 0.97), rng.uniform(-1, 1)
    operator = leg("a", *hops)
    shape = BandShape(band_curvature(operator), band_velocity(operator), exact_gap(hops))
    assert shape.velocity == pytest.approx(hops[0] + hops[1])
    for first, width in zip(rng.uniform(-2, 2, 200), rng.uniform(0.01, 0.8, 200), strict=True):
        energies = band(np.linspace(first, first + width, 101), *hops)
        lower, upper = sorted(energies[[0, -1]])
        assert lower - energies.min() <= shape.dip(width, upper - lower, sharp=True) + 1e-12


def test_a_flat_cluster_of_high_levels_hides_no_low_one(monkeypatch):
    """Solved only to a share of its height, the block's last vector ends in that cluster for one start in ten."""
    ansatzes, begin = [], Bands.__init__
    monkeypatch.setattr(
        Bands, "__init__", lambda self, one, *more: ansatzes.append(one) or begin(self, one, *more)
    )
    solved(dimerized(*(legs := seeded_legs(15))), bond_dim=16, threads=1)
    added = next(one for one in ansatzes if u1_part(one.charge, 0) == 1)
    higher = Bands(added, ExcitationOptions()).followed(0.8).vectors[:1]
    found = [
        Bands(added, ExcitationOptions(seed=seed), lambda _: higher).search(0.0, 2) for seed in range(40)
    ]
    assert found == pytest.approx([exact_gap(*legs)] * 40, abs=3e-3)
