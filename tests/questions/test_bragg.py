import numpy as np
import pytest
from twins import product_matrix, restricted, sector_states

import pairhop
from pairhop import term

QUICK = {"bragg": True, "shots": 0, "control": False, "bond_dims": [4], "threads": 1}


def beam(rungs, k):
    sites = np.arange(rungs)
    return np.sqrt(2 / (rungs + 1)) * np.sin(np.pi * (sites + 1) / (rungs + 1)) * np.exp(1j * k * sites)


def on_rung(name, j):
    if name[0] == "a":
        return product_matrix(f"{name}({j})", 4)
    matrix = {"N": [2, 0, 0, 2], "Jx": [0, 1, 1, 0], "Jy": [0, -1j, 1j, 0], "Jz": [1, 0, 0, -1]}[name]
    products = (product_matrix(f"{first}†({j}) {second}({j})", 4) for first in "ab" for second in "ab")
    return sum(c / 2 * product for c, product in zip(matrix, products, strict=True))


def broadened(found, frequencies, weights, resolution):
    widths = np.maximum(resolution, 0.08 * np.abs(frequencies))
    peaks = np.exp(-0.5 * ((np.array(found.frequencies)[:, None] - frequencies) / widths) ** 2)
    return peaks / widths @ weights / np.sqrt(2 * np.pi)


def share_apart(found, name, expected):
    apart = np.trapezoid(np.abs(np.subtract(found.maps[name], expected)), found.frequencies)
    return (apart / np.trapezoid(expected, found.frequencies)).max() / 2


@pytest.mark.parametrize(
    "extra",
    [
        {},
        {
            "eta": 1.3,
            "terms": term("a†(0) a(2)", 0.2j, conjugate=True) + term("b†(0) b(2)", 0.2j, conjugate=True),
        },
    ],
    ids=["the paper's", "tilted, without time reversal"],
)
def test_the_maps_of_a_small_ladder_are_the_lehmann_sums(extra):
    ladder = {"rungs": 4, "particles": 4, **extra}
    result = pairhop.detect(bragg_steps=2, resolution=0.1, **QUICK, **ladder)
    found, ground = result.bragg, pairhop.ground_state(parity="even", **ladder)
    levels = {n: np.linalg.eigh(restricted(ground.hamiltonian, n)) for n in (3, 4, 5)}

    def poles(text, amplitudes, particles):
        image = sum(c * on_rung(text, j) @ ground.to_dense() for j, c in enumerate(amplitudes))
        image -= ground.to_dense() * np.vdot(ground.to_dense(), image)
        energies, vectors = levels[particles]
        return energies - ground.energy, np.abs(vectors.conj().T @ image[sector_states(4, particles)]) ** 2

    assert found.converged and len(found.momenta) == (5 if extra else 3)
    for name in ("N", "Jx", "Jy", "Jz"):
        probed = [poles(name, beam(4, k), 4) for k in found.momenta]
        assert share_apart(found, name, [broadened(found, *pair, 0.1) for pair in probed]) < 1e-3
        assert np.allclose(found.static[name], [weights.sum() for _, weights in probed])
    added = [poles("a†", beam(4, k), 5) for k in found.momenta]
    removed = [poles("a", beam(4, -k), 3) for k in found.momenta]
    up, down = (min(w[weights > 1e-12].min() for w, weights in kind) for kind in (added, removed))
    expected = [
        broadened(found, np.append(a[0], -r[0]) - (up - down) / 2, np.append(a[1], r[1]), 0.1)
        for a, r in zip(added, removed, strict=True)
    ]
    assert share_apart(found, "a", expected) < 1e-3
    assert result.to_xarray().bragg.sel(response="Jz").shape == np.shape(found.maps["Jz"])
    result.plot(panel="bragg_N")


def test_the_sum_rules_hold_where_the_bonds_are_cut():
    ladder = {"rungs": 6, "particles": 6}
    found = pairhop.detect(bragg_steps=1, resolution=0.2, bond_dim=32, **QUICK, **ladder).bragg
    ground = pairhop.ground_state(parity="even", **ladder)
    assert np.allclose(np.trapezoid(found.maps["a"], found.frequencies), 1, atol=1e-4)
    for name in ("N", "Jx", "Jz"):
        for k, values in zip(found.momenta, np.array(found.maps[name]), strict=True):
            probe = sum(term(f"{name}({j})", c, rungs=6) for j, c in enumerate(beam(6, k)))
            static = ground.expectation(probe.adjoint() @ probe) - abs(ground.expectation(probe)) ** 2
            twice = pairhop.commutator(probe.adjoint(), pairhop.commutator(ground.hamiltonian, probe))
            moments = [
                np.trapezoid(values * np.power(found.frequencies, n), found.frequencies) for n in (0, 1)
            ]
            assert moments == pytest.approx([static, ground.expectation(twice) / 2], rel=0.01)


def free_maps(found, rungs, on_a_leg, resolution):
    energies, orbitals = np.linalg.eigh(-np.eye(rungs, k=1) - np.eye(rungs, k=-1))
    full, empty = slice(on_a_leg), slice(on_a_leg, rungs)
    pairs, level = (
        (energies[empty, None] - energies[full]).ravel(),
        energies[on_a_leg - 1 : on_a_leg + 1].mean(),
    )
    probes = [beam(rungs, k) for k in found.momenta]
    lifted = [np.abs(orbitals[:, empty].T * probe @ orbitals[:, full]).ravel() ** 2 for probe in probes]
    charge = np.array([broadened(found, pairs, 2 * weights, resolution) for weights in lifted])
    fermion = [
        broadened(found, energies - level, np.abs(probe @ orbitals) ** 2, resolution) for probe in probes
    ]
    return {"N": charge, "Jx": charge / 4, "Jy": charge / 4, "Jz": charge / 4, "a": fermion}


@pytest.mark.slow
def test_what_half_the_bonds_move_covers_the_error_at_every_momentum():
    found = pairhop.detect(
        interaction=0, rungs=24, parity="even", bond_dim=128, bragg_steps=6, resolution=0.1, **QUICK
    ).bragg
    for name, expected in free_maps(found, 24, 8, 0.1).items():
        assert share_apart(found, name, expected) < found.moved[name] < 0.03


@pytest.mark.parametrize(
    ("rungs", "bond_dim", "steps"), [(9, 48, 1), pytest.param(24, 192, 6, marks=pytest.mark.slow)]
)
def test_free_fermions_give_their_particles_and_holes(rungs, bond_dim, steps):
    ladder = {"interaction": 0, "rungs": rungs, "parity": "odd" if rungs % 2 else "even"}
    result = pairhop.detect(bond_dim=bond_dim, bragg_steps=steps, resolution=0.1, **QUICK, **ladder)
    found, sound = result.bragg, result.bragg.sound
    for name, expected in free_maps(found, rungs, rungs // 3, 0.1).items():
        assert share_apart(found, name, expected) < 0.01
    levels = -2 * np.cos(np.pi * (rungs // 3 + np.arange(2)) / (rungs + 1))
    assert found.lowest["N"] == pytest.approx(np.ptp(levels), rel=1e-3)
    assert abs(sound.velocity - np.sqrt(3)) < sound.velocity_error < 4 * np.sqrt(3) / rungs
    assert abs(sound.luttinger_parameter - 1) < sound.luttinger_parameter_error
    assert (sound.flow_velocity, sound.flow_luttinger_parameter) == pytest.approx((np.sqrt(3), 1))
