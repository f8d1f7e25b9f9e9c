"""The Maxwell construction, against ladders whose energy is known at every filling."""

from fractions import Fraction

import numpy as np
import pytest
from known_phases import own, two_liquids, with_holes

import pairhop
from pairhop import term
from pairhop.algorithms.ground_state.maxwell import MaxwellConstruction, MaxwellOptions, is_stable
from pairhop.analysis.convexity import Bound, end_error, lowest_mixture
from pairhop.analysis.estimate import Estimate
from pairhop.mps.infinite.basis import candidate_bases
from pairhop.mps.infinite.grand_canonical import GrandCanonical
from pairhop.operators.coexistence import mixture_energy
from pairhop.operators.crystals import lowest_crystal
from pairhop.progress import Progress

THIRD = Fraction(1, 3)
LEG_A = -2 / np.pi * np.sin(2 * np.pi / 3), -2 * np.cos(2 * np.pi / 3)  # its energy and μ at that filling


def searched(hamiltonian, energy, potential, filling=THIRD, seed=0):
    ends = {Fraction(end): Bound(mixture_energy(hamiltonian, end)) for end in (0, 1)}
    basis = candidate_bases(hamiltonian)[0]
    search = MaxwellConstruction(basis, filling, Bound(energy, 1e-5), ends, seed, MaxwellOptions())
    return search, search.coexistence(potential, 24, Progress())


@pytest.mark.parametrize("hopping", [0.7, 0.85])
def test_a_window_that_holds_no_other_simple_filling_is_found(hopping):
    hamiltonian, ends = two_liquids(hopping, THIRD, 0.4)
    _, found = searched(hamiltonian, *LEG_A)
    assert 0.3 < ends[0] < ends[1] < 0.375
    assert found.tie_within is None and found.fillings == pytest.approx(ends, abs=0.003)


@pytest.mark.parametrize("seed", range(4))
def test_the_window_is_found_for_holes_and_in_any_basis(seed):
    hamiltonian, ends = two_liquids(0.7, THIRD, 0.4)
    holes, rng = with_holes(hamiltonian), np.random.default_rng(seed)
    turned = (holes - mixture_energy(holes, 1)).rotated(rng.normal(size=3), rng.uniform(0.3, 3))
    _, found = searched(turned, LEG_A[0], -LEG_A[1], 1 - THIRD, seed)
    assert found.fillings == pytest.approx(1 - ends[::-1], abs=0.003)


@pytest.mark.parametrize("period", [3, 5])
def test_a_crystal_coexists_with_a_liquid(period):
    """Leg b holds an immobile crystal, whose pressure is that of leg a's free fermions at ν = 0.35."""
    potential = -2 * np.cos(0.7 * np.pi)
    pressure = 0.7 * potential + 2 / np.pi * np.sin(0.7 * np.pi)
    repulsion = sum(term(f"nb(0) nb({far})") for far in range(1, period))
    repulsion += sum(term(f"na({max(0, -far)}) nb({max(0, far)})") for far in range(1 - period, period))
    hamiltonian = term("a†(0) a(1)", -1, conjugate=True) + term("nb(0)", potential - period * pressure)
    _, found = searched(hamiltonian + 20 * repulsion, *LEG_A)
    assert found.fillings == pytest.approx([0.5 / period, 0.35], abs=0.003) and max(found.errors) < 0.015


@pytest.mark.parametrize("seed", range(5))
def test_the_lowest_crystal_is_that_of_a_direct_count(seed):
    couplings = np.random.default_rng(seed).uniform(-0.5, 2, 4)
    chain = sum(term(f"n_c(0) n_c({far})", v, legs=1) for far, v in enumerate(couplings, 1))

    def energy(period, filled):
        n = filled >> np.arange(period) & 1
        return (sum(v * n @ np.roll(n, far) for far, v in enumerate(couplings, 1)) - n.sum()) / period

    least = min(energy(period, filled) for period in range(1, 9) for filled in range(1 << period))
    assert energy(*lowest_crystal(chain - term("n_c(0)", legs=1), 8)) == pytest.approx(least)


def test_an_end_that_was_only_tried_has_the_error_of_its_grid():
    known = {Fraction(n, 12): Bound((n - 3.4) ** 2 * (n - 8) ** 2) for n in range(13)}
    assert end_error(known, lowest_mixture(known, Fraction(1, 2)), Fraction(1, 2), Fraction(1, 4)) == 1 / 12


@pytest.mark.parametrize(("place", "stable"), [(-0.3, True), (0.3, False), (1.5, False)])
def test_a_liquid_is_stable_only_on_its_own_side_of_the_window(place, stable):
    hamiltonian, _ = two_liquids(0.85, THIRD, place)
    assert is_stable(hamiltonian, THIRD, Estimate(LEG_A[0], 1e-5), LEG_A[1], 0, Progress()) == stable


def test_a_lower_state_of_the_same_filling_is_no_separation():
    search, found = searched(two_liquids(0.7, THIRD, 1.5)[0], *LEG_A)
    assert search.is_undercut and found is None


@pytest.mark.parametrize("phase", [1, -1, np.exp(0.7j), 1j])
def test_the_phase_of_the_hopping_changes_no_energy(phase):
    hamiltonian = sum(term(f"{leg}†(0) {leg}(1)", -phase, conjugate=True) for leg in "ab") + term(
        "Jz(0)", -12
    )
    ensemble = GrandCanonical(candidate_bases(hamiltonian)[0], THIRD, np.random.default_rng(0))
    lowest = ensemble.started(-5, 12)
    assert lowest.filling == pytest.approx(1 / 3, abs=0.002)
    assert 0 < lowest.energy + 10 * lowest.filling - (LEG_A[0] - 2 / 3) < 5e-4


@pytest.mark.slow
@pytest.mark.parametrize("place", [-0.3, 0.5, 1.3])
def test_the_verdict_across_a_narrow_window(place):
    hamiltonian, ends = two_liquids(0.85, THIRD, place)
    found = pairhop.gap(**own(hamiltonian))
    assert found.phase == ("phase-separated" if 0 < place < 1 else "gapless")
    if 0 < place < 1:
        assert np.all(np.abs(found.coexisting_fillings - ends) < found.coexisting_fillings_error)


def test_the_uniform_state_of_a_ladder_that_separates_has_not_converged():
    with pytest.warns(RuntimeWarning, match="separates into two other fillings"):
        state = pairhop.ground_state(bond_dim=16, **own(two_liquids(0.7, THIRD, 0.4)[0]))
    assert not state.converged
    assert pairhop.ground_state(bond_dim=16, **own(two_liquids(0.85, THIRD, -0.3)[0])).converged


def test_the_error_of_an_end_covers_a_nearly_full_leg():
    filling = Fraction(2, 5)
    hamiltonian, ends = two_liquids(0.6, filling, 0.5)
    _, found = searched(hamiltonian, -2 / np.pi * np.sin(0.8 * np.pi), -2 * np.cos(0.8 * np.pi), filling)
    assert 0.46 < ends[1] < 0.48 and np.all(np.abs(found.fillings - ends) < found.errors)
