"""A ring's levels by momentum and symmetry, against dense matrices and free fermions."""

import numpy as np
import pytest
from twins import random_hamiltonian, restricted

import pairhop
from pairhop import InputError, term


@pytest.mark.parametrize("seed", range(8))
def test_the_blocks_hold_every_level(seed):
    rng = np.random.default_rng(seed)
    hamiltonian = random_hamiltonian(rng, real=seed < 4, leg_parity=seed % 2 == 0)
    hamiltonian += hamiltonian.rotated("x", np.pi) if seed % 3 == 0 else term("na(0)", 0.3, every=2)
    particles, twist = int(rng.integers(1, 6)), rng.choice([0, np.pi, rng.uniform(-4, 4)])
    found = pairhop.spectrum(
        hamiltonian=hamiltonian,
        rungs=4,
        particles=particles,
        boundary="periodic",
        twist=twist,
        by_symmetry=True,
        levels=70,
    )
    # The twist as a Peierls phase on every bond, which is another gauge than the closing bond's.
    spread = hamiltonian.collect(
        (
            (made, taken),
            c
            * np.exp(
                -1j
                * twist
                / 4
                * sum((made >> m & 1) * (m // 2) - (taken >> m & 1) * (m // 2) for m in range(16))
            ),
        )
        for (made, taken), c in hamiltonian.terms.items()
    )
    exact = np.linalg.eigvalsh(restricted(spread.on_ladder(4, periodic=True), particles))
    assert [level.energy for level in found.by_symmetry] == pytest.approx(exact, abs=1e-9)
    assert found.levels == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("order", [0, 1])
def test_one_fermion_follows_its_band(order):
    """The Peierls phase moves the band's minimum, which tells k from −k."""
    hopping = sum(term(f"{leg}†(1) {leg}(0)", -np.exp(0.3j), conjugate=True) for leg in "ab")
    found = pairhop.spectrum(
        model="custom",
        terms=hopping,
        rungs=7,
        particles=1,
        boundary="periodic",
        twist=0.8,
        by_symmetry=True,
        order=order,
    )
    momenta = np.array([level.momentum for level in found.by_symmetry])
    assert np.exp(7j * momenta) == pytest.approx(np.exp(0.8j)) and len(momenta) == 14
    assert [level.energy for level in found.by_symmetry] == pytest.approx(-2 * np.cos(momenta - 0.3))
    assert "k/π" in repr(found) and found.plot().axes and found.to_xarray().ring_momentum.size == 14


def test_the_labels_of_the_singlet_and_the_triplet():
    """QuSpin's levels, in tests/data/rings.json."""
    found = pairhop.spectrum(rungs=6, particles=4, boundary="periodic", by_symmetry=True)
    at_rest = {
        (one.leg_parity, one.leg_exchange): one.energy + 7.607277165
        for one in found.by_symmetry
        if not one.momentum
    }
    assert at_rest == pytest.approx(
        {(1, 1): 0.865077, (-1, 1): 0.178954, (-1, -1): 0.61621, (1, -1): 0.61621}, abs=1e-6
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"twist": 1}, "boundary = periodic"),
        ({"by_symmetry": True, "boundary": "periodic", "trap": 0.1}, "without a trap"),
        ({"by_symmetry": True, "boundary": "periodic", "rungs": 40, "particles": 2}, "31 rungs"),
    ],
)
def test_what_is_no_uniform_ring_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        pairhop.spectrum(**settings)
