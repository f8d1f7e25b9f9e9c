import numpy as np
import pytest
import scipy.sparse.linalg

from pairhop.linalg.charges import Space
from pairhop.linalg.contraction import linear_map, outer_pattern
from pairhop.linalg.geometric_series import geometric_sum
from pairhop.linalg.krylov import block_davidson, dominant_eigenpairs, lowest_eigenpair
from pairhop.linalg.short_lanczos import improved_eigenpair
from pairhop.linalg.tensor import Tensor, layout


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


def as_map(matrix, planned):
    """Compiled code applies a planned map itself, and returns to Python for any other."""
    side = Space([0], [len(matrix)])
    column = layout(side, Space([0], [1]))
    left = Tensor(layout(side, side), matrix.ravel())
    return linear_map(outer_pattern(1, 1), left, column, None, column) if planned else matrix.__matmul__


@pytest.mark.parametrize("planned", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_short_lanczos_gives_the_ritz_pair_and_its_true_residual(seed, planned):
    matrix, start = random_matrix(seed, [120, 120, 3, 3, 1, 20, 40, 40][seed])
    matrix = (matrix + matrix.conj().T + 5 * np.eye(len(matrix))) * 10.0 ** (3 * seed - 9)
    values, vectors = np.linalg.eigh(matrix)
    apply, unit = as_map(matrix, planned), abs(values).max()
    for first in (start, vectors[:, 0] + 1e-8 * start, vectors[:, -1] + 1e-6 * start):
        for steps in (1, 2, 5, 150):
            pair = improved_eigenpair(apply, first, tolerance=1e-10 * unit, reduction=0, max_iterations=steps)
            rest = np.linalg.norm(matrix @ pair.vector - pair.value * pair.vector)
            assert pair.convergence.residual == pytest.approx(rest, abs=1e-11 * unit, rel=1e-3)
        assert pair.convergence.converged and pair.value == pytest.approx(values[0], abs=1e-12 * unit)


@pytest.mark.parametrize("planned", [False, True])
@pytest.mark.parametrize("phase", [1.0, -1.0, np.exp(0.7j)])
@pytest.mark.parametrize("seed", range(4))
def test_a_geometric_sum_across_restarts_and_without_its_fixed_point(seed, phase, planned):
    matrix, target = random_matrix(seed)
    u, v = random_matrix(seed + 2)[0][:2]
    v = v / np.vdot(u, v)
    rest = np.eye(len(u)) - np.outer(u, v.conj())
    regular = 0.05 * rest @ matrix @ rest + 0.5 * rest
    apply, given = as_map(regular + np.eye(len(u)) - rest, planned), {"without": (u, v), "tolerance": 1e-11}
    exact = np.linalg.solve(np.eye(len(u)) - phase * regular, rest @ target)
    for guess in (None, 0.9 * exact):
        solution, record = geometric_sum(apply, target, phase, guess, basis_size=6, **given)
        assert record.converged and record.iterations > 6 and np.allclose(solution, exact, atol=1e-9, rtol=0)
    assert not geometric_sum(apply, target, phase, max_iterations=3, **given)[1].converged


def test_a_series_that_diverges_has_not_converged():
    assert not geometric_sum(lambda x: x, np.ones(4), tolerance=1e-9)[1].converged


def test_dominant_eigenvalue():
    matrix, start = random_matrix(1)
    values, _, converged = dominant_eigenpairs(matrix.__matmul__, start)
    assert converged
    assert abs(values[0]) == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())


@pytest.mark.parametrize("enough", [80, 1000])
def test_a_wider_basis_is_tried_where_a_narrow_one_fails(monkeypatch, enough):
    (matrix, start), eigs = random_matrix(1), scipy.sparse.linalg.eigs

    def needing_width(operator, count, ncv, **settings):
        if (ncv or 0) < enough:
            raise scipy.sparse.linalg.ArpackNoConvergence("", np.zeros(0), np.zeros((len(start), 0)))
        return eigs(operator, count, ncv=ncv, **settings)

    monkeypatch.setattr(scipy.sparse.linalg, "eigs", needing_width)
    values, _, converged = dominant_eigenpairs(matrix.__matmul__, start)
    expected = [np.abs(np.linalg.eigvals(matrix)).max()] if enough == 80 else []
    assert converged == bool(expected) and np.abs(values).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("skew", [0, 2e-3])
def test_davidson_keeps_its_basis_where_an_inexact_map_stalls_it(skew):
    rng, levels = np.random.default_rng(0), np.linspace(0, 5, 400)
    matrix = np.diag(levels) + skew * rng.standard_normal((400, 400))
    starts = rng.standard_normal((1, 400))
    found = block_davidson(matrix.__matmul__, lambda v: v / (levels + 1.5), starts, tolerance=1e-3)
    assert found.convergence.converged == (skew == 0)
    assert np.linalg.norm(found.vectors[0]) == pytest.approx(1, abs=1e-12)
    assert found.values[0] == pytest.approx(0, abs=1e-4 + 3 * skew)


@pytest.mark.parametrize("seed", range(5))
def test_davidson_separates_levels_that_lie_closer_than_its_tolerance(seed):
    rng = np.random.default_rng(seed)
    levels = np.concatenate([[0, 1e-5, 3e-4, 0.2], rng.uniform(0.3, 5, 196)])
    basis = np.linalg.qr(rng.standard_normal((200, 200)) + 1j * rng.standard_normal((200, 200)))[0]
    matrix, starts = (basis * levels) @ basis.conj().T, rng.standard_normal((4, 200)).astype(complex)
    found = block_davidson(matrix.__matmul__, lambda v: v, starts, tolerance=1e-4)
    assert found.convergence.converged and found.values == pytest.approx(levels[:4], abs=1e-6)
    assert found.vectors.conj() @ found.vectors.T == pytest.approx(np.eye(4), abs=1e-10)
