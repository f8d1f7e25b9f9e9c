import numpy as np
import pytest
from scipy.linalg import expm
from twins import fock_matrix, product_matrix, random_hamiltonian

from pairhop import InputError, symmetries, term
from pairhop.models.ladders import bare_ladder, pair_hopping_ladder
from pairhop.operators.coexistence import provably_separates
from pairhop.operators.notation import require_hamiltonian, written_terms
from pairhop.operators.operator import commutator
from pairhop.operators.rung import dense_matrix, pseudospin, rotated, rotation


def test_products_in_any_order_equal_jordan_wigner_matrices():
    rng = np.random.default_rng(0)
    for _ in range(150):
        names = rng.choice(["a", "b", "a†", "b†", "na", "nb"], rng.integers(1, 6))
        text = " ".join(f"{name}({rng.integers(3)})" for name in names)
        assert np.allclose(dense_matrix(term(text, rungs=3)), product_matrix(text, 3).toarray()), text


@pytest.mark.parametrize("seed", range(3))
def test_translation_sums_commutators_and_rotations_on_a_ring(seed):
    rng = np.random.default_rng(seed)
    first, second = random_hamiltonian(rng, span=2), random_hamiltonian(rng, span=2)

    def ring(operator):
        return fock_matrix(operator.on_ladder(4, periodic=True))

    summed = sum(
        c * product_matrix(text, 4, shift=j)
        for text, c, _ in written_terms(first, paired=False)
        for j in range(4)
    )
    a, b = ring(first), ring(second)
    assert np.allclose(a, summed.toarray())
    assert np.allclose(ring(commutator(first, second)), a @ b - b @ a)
    axis = rng.normal(size=3)
    axis /= np.linalg.norm(axis)
    pulse = expm(0.7j * ring(pseudospin(axis)))
    assert np.allclose(ring(rotated(first, rotation(axis, 0.7))), pulse.conj().T @ a @ pulse)


def test_the_papers_spin_forms():
    spins = term("N(0) N(1)", 0.5) + term("Jz(0) Jz(1)", 2)
    assert (bare_ladder(1.0, hopping=0) - spins).norm() < 1e-14
    assert (
        pair_hopping_ladder(1.0, hopping=0) - term("Jy(0) Jy(1)", 2) + term("Jx(0) Jx(1)", 2)
    ).norm() < 1e-14


@pytest.mark.parametrize(
    ("operator", "held"),
    [
        (bare_ladder(-1.5), (True, True, False)),
        (term("Jz(0) Jz(1)") + term("Jy(0) Jy(1)"), (True, True, True)),
        (bare_ladder(-1.5) + term("Jx(0)"), (False, True, False)),
        (bare_ladder(-1.5) + term("a†(0) a(1)", conjugate=True), (True, False, False)),
    ],
)
def test_symmetries_are_detected(operator, held):
    found = symmetries(operator)
    assert (found.leg_parity, found.leg_exchange, found.jx) == held
    assert (found.parity_axis is not None) == held[0]
    assert found.number and not symmetries(term("a(0) a(1)", conjugate=True)).number


def test_a_non_hermitian_sum_is_refused_by_name():
    with pytest.raises(InputError, match=r"not Hermitian.*a†\(0\) b\(2\)"):
        require_hamiltonian(bare_ladder(1.0) + term("a+(0) b(2)", 0.3))


def test_the_cluster_bound_finds_the_known_separation_of_a_wire():
    assert provably_separates(bare_ladder(-2.0001))
    assert not provably_separates(bare_ladder(-1.99))
