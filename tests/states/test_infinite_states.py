"""Infinite states against free fermions, whose correlators follow from one band."""

import numpy as np
import pytest
from scipy.linalg import expm

import pairhop
from pairhop import InputError, ground_state, term

STRONG, WEAK, RING = 1.0, 0.4, 120


def dimerized(strong, weak, field=0.0):
    hops = (
        term(f"{leg}†({j}) {leg}({j + 1})", -t, conjugate=True, every=2)
        for leg in "ab"
        for j, t in enumerate((strong, weak))
    )
    return sum(hops) + term("N(0)", field, every=2)


def one_body(strong, weak, field=0.0):
    hops = np.roll(np.diag(np.tile([-strong, -weak], RING // 2)), 1, axis=1)
    return hops + hops.T + np.diag(np.tile([field, 0], RING // 2))


@pytest.fixture(scope="module")
def insulator():
    orbitals = np.linalg.eigh(one_body(STRONG, WEAK))[1][:, : RING // 2]
    return ground_state(hamiltonian=dimerized(STRONG, WEAK), filling="1/2", bond_dim=48), orbitals


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_a_dimerized_ladder_has_its_bands_gap_and_energy(unit):
    found = pairhop.gap(hamiltonian=unit * dimerized(STRONG, WEAK), filling="1/2", bond_dims=[16, 32, 48])
    band = np.linalg.eigvalsh(one_body(STRONG, WEAK))
    assert found.energy_per_rung / unit == pytest.approx(2 * band[: RING // 2].sum() / RING, abs=1e-6)
    assert abs(found.gap / unit - (STRONG - WEAK)) < found.gap_error / unit < 2e-3
    assert found.phase == "trivial" and found.converged


def test_correlators_and_entanglement_are_those_of_the_filled_band(insulator):
    state, orbitals = insulator
    exact, rungs = orbitals @ orbitals.T, np.arange(-3, 8)
    assert np.allclose(state.correlator("b†", "b", -3, rungs), exact[-3, rungs], atol=2e-4)
    assert state.expectation(state.hamiltonian) == pytest.approx(state.energy, abs=1e-8)
    assert state.expectation(term("a†(1) a(2)", every=2)) == pytest.approx(exact[1, 2] / 2, abs=1e-5)
    string = np.linalg.det(np.eye(5) - 2 * exact[1:6, 1:6] + 0j) ** 2
    assert state.correlator("parity", "parity", 1, 5, string="parity") == pytest.approx(string, abs=1e-4)
    assert state.correlator("parity", "parity", 0, 5, string="parity") == pytest.approx(
        np.linalg.det(np.eye(6) - 2 * exact[:6, :6]) ** 2, abs=1e-4
    )
    for cut in (0, 1):
        z = np.clip(np.linalg.eigvalsh(exact[cut : cut + 60, cut : cut + 60]), 1e-16, 1 - 1e-16)
        assert state.entropy(cut) == pytest.approx(-np.sum(z * np.log(z) + (1 - z) * np.log(1 - z)), abs=1e-3)
    shots = state.snapshots(20_000, rungs=3)
    assert np.mean(shots[:, 0, 0] * shots[:, 0, 1]) == pytest.approx(0.25 - exact[0, 1] ** 2, abs=0.003)


def test_a_quench_and_its_echo_follow_the_orbitals(insulator):
    state, orbitals = insulator
    further = term("a†(0) a(2)", 0.3, conjugate=True) + term("b†(0) b(2)", 0.3, conjugate=True)
    second = np.roll(np.eye(RING), 2, axis=1)
    moved = expm(-0.6j * (one_body(0.7, 0.7, 1.0) + 0.3 * (second + second.T))) @ orbitals
    later = state.evolve(0.6, dimerized(0.7, 0.7, 1.0) + further, bond_dim=48)
    assert np.allclose(later.correlator("a†", "a", 0, range(4)), (moved.conj() @ moved.T)[0, :4], atol=2e-3)
    assert state.overlap(later) == pytest.approx(
        abs(np.linalg.det(orbitals.T @ moved)) ** (2 / RING), abs=1e-3
    )


def test_the_papers_point_has_the_string_order_of_long_ladders():
    state = ground_state(bond_dim=48)
    strings = np.abs([state.correlator("Jx", "Jx", i, i + 48, string="parity") for i in range(3)])
    assert strings.mean() == pytest.approx(0.039, abs=0.006)  # TeNPy, 96 rungs
    assert abs(state.energy + 1.24651) < state.energy_error < 1e-3
    driven = state.evolve(periods=2, bond_dim=48)
    assert driven.overlap(state) > 0.99 and driven.energy == pytest.approx(state.energy, abs=0.02)
    with pytest.raises(InputError, match="finite state"):
        state.apply("a(0)")


@pytest.mark.parametrize(("interaction", "field", "energy"), [(0, 0.1, -1.27483), (4, 0.05, -0.5737)])
def test_a_ferromagnet_that_is_an_eigenstate_is_not_taken_for_the_ground_state(interaction, field, energy):
    """Free bands; and Lieb and Wu's energy, which so weak a field lowers by less than the error."""
    state = ground_state(
        interaction=0, interleg_interaction=interaction, rung_hopping=field, filling="1/2", bond_dim=24
    )
    assert abs(state.energy - energy) < state.energy_error < 0.02
