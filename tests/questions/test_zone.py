"""The gap is the lowest of a band's several minima, wherever that lies in the zone."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import pairhop
from pairhop import term
from pairhop.algorithms.excitations.sectors import Excitations
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.basis import candidate_bases
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.overlaps import BondOverlaps
from pairhop.mps.infinite.search import Ansatz, probe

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


def test_a_minimum_that_is_found_late_is_no_trend(monkeypatch):
    search, calls = Excitations.valleys, []

    def blind_at_first(self, charge, *given, **named):
        calls.append(charge)
        return search(self, charge, *given, **named) if len(calls) > 3 else [0.0]

    monkeypatch.setattr(Excitations, "valleys", blind_at_first)
    (ladder, gap), told = insulator(TWO_MINIMA), []
    found = pairhop.gap(progress=told.append, **ladder)
    assert any("another minimum" in str(event) for event in told)
    assert abs(found.gap - gap) < found.gap_error < 1e-3
    assert found.dispersion[0].bond_dim == found.series[-2].bond_dim


@pytest.mark.parametrize("name", ["gap", "neutral_gap"])
def test_a_gap_that_rises_with_the_bonds_gets_a_second_start(name, monkeypatch):
    right, lowest, first = pairhop.gap(bond_dims=[16, 32]).series[-1], Quasiparticles.lowest, {}

    def stuck_above(self, *given):
        """The first search of each sector on the larger bonds."""
        transfer, pair = self.behind.transfer, lowest(self, *given)
        flux = transfer.shapes[0].fluxes[0]
        meant = transfer.shapes[0].rows.dim > 16 and (flux == 0) == (name == "neutral_gap")
        return replace(pair, value=pair.value + 0.05 * (meant and first.setdefault(flux, self) is self))

    monkeypatch.setattr(Quasiparticles, "lowest", stuck_above)
    found = pairhop.gap(bond_dims=[16, 32]).series[-1]
    assert first and getattr(found, name) == pytest.approx(getattr(right, name), abs=2e-4)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_neutral_level_that_no_density_wave_reaches_is_found(seed):
    """On the Hubbard chain it is odd under reflection. Noise alone ends on it, and the wave on 0.0866."""
    hubbard = {"interaction": 0, "interleg_interaction": 2, "drive": "none", "filling": "1/2"}
    assert pairhop.gap(bond_dim=100, seed=seed, **hubbard).neutral_gap == pytest.approx(0.0296, abs=0.004)


def test_the_wave_of_a_free_fermion_is_its_excitation():
    basis, rng = candidate_bases(pairhop.effective(interaction=0).operator)[1], np.random.default_rng(0)
    ground = probe(Ansatz(basis), Fraction(1, 3), 32, rng).ground
    ansatz = Quasiparticles(basis.mpo, ground, basis.fermion_charges(1)[0], odd=True)
    for momentum in (np.pi / 3, 0.95):
        wave = ansatz.created(momentum, rng)
        found = ansatz.lowest(momentum, rng.standard_normal(ansatz.size), 1e-3).vector
        assert abs(np.vdot(found, wave)) > 0.2 * np.linalg.norm(wave)


def state_and_scout(bond_dim, **ladder):
    descent = begin_search(pairhop.effective(**ladder).operator, Fraction(1, 3), bond_dim, 0, 1e-5, 300)
    trial = descent.grown(Truncation(bond_dim), 0)
    return trial.ansatz.basis, trial.ground, scout_for(trial).ground


@pytest.mark.parametrize(("charge", "momentum"), [(0, 0.0), (1, np.pi / 3), (-1, 0.8)])
def test_an_excitation_is_carried_to_larger_bonds(charge, momentum):
    basis, ground, scout = state_and_scout(80)
    sector, rng = basis.fermion_charges(charge)[0] if charge else 0, np.random.default_rng(0)
    large, small = (Quasiparticles(basis.mpo, one, sector, odd=bool(charge)) for one in (ground, scout))
    wanted, known = (
        one.lowest(momentum, rng.standard_normal(one.size), 1e-3).vector for one in (large, small)
    )
    carried = large.carried(small, known, momentum, BondOverlaps.between(scout.state, ground.state))
    assert abs(np.vdot(wanted, carried)) > 0.9 * np.linalg.norm(carried)
    again = small.carried(small, known, momentum, BondOverlaps.between(scout.state, scout.state))
    assert abs(np.vdot(known, again)) == pytest.approx(1, abs=0.01)


def test_a_neutral_energy_is_free_of_the_error_of_the_sums():
    basis, ground, _ = state_and_scout(120)
    ansatz, rng = Quasiparticles(basis.mpo, ground, 0, odd=False), np.random.default_rng(0)
    found = [ansatz.lowest(0.0, rng.standard_normal(ansatz.size), 1e-3) for _ in range(4)]
    exact = ansatz.lowest(0.0, found[0].vector, 1e-5).value
    assert all(-1e-6 < pair.value - exact < 2e-5 for pair in found)


def no_rival(event):
    assert "rival" not in event


@pytest.mark.slow
@pytest.mark.parametrize(
    "ladder", [{"bond_dim": 400}, {"interaction": -1.75, "filling": "1/2", "bond_dims": [64, 128, 256]}]
)
def test_large_bonds_come_to_rest_without_a_rival(ladder):
    assert pairhop.gap(progress=no_rival, **ladder).converged


@pytest.mark.slow
def test_bonds_on_which_whole_steps_overshoot():
    found = pairhop.gap(progress=no_rival, bond_dim=600)
    assert found.converged and found.gap == pytest.approx(0.08219, abs=2e-5)
    assert (
        found.neutral_gap == pytest.approx(0.00097, abs=1e-4) and found.series[0].excitations.iterations < 500
    )


@pytest.mark.slow
def test_close_levels_at_a_large_bond_dimension():
    found = pairhop.gap(interaction=-1.7, filling="1/4", bond_dims=[64, 128, 256], parity_wall=True)
    assert abs(found.gap - found.parity_wall.gap) < found.gap_error < 1e-3


@pytest.mark.parametrize(
    ("ladder", "gap", "within"),
    [({}, 0.082, 0.001), ({"pair_hopping": 1.8}, 0.455, 0.003)],  # from open ladders, and from other solvers
)
def test_a_wall_between_the_parities_costs_the_gap(ladder, gap, within):
    found = pairhop.gap(bond_dims=[16, 32, 64], parity_wall=True, **ladder)
    assert abs(found.parity_wall.gap - gap) < within + found.parity_wall.error
    assert found.parity_wall.error < found.gap_error


def test_a_ladder_that_breaks_no_parity_has_no_such_wall():
    found = pairhop.gap(bond_dims=[8, 16], interaction=0, parity_wall=True)
    assert found.parity_wall is None and "left out" in found.notes[-1]


@pytest.mark.parametrize("dims", [[24, 26], [24, 26, 28]])
def test_a_narrow_series_claims_no_error(dims):
    """Its slope would give one that is far smaller than the distance from 0.082."""
    found = pairhop.gap(bond_dims=dims)
    assert (found.phase, found.gap, found.gap_error) == ("unresolved", found.series[-1].gap, None)
    assert "narrow" in found.evidence[0] and f"at χ = {dims[-1]}" in found.headline()


@pytest.mark.parametrize("dims", [[24], [16, 32]])
def test_an_ordered_state_claims_no_error_before_its_walls_are_followed(dims):
    found = pairhop.gap(interaction=4, drive="none", filling="1/2", bond_dims=dims)
    assert found.gap > 0.7796 + 0.05 and found.gap_error is None  # the Bethe ansatz has two walls
    assert "domain walls" in found.evidence[1]


def test_a_search_on_smaller_bonds_finds_the_same_gap():
    scouted, whole = pairhop.gap(bond_dim=80), pairhop.gap(bond_dim=80, momenta=4)
    assert scouted.gap == pytest.approx(whole.gap, abs=1e-4)
    assert [found.dispersion[0].bond_dim for found in (scouted, whole)] == [48, 80]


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


def test_a_transfer_matrix_with_many_values_of_one_modulus_is_no_sum_of_states():
    ladder, gap = insulator(SEEDED[2])
    found = pairhop.gap(**ladder)
    assert found.kind == "band insulator" and abs(found.gap - gap) < found.gap_error < 1e-3
    assert all(point.correlation_length and not point.doubt for point in found.series)
