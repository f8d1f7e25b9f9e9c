"""Excited, thermal and open-system states, density matrices and sums, each against dense matrices."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from twins import annihilators, fock_matrix, product_matrix, random_hamiltonian, restricted, sector_states

import pairhop
from pairhop import InputError, term

HOPPING = term("a†(0) a(1)", -1.0, conjugate=True) + term("b†(0) b(1)", -1.0, conjugate=True)
METHODS = pytest.mark.parametrize("method", ["exact", "mps"])


def ladder(seed, **keywords):
    hamiltonian = HOPPING + 0.4 * random_hamiltonian(np.random.default_rng(seed), span=2, **keywords)
    return {"hamiltonian": hamiltonian, "drive": "none"}


def random_vector(rungs, particles, seed):
    vector, states = np.zeros(4**rungs, complex), sector_states(rungs, particles)
    vector[states] = np.random.default_rng(seed).standard_normal((len(states), 2)) @ [1, 1j]
    return vector


@METHODS
@pytest.mark.parametrize("leg_parity", [False, True])
def test_eigenstates_are_the_lowest_and_orthonormal(method, leg_parity):
    states = pairhop.eigenstates(
        levels=4, rungs=4, particles=3, method=method, **ladder(1, leg_parity=leg_parity)
    )
    matrix, vectors = fock_matrix(states[0].hamiltonian), np.array([state.to_dense() for state in states])
    energies = np.linalg.eigvalsh(restricted(states[0].hamiltonian, 3))[:4]
    assert [state.energy for state in states] == pytest.approx(energies, abs=1e-7)
    assert vectors.conj() @ matrix @ vectors.T == pytest.approx(np.diag(energies), abs=1e-4)


@METHODS
@pytest.mark.parametrize("temperature", [0.0, 0.7])
def test_a_thermal_state_is_the_gibbs_state(method, temperature):
    state = pairhop.thermal_state(temperature=temperature, rungs=4, particles=3, method=method, **ladder(2))
    energies, vectors = np.linalg.eigh(restricted(state.hamiltonian, 3))
    weights = np.exp(-(energies - energies[0]) / (temperature or 1e-9))
    density, states = (vectors * weights / weights.sum()) @ vectors.conj().T, sector_states(4, 3)
    for text in ("na(0) nb(1)", "a†(0) b(3)", "a†(0) a†(1) b(2) b(3)"):
        exact, found = np.trace(density @ product_matrix(text, 4)[states][:, states]), state.estimate(text)
        assert abs(found.value - exact) <= found.error + 1e-6 and found.error < 0.005
    assert state.correlator("a†", "b", 0, 3) == pytest.approx(state.expectation("a†(0) b(3)"), abs=1e-9)
    assert state.snapshots(4000, seed=1).mean(axis=0) == pytest.approx(state.density(), abs=0.04)


def lindblad(hamiltonian, jumps, vector, time):
    one = np.eye(len(vector))
    decay = hamiltonian - 0.5j * sum(jump.conj().T @ jump for jump in jumps)
    generator = -1j * np.kron(decay, one) + 1j * np.kron(one, decay.conj())
    generator += sum(np.kron(jump, jump.conj()) for jump in jumps)
    start = np.outer(vector, vector.conj()).ravel()
    return scipy.sparse.linalg.expm_multiply(time * scipy.sparse.csr_array(generator), start).reshape(
        one.shape
    )


@METHODS
def test_trajectories_solve_the_lindblad_equation(method):
    start = pairhop.product_state("ab", method=method, **ladder(3))
    texts = {"a(0)": 0.5, "b†(1)": 0.4, "nb(0)": 0.7, "a†(1) b(0)": 0.6j}
    jumps = [term(text, factor, rungs=2) for text, factor in texts.items()]
    density = lindblad(fock_matrix(start.hamiltonian), list(map(fock_matrix, jumps)), start.to_dense(), 1.5)
    ensemble, scores = start.trajectories(1.5, jumps=jumps, runs=150 if method == "exact" else 50), []
    for text in ("na(0)", "nb(0)", "na(1)", "nb(1)", "a†(0) a(1)", "na(0) nb(1)"):
        found = ensemble.expectation(text)
        scores.append(abs(found.value - np.trace(density @ product_matrix(text, 2))) / found.error)
        assert found.converged and found.error < 0.07
    assert max(scores) < 3.5


def test_trajectories_repeat_with_their_seed():
    start, loss = pairhop.product_state("ab0"), [term("a(1)", rungs=3)]
    first, again, other = (
        start.trajectories(1.0, jumps=loss, runs=8, seed=seed).density() for seed in (1, 1, 2)
    )
    assert np.array_equal(first.value, again.value) and not np.array_equal(first.value, other.value)


@METHODS
@pytest.mark.parametrize("rungs", [[1], [0, 1], [0, 3], [3, 1], [0, 2, 3]])
def test_a_reduced_density_matrix_gives_every_operator_on_its_rungs(method, rungs):
    vector = random_vector(4, 4, 5)
    state = pairhop.state_from_dense(vector, method=method)
    density, short, long = state.reduced_density_matrix(rungs), annihilators(2 * len(rungs)), annihilators(8)
    modes, vector = [2 * rung + leg for rung in rungs for leg in (0, 1)], vector / np.linalg.norm(vector)
    assert np.trace(density) == pytest.approx(1) and density == pytest.approx(density.conj().T)
    for i, j, k, m in itertools.islice(itertools.product(range(len(modes)), repeat=4), 0, None, 7):
        whole = long[modes[i]].T @ long[modes[j]] @ long[modes[k]].T @ long[modes[m]]
        part = short[i].T @ short[j] @ short[k].T @ short[m]
        assert np.trace(density @ part) == pytest.approx(np.vdot(vector, whole @ vector), abs=1e-10)


@METHODS
def test_entropies_of_free_fermions_follow_from_their_correlations(method):
    free = HOPPING + term("a†(0) b(1)", 0.3j, conjugate=True) + term("na(0)", 0.2)
    state = pairhop.ground_state(hamiltonian=free, drive="none", rungs=6, particles=5, method=method)

    def entropy(rungs):
        modes = [f"{leg}{{}}({rung})" for rung in rungs for leg in "ab"]
        matrix = [[state.expectation(f"{m.format('†')} {n.format('')}") for n in modes] for m in modes]
        filled = np.linalg.eigvalsh(matrix).clip(1e-15, 1 - 1e-15)
        return -np.sum(filled * np.log(filled) + (1 - filled) * np.log(1 - filled))

    for rungs in ([2], [1, 2, 3, 4], [0, 2, 5], range(6)):
        assert state.entropy(rungs=rungs) == pytest.approx(entropy(rungs), abs=1e-4)
    joined = entropy([0, 1]) + entropy([5]) - entropy([0, 1, 5])
    assert state.mutual_information([0, 1], [5]) == pytest.approx(joined, abs=1e-4)


def test_an_interval_of_the_infinite_ladder_has_the_entropy_of_its_density_matrix():
    state = pairhop.ground_state(bond_dim=12)
    weights = np.linalg.eigvalsh(density := state.reduced_density_matrix([1, 2, 3])).clip(1e-30)
    assert state.entropy(rungs=[1, 2, 3]) == pytest.approx(-weights @ np.log(weights), abs=1e-7)
    hop = np.trace(density @ product_matrix("a†(0) a(2)", 3))
    assert hop == pytest.approx(state.correlator("a†", "a", 1, 3), abs=1e-8)


@pytest.mark.parametrize("methods", list(itertools.product(["exact", "mps"], repeat=2)))
def test_sums_and_dense_vectors(methods):
    vectors = [random_vector(4, 3, seed) for seed in (6, 7)]
    first, second = (pairhop.state_from_dense(v, method=m) for v, m in zip(vectors, methods, strict=True))
    assert first.to_dense() == pytest.approx(vectors[0])
    assert (2j * first - second / 4).to_dense() == pytest.approx(2j * vectors[0] - vectors[1] / 4)
    assert sum([first, second]).overlap(first) == pytest.approx(np.vdot(sum(vectors), vectors[0]))


def test_the_levels_of_a_band_insulator_are_its_bands():
    """Leg a is full. Leg b has two rungs in its cell, and so two bands."""
    hops = term("b†(0) b(1)", -1.0, conjugate=True, every=2) + term(
        "b†(1) b(2)", -0.6, conjugate=True, every=2
    )
    hamiltonian = hops + term("a†(0) a(1)", -0.1, conjugate=True) + term("na(0)", -10.0)
    state, momenta = (
        pairhop.ground_state(hamiltonian=hamiltonian, drive="none", filling="1/2", bond_dim=8),
        [0, 0.7, 1.5],
    )
    found, upper = state.excitations(1, momenta, levels=2), np.abs(1 + 0.6 * np.exp(2j * np.array(momenta)))
    assert found.converged and found.energies == pytest.approx(np.array([-upper, upper]).T, abs=2e-4)
    assert found.bands == pytest.approx(found.energies)


def test_a_neutral_level_in_the_continuum_has_an_error_that_reaches_its_edge():
    """One quasiparticle above a product state has the fermion and the hole on one rung."""
    hamiltonian = HOPPING + term("na(0)", -3.0) + term("nb(0)", 3.0)
    state = pairhop.ground_state(hamiltonian=hamiltonian, drive="none", filling="1/2", bond_dim=8)
    found = state.excitations(0, 0.0)
    assert found.energies[0, 0] > 5 and (found.energies - found.errors)[0, 0] == pytest.approx(2, abs=0.01)
    with pytest.raises(InputError, match=f"every {found.cell} rungs"):
        state.excitations(1, np.pi)


def test_a_sum_does_not_depend_on_its_order():
    start, other = pairhop.product_state("ab0"), pairhop.product_state("a0b", interaction=-1)
    later = start.evolve(1.0)
    assert (later + start).time == (start + later).time == 0 and (later + later).time == 1
    assert (later + start).energy == pytest.approx((start + later).energy)
    for mixed in (start + other, other + start):
        with pytest.raises(InputError, match="no Hamiltonian"):
            mixed.evolve(1.0)


def test_ground_state_and_gap_end_on_one_state():
    state, found = (
        pairhop.ground_state(bond_dim=48, alpha=0.6),
        pairhop.gap(bond_dims=[24, 48], alpha=0.6, level_spectroscopy=False),
    )
    last = found.series[-1]
    assert state.energy == pytest.approx(last.energy_per_rung, abs=1e-7)
    assert state.entropy() == pytest.approx(last.entropy, abs=1e-3)
    added = state.excitations(1, last.momentum_plus)
    assert added.energies[0, 0] == pytest.approx(last.delta_plus, abs=3e-4)
    assert abs(added.errors[0, 0] - (found.series[0].delta_plus - last.delta_plus)) < 0.005


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: pairhop.eigenstates(levels=2), "finite ladder"),
        (lambda: pairhop.eigenstates(levels=9, rungs=2, particles=1), "more than the 4 states"),
        (lambda: pairhop.thermal_state(temperature=[1, 2], rungs=3), "one temperature"),
        (lambda: pairhop.state_from_dense(np.ones(16)), "particle number"),
        (lambda: pairhop.state_from_dense(np.ones(15)), "4"),
        (lambda: pairhop.product_state("a0") + pairhop.product_state("ab"), "particle number"),
        (lambda: pairhop.product_state("a0") - pairhop.product_state("a0"), "cancel"),
        (lambda: pairhop.product_state("a0").reduced_density_matrix([0, 2]), "rung"),
        (lambda: pairhop.product_state("a0").mutual_information([0], [0, 1]), "rung"),
        (lambda: pairhop.product_state("a0").trajectories(1.0, jumps=[]), "one or more"),
        (lambda: pairhop.product_state("a0").trajectories(1.0, jumps=[term("na(0)")]), "repeats"),
        (lambda: pairhop.product_state("a0").trajectories(0, jumps=["a(0)"]), "above 0"),
        (lambda: pairhop.product_state("a0").snapshots(1, seed=-1), "seed"),
        (lambda: pairhop.product_state("a0") / 0, "other than 0"),
        (lambda: pairhop.product_state("a0") + pairhop.product_state("0a", hopping="1 Hz"), "same units"),
        (lambda: pairhop.product_state("a0").excitations(), "infinite"),
    ],
)
def test_bad_input_is_named(wrong, message):
    with pytest.raises(InputError, match=message):
        wrong()
