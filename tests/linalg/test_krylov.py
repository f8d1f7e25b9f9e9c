import numpy as np
import pytest

from pairhop.linalg.krylov import dominant_eigenpairs, lowest_eigenpair, solve


def random_matrix(seed, size=120):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(size, size)) + (1j * rng.normal(size=(size, size)) if seed % 2 else 0)
    return matrix / size**0.5, rng.normal(size=size).astype(matrix.dtype)


@pytest.mark.parametrize("seed", range(4))
def test_lanczos_finds_the_lowest_level_and_its_true_residual(seed):
    matrix, start = random_matrix(seed)
    matrix += matrix.conj().T
    pair = lowest_eigenpair(matrix.__matmul__, start, tolerance=1e-9, basis_size=12)
    assert pair.convergence.converged
    assert pair.value == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-12)
    early = lowest_eigenpair(matrix.__matmul__, start, tolerance=1e-9, max_iterations=5)
    assert not early.convergence.converged
    assert early.convergence.residual == pytest.approx(
        np.linalg.norm(matrix @ early.vector - early.value * early.vector)
    )


@pytest.mark.parametrize("seed", range(4))
def test_gmres_solves_across_restarts(seed):
    matrix, target = random_matrix(seed)
    matrix += 2.5 * np.eye(len(matrix))
    solution, record = solve(matrix.__matmul__, target, tolerance=1e-11, basis_size=8)
    assert record.converged
    assert np.allclose(solution, np.linalg.solve(matrix, target), atol=1e-10)
    assert not solve(matrix.__matmul__, target, tolerance=1e-11, max_iterations=3)[1].converged


def test_dominant_eigenvalue():
    matrix, start = random_matrix(1)
    values, _, converged = dominant_eigenpairs(matrix.__matmul__, start)
    assert converged
    assert abs(values[0]) == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())
