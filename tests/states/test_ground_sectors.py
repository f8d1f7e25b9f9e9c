"""A solver must not rest in the wrong sector of a conserved quantity, nor doubt a state that is right."""

import warnings

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import pairhop
from pairhop import InputError, term

HUBBARD = {"interaction": 0, "drive": "none", "interleg_interaction": -4, "filling": "1/3"}


def bethe_energy(field, u=1.0, density=2 / 3):
    """Per site, of the attractive Hubbard chain with U = −4u: a sea of pairs and one of single fermions."""
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def kernel(width, distance):
        return width / np.pi / (distance**2 + width**2)

    def integrals(singles, pairs):
        k, dk, lam, dlam, one = singles * nodes, singles * weights, pairs * nodes, pairs * weights, np.eye(60)
        mixed, root = kernel(u, np.sin(k)[:, None] - lam), np.sqrt(1 - (lam + 1j * u) ** 2)
        matrix = np.block(
            [
                [one, np.cos(k)[:, None] * mixed * dlam],
                [mixed.T * dk, one + kernel(2 * u, lam[:, None] - lam) * dlam],
            ]
        )
        rho, sigma = np.split(
            np.linalg.solve(matrix, np.append(np.full(60, 0.5), (1 / root).real) / np.pi), 2
        )
        energy = dk @ ((-2 * np.cos(k) - field / 2) * rho) - 4 * dlam @ (root.real * sigma)
        return dk @ rho + 2 * dlam @ sigma, energy

    def energy(singles):
        return integrals(singles, brentq(lambda pairs: integrals(singles, pairs)[0] - density, 1e-6, 20))[1]

    return minimize_scalar(energy, bounds=(0, 1.5), method="bounded").fun


@pytest.mark.parametrize(
    ("axis", "field", "bond_dim"),
    [("z", 1.6, 32)]
    + [
        pytest.param(*case, 96, marks=pytest.mark.slow)
        for case in [("z", 1.3), ("z", 1.43), ("z", 1.6), ("x", -1.5), ("y", 1.7), ("z", 2.5)]
    ],
)
def test_a_field_above_the_spin_gap_polarizes_the_infinite_ladder(axis, field, bond_dim):
    state = pairhop.ground_state(terms=term(f"J{axis}(0)", field), bond_dim=bond_dim, **HUBBARD)
    assert state.converged and 0 < state.energy - bethe_energy(abs(field)) < state.energy_error
    assert (abs(state.expectation(term(f"J{axis}(0)"))) > 0.01) == (abs(field) > 2 * 0.6908)


@pytest.mark.slow
def test_a_polarization_too_small_for_the_bonds_counts_in_the_error():
    state = pairhop.ground_state(terms=term("Jz(0)", 1.4), **HUBBARD)
    assert state.energy - bethe_energy(1.4) < state.energy_error < 1e-3
    assert not pairhop.gap(terms=term("Jz(0)", 1.4), bond_dims=[24, 48, 96], **HUBBARD).converged
    assert pairhop.gap(terms=term("Jz(0)", 1.6), bond_dims=[24, 48, 96], **HUBBARD).phase == "gapless"


@pytest.mark.parametrize(
    ("repulsion", "field", "bond_dim", "energy"),
    [(8, 9, 32, -0.250746), pytest.param(4, 1.8, 96, -0.470408, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_a_field_melts_a_density_wave_before_a_whole_fermion_gains_energy(repulsion, field, bond_dim, energy):
    """Two separate wires at half filling, with the energies of the XXZ chain's Bethe ansatz."""
    wires = {"interaction": repulsion, "drive": "none", "filling": "1/2", "terms": term("Jz(0)", field)}
    state = pairhop.ground_state(bond_dim=bond_dim, **wires)
    assert (
        abs(state.energy - energy) < state.energy_error < 0.005 and state.expectation(term("Jz(0)")) < -0.005
    )


@pytest.mark.slow
@pytest.mark.parametrize(("field", "stable"), [(51.8, True), (52.4, False)])
def test_a_nearly_classical_density_wave_knows_when_it_is_unstable(field, stable):
    """The Bethe ansatz has its critical field between these two."""
    with warnings.catch_warnings(action="ignore"):
        wires = {"interaction": 30, "drive": "none", "filling": "1/2", "terms": term("Jz(0)", field)}
        state = pairhop.ground_state(bond_dim=48, **wires)
    assert (state.converged and abs(state.expectation(term("Jz(0)"))) < 1e-3) == stable


@pytest.mark.slow
@pytest.mark.parametrize("drive", ["pulses", "none"])
def test_a_hopping_that_the_solver_cannot_feel_gives_no_converged_gap(drive):
    assert not pairhop.gap(hopping=1e-9, interaction=1, drive=drive, bond_dims=[4, 8, 16]).converged


@pytest.mark.parametrize("drive", ["pulses", "none"])
def test_a_ladder_on_which_nothing_moves_is_refused(drive):
    with pytest.raises(InputError, match="moves a fermion"):
        pairhop.gap(hopping=0, interaction=1, drive=drive)


@pytest.mark.parametrize(
    "hopping",
    [
        pytest.param(
            sum(term(f"{c}†(0) {c}(1)", -1, conjugate=True, every=2) for c in "ab"), marks=pytest.mark.slow
        ),
        term("nb(0) nb(1) a†(0) a(1)", -1, conjugate=True)
        + term("na(0) na(1) b†(0) b(1)", -1, conjugate=True),
    ],
    ids=["dimers", "constrained"],
)
def test_frozen_fermions_have_no_converged_gap(hopping):
    """Below half filling they can keep out of each other's way in many patterns, so the true gap is 0."""
    found = pairhop.gap(hamiltonian=hopping + term("N(0) N(1)", 3), bond_dims=[4, 8, 16])
    assert found.phase == "unresolved" and not found.converged


@pytest.mark.parametrize("potential", [0.0, 0.7])
def test_a_faint_pairing_leaves_the_kitaev_chain_its_fermi_sea(potential):
    found = pairhop.kitaev(pairing=1e-9, chemical_potential=potential, rungs=14)
    sums = np.cumsum([0, *(-2 * np.cos(np.pi * np.arange(1, 15) / 15) - potential)])
    assert [found.finite[name].energy for name in ("even", "odd")] == pytest.approx(
        [sums[::2].min(), sums[1::2].min()], abs=1e-6
    )
    assert found.fermionic.energy == pytest.approx(found.exact_energy, abs=1e-4)
    assert found.gap_error == pytest.approx(abs(found.gap), abs=1e-8) and found.gap_error < 2e-3


@pytest.mark.parametrize(
    ("rungs", "between", "bond_dim"),
    [(10, 0.4, 64)]
    + [
        pytest.param(rungs, between, bond_dim, marks=pytest.mark.slow)
        for rungs in (10, 14, 22)
        for between in (0.1, 0.25, 0.4, 0.6)
        for bond_dim in (16, 40, 64, 90)
    ],
)
def test_dmrg_knows_that_a_gapped_ladder_has_converged(rungs, between, bond_dim):
    hops = (("{0}†(0) {0}(1)", 1.0), ("{0}†(1) {0}(2)", between))
    kinetic = sum(term(text.format(leg), -t, conjugate=True, every=2) for text, t in hops for leg in "ab")
    state = pairhop.ground_state(
        hamiltonian=kinetic, rungs=rungs, particles=rungs, bond_dim=bond_dim, parity="odd"
    )
    exact = 2 * np.linalg.eigvalsh(np.diag(([1.0, between] * rungs)[: rungs - 1], -1))[: rungs // 2].sum()
    assert state.converged and abs(state.energy - exact) <= state.energy_error


@pytest.mark.parametrize(
    ("ladder", "states"),
    [
        ({"particles": 3}, 2),
        ({"particles": 3, "parity": "odd"}, 1),
        ({"particles": 2, "interaction": 0, "drive": "none", "terms": term("N(1)", -3, rungs=4)}, 1),
        (
            {
                "particles": 4,
                "hamiltonian": sum(term(f"J{x}(0) J{x}(1)", -1) for x in "xyz") + term("na(0) nb(0)", 5),
            },
            5,
        ),
    ],
)
def test_the_entropy_at_zero_temperature_counts_every_ground_state(ladder, states):
    exact, found = (pairhop.thermal(rungs=4, temperature=0, method=m, **ladder) for m in ("exact", "mps"))
    assert found.converged and found.entropy == pytest.approx(np.log(states)) == exact.entropy
    for name in ("end_correlation", "sorted_correlation", "string_order", "edge_pseudospin"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), abs=1e-5)
