"""The gap is the lowest of a band's several minima, wherever that lies in the zone."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import pairhop
from pairhop import term
from pairhop.algorithms.excitations.bands import Bands, ExcitationOptions
from pairhop.algorithms.ground_state.series import BondSeries, SeriesOptions
from pairhop.algorithms.store import Store
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.overlaps import BondOverlaps
from pairhop.progress import silent

TWO_MINIMA = [-0.03, 0, 1]  # the higher one lies on the grid, and the lower one between its points
SEEDED = np.random.default_rng(0).uniform(-1, 1, (4, 4)).tolist()
REPULSION = 1e-3  # so that the free bands are not used


def insulator(hops):
    """A full, narrow band on leg b below a wide one on leg a, as keywords; and its gap to first order."""
    k = np.linspace(-np.pi, np.pi, 4001)
    wide, narrow = (
        sum(2 * (t * np.exp(1j * k * d)).real for d, t in enumerate(hops, 1)),
        -0.5 - 0.2 * np.cos(k),
    )
    lift = 0.3 - wide.min()
    hamiltonian = (
        sum(term(f"a†(0) a({d})", t, conjugate=True) for d, t in enumerate(hops, 1) if t)
        + term("b†(0) b(1)", -0.1, conjugate=True)
        + term("a†(0) b(0)", 0.1, conjugate=True)
        + term("na(0)", lift)
        + term("nb(0)", -0.5)
        + term("na(0) nb(0)", REPULSION)
    )
    middle, apart = (wide + lift + narrow) / 2, np.hypot((wide + lift - narrow) / 2, 0.1)
    gap = ((middle + apart).min() - (middle - apart).max() + REPULSION) / 2
    return {"hamiltonian": hamiltonian, "drive": "none", "filling": "1/2"}, gap


def test_a_band_insulators_neutral_gap_is_a_fermion_and_a_hole():
    ladder, gap = insulator(TWO_MINIMA)
    found = pairhop.gap(bond_dim=8, **ladder)
    assert found.neutral_gap == pytest.approx(2 * gap, abs=2e-3)
    assert found.series[0].neutral_gap > 2 * gap + 0.01 and "a hole far apart cost less" in str(found)


def test_one_bond_dimension_finds_the_minimum_between_the_points():
    ladder, gap = insulator(TWO_MINIMA)
    assert pairhop.gap(bond_dim=8, **ladder).gap == pytest.approx(gap, abs=2e-4)


@pytest.mark.slow
def test_a_series_finds_the_minimum_between_the_points():
    ladder, gap = insulator(TWO_MINIMA)
    found = pairhop.gap(**ladder)
    assert abs(found.gap - gap) < found.gap_error < 1e-3


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_a_neutral_level_that_no_density_wave_reaches_is_found(seed):
    """On the Hubbard chain it is odd under reflection. The lowest even one lies at 0.0866."""
    hubbard = {"interaction": 0, "interleg_interaction": 2, "drive": "none", "filling": "1/2"}
    assert 0 < pairhop.gap(bond_dim=100, seed=seed, **hubbard).neutral_gap < 0.033


@cache
def series_of(*dims):
    series = BondSeries(pairhop.effective().operator, Fraction(1, 3), SeriesOptions(), Store())
    series.begin(Truncation(dims[0]), silent)
    for dim in dims:
        series.advance(Truncation(dim), "", silent, measured=False)
    return series.all_trials


def ansatz_of(trial, charge):
    basis = trial.ansatz.basis
    return Quasiparticles(basis.mpo, trial.ground, basis.conserved.sectors_with(charge)[0], odd=bool(charge))


def lowest(ansatz, momentum, seed=0, levels=1):
    rng = np.random.default_rng(seed)
    return ansatz.lowest(momentum, np.array([ansatz.noise(rng) for _ in range(levels)]), 1e-3)


@pytest.mark.parametrize(("charge", "momentum"), [(0, 0.3), (1, np.pi / 3)])
def test_the_block_has_the_lowest_levels_of_the_dense_matrix(charge, momentum):
    ansatz = ansatz_of(series_of(8)[0], charge)
    phase = complex(np.exp(3j * momentum))
    matrix = np.array([ansatz._apply(unit, phase, 1e-9) for unit in np.eye(ansatz.size, dtype=complex)])
    found = lowest(ansatz, momentum, levels=4).values
    assert found[:3] == pytest.approx(np.linalg.eigvalsh(matrix)[:3], abs=1e-4)


@pytest.mark.parametrize("charge", [0, 1])
def test_a_warm_start_on_a_higher_level_still_ends_on_the_lowest(charge):
    ansatz = ansatz_of(series_of(24, 48)[0], charge)
    right = lowest(ansatz, np.pi / 3, levels=3)
    bands = Bands(ansatz, ExcitationOptions(), warm_start=lambda _: right.vectors[1:])
    assert right.values[1] > right.values[0] + 0.005
    assert bands.search(np.pi / 3) == pytest.approx(right.values[0], abs=2e-3)


@pytest.mark.parametrize(("charge", "momentum"), [(0, 0.0), (1, np.pi / 3), (-1, 0.8)])
def test_an_excitation_is_carried_to_larger_bonds(charge, momentum):
    trials = series_of(24, 48)
    (small, large), (narrow, wide) = (
        (ansatz_of(one, charge) for one in trials),
        (t.ground.state for t in trials),
    )
    wanted, known = (lowest(one, momentum).vectors[0] for one in (large, small))
    carried = large.carried(small, known, momentum, BondOverlaps.between(narrow, wide))
    assert abs(np.vdot(wanted, carried)) > 0.85 * np.linalg.norm(carried)
    again = small.carried(small, known, momentum, BondOverlaps.between(narrow, narrow))
    assert abs(np.vdot(known, again)) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_a_neutral_energy_is_free_of_the_error_of_the_sums():
    ansatz = ansatz_of(series_of(24, 48, 120)[-1], 0)
    found = [lowest(ansatz, 0.0, seed) for seed in range(3)]
    exact = ansatz.lowest(0.0, found[0].vectors, 1e-5).values[0]
    assert all(-1e-6 < levels.values[0] - exact < 2e-5 for levels in found)


def no_restart(event):
    assert "restart" not in event


@pytest.mark.slow
@pytest.mark.parametrize(
    "ladder", [{"bond_dim": 400}, {"interaction": -1.75, "filling": "1/2", "bond_dims": [64, 128, 256]}]
)
def test_large_bonds_converge_without_a_restart(ladder):
    assert pairhop.gap(progress=no_restart, **ladder).converged


@pytest.mark.slow
def test_bonds_on_which_whole_steps_overshoot():
    found = pairhop.gap(progress=no_restart, bond_dim=600)
    assert found.converged and found.gap == pytest.approx(0.08219, abs=2e-5)
    assert (
        found.neutral_gap == pytest.approx(0.00097, abs=1e-4) and found.series[0].excitations.iterations < 500
    )


@pytest.mark.slow
def test_close_levels_at_a_large_bond_dimension():
    found = pairhop.gap(interaction=-1.7, filling="1/4", bond_dims=[64, 128, 256], parity_wall=True)
    assert found.gap == found.parity_wall.gap and found.mps_gap_error < 1e-3


@pytest.mark.parametrize(
    ("ladder", "gap", "within"),
    [({}, 0.082, 0.001), ({"pair_hopping": 1.8}, 0.455, 0.003)],  # from open ladders, and from other solvers
)
@pytest.mark.slow
def test_a_wall_between_the_parities_costs_the_gap(ladder, gap, within):
    found = pairhop.gap(bond_dims=[16, 32, 64], parity_wall=True, **ladder)
    assert abs(found.parity_wall.gap - gap) < within + found.parity_wall.error
    assert (found.gap, found.mps_gap_error) == (found.parity_wall.gap, found.parity_wall.error)


def test_a_ladder_that_breaks_no_parity_has_no_such_wall():
    found = pairhop.gap(bond_dims=[8, 16], interaction=0, parity_wall=True)
    assert found.parity_wall is None and "left out" in found.notes[-1]


@pytest.mark.parametrize("dims", [[12, 13], [12, 13, 14]])
def test_a_narrow_series_claims_no_error(dims):
    """Its slope would give one that is far smaller than the distance from 0.082."""
    found = pairhop.gap(bond_dims=dims, level_spectroscopy=False)
    assert (found.phase, found.gap, found.gap_error) == ("unresolved", found.series[-1].gap, None)
    assert "narrow" in found.evidence[0] and f"at χ = {dims[-1]}" in found.headline()


@pytest.mark.parametrize("dims", [[24], [16, 32]])
def test_an_ordered_state_claims_no_error_before_its_walls_are_followed(dims):
    found = pairhop.gap(interaction=4, drive="none", filling="1/2", bond_dims=dims)
    assert found.gap > 0.7796 + 0.05 and found.gap_error is None  # the Bethe ansatz has two walls
    assert "domain walls" in " ".join(found.evidence)


@pytest.mark.slow
def test_a_search_on_smaller_bonds_finds_the_same_gap():
    guided, whole = pairhop.gap(bond_dim=80), pairhop.gap(bond_dim=80, momenta=5)
    assert guided.gap == pytest.approx(whole.gap, abs=1e-4)
    assert [found.dispersion[0].bond_dim for found in (guided, whole)] == [24, 80]


@pytest.mark.slow
@pytest.mark.parametrize(
    "hops",
    [
        [-0.1 - 0.9j, -0.7 + 0.4j, -0.8 + 0.9j],
        [-0.6 + 0.7j, -0.4 - 0.7j, -0.6 + 0.3j, 0.6 + 1j],
        *SEEDED[:2],
        SEEDED[3],
    ],
)
def test_bands_with_many_minima(hops):
    ladder, gap = insulator(hops)
    found = pairhop.gap(**ladder)
    assert found.kind == "band insulator" and abs(found.gap - gap) < found.gap_error < 1e-3


@pytest.mark.slow
def test_a_transfer_matrix_with_many_values_of_one_modulus_is_injective():
    ladder, gap = insulator(SEEDED[2])
    found = pairhop.gap(**ladder)
    assert found.kind == "band insulator" and abs(found.gap - gap) < found.gap_error < 1e-3
    assert all(point.correlation_length and not point.diagnostic for point in found.series)


@pytest.mark.slow
def test_a_series_without_small_bonds_searches_the_zone_once():
    found = pairhop.gap(bond_dims=[26, 36], level_spectroscopy=False)
    first, second = (point.excitations.iterations for point in found.series)
    assert found.dispersion[0].bond_dim == 26 and second < first / 2


@pytest.mark.slow
def test_the_domain_walls_error_covers_a_series_that_turns():
    """It rises from χ = 24 to 48, and then falls: to 0.19489 at 192, 0.19476 at 384, and about 0.1946."""
    found = pairhop.gap(pair_hopping=-1.25)
    assert found.gap == found.parity_wall.gap and abs(found.gap - 0.1946) < found.gap_error < 1e-3


def test_the_rings_error_covers_a_band_with_further_hopping():
    """At χ = 192 the domain wall costs 0.0485 ± 0.0022, and the fermion 0.0492 ± 0.0039."""
    further = term("a†(0) a(2)", 0.3, conjugate=True) + term("b†(0) b(2)", 0.3, conjugate=True)
    hamiltonian = pairhop.effective(interaction=-1.1).operator + further
    found = pairhop.gap(hamiltonian=hamiltonian, filling="1/2", precision=0.02, bond_dims=[6, 8])
    assert abs(found.ring_gap - 0.049) < found.ring_gap_error < 0.015
