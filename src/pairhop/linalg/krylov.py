"""Krylov solvers on flat arrays. Each returns one Convergence record.

They are ours, not SciPy's, because a product here can take 20 µs, less than SciPy spends per iteration.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import LinearMap
from pairhop.linalg.gram_schmidt import extend_basis


@dataclass(frozen=True)
class Convergence:
    """Whether an iteration reached its tolerance, the residual it ended with, and the steps it took."""

    converged: bool
    residual: float
    iterations: int


@dataclass(frozen=True)
class Eigenpair:
    value: float
    vector: Array
    convergence: Convergence


def lowest_eigenpair(
    apply: LinearMap,
    start: Array,
    *,
    tolerance: float,
    max_iterations: int = 2000,
    basis_size: int = 24,
) -> Eigenpair:
    """Thick-restart Lanczos, until ‖Hv − λv‖ ≤ tolerance."""
    start = start / np.linalg.norm(start)
    image = apply(start)
    basis = np.empty((basis_size + 1, len(start)), image.dtype)
    basis[0] = start
    projected = np.zeros((basis_size, basis_size))
    count = 1
    for iteration in range(1, max_iterations + 1):
        overlaps, coupling = extend_basis(basis, count, image)
        projected[:count, count - 1] = overlaps.real
        values, vectors, _ = lapack.dsyev(projected[:count, :count])
        residual = float(abs(coupling * vectors[-1, 0]))
        exhausted = count == len(start)
        if residual <= tolerance or exhausted or iteration == max_iterations:
            break
        if count == basis_size:
            kept = max(1, basis_size // 3)
            for first in range(0, len(start), 1 << 16):  # in pieces, so that no second basis is allocated
                piece = basis[:, first : first + (1 << 16)]
                piece[:kept] = vectors[:, :kept].T @ piece[:count]
            basis[kept] = basis[count]
            projected[:] = 0
            projected[:kept, :kept] = np.diag(values[:kept])
            count = kept
        image = apply(basis[count])
        count += 1
    vector = vectors[:, 0] * np.copysign(1, vectors[0, 0]) @ basis[:count]
    return Eigenpair(
        float(values[0]), vector, Convergence(residual <= tolerance or exhausted, residual, iteration)
    )


def block_ritz_pairs(apply: LinearMap, starts: list[Array], depth: int, count: int) -> tuple[Array, Array]:
    """The lowest Ritz values, and their vectors as rows, after ``depth`` products with each of the starts.

    The work is fixed and the values are upper bounds. A block tells close levels apart, which one vector cannot.
    """
    dtype = np.result_type(apply(starts[0]), *starts)
    most = min(depth * len(starts), len(starts[0]))
    basis, images = np.empty((2, most, len(starts[0])), dtype)
    size = 0
    waiting = [start.astype(dtype, copy=False) for start in starts]
    for vector in waiting:
        if size == most:
            break
        overlaps, rest = extend_basis(basis, size, vector)
        if rest > 1e-9 * np.abs(overlaps).max(initial=0):
            extend_basis(basis, size, basis[size])  # blocks lose orthogonality after one pass
            images[size] = apply(basis[size])
            waiting.append(images[size])
            size += 1
    values, vectors = np.linalg.eigh(basis[:size].conj() @ images[:size].T)
    return values[:count], vectors[:, :count].T @ basis[:size]


@dataclass(frozen=True)
class Eigenpairs:
    """Ascending ``values``, with their ``vectors`` as rows. The residual in ``convergence`` is the lowest one's."""

    values: Array
    vectors: Array
    convergence: Convergence


def block_davidson(
    apply: LinearMap,
    precondition: LinearMap,
    starts: Array,
    *,
    tolerance: float,
    allowed: Callable[[float], float] = lambda _: 0.0,
    max_iterations: int = 600,
    basis_size: int = 48,
) -> Eigenpairs:
    """The lowest pairs, as many as ``starts`` has independent rows, by Davidson's method (J. Comput. Phys. 17, 87).

    Each is found to ‖Hv − λv‖ ≤ tolerance, or to what is ``allowed`` at its height above the lowest if that is
    more. All share one basis, in which close levels come apart.
    """
    basis, images = (np.empty((basis_size + 1, starts.shape[1]), starts.dtype) for _ in range(2))
    projected = np.zeros((basis_size, basis_size), starts.dtype)
    diagonalize, size, products = lapack.zheev if starts.dtype == np.complex128 else lapack.dsyev, 0, 0

    def extended(vector: Array) -> bool:
        nonlocal size, products
        overlaps, rest = extend_basis(basis, size, vector / (np.linalg.norm(vector) or 1.0))
        if rest < 1e-9:
            return False
        # Without a second pass, a stalled search would multiply its rounding at each step.
        if rest < np.abs(overlaps).max(initial=0):
            extend_basis(basis, size, basis[size])
        images[size], products = apply(basis[size]), products + 1
        projected[: size + 1, size] = (basis[: size + 1] @ images[size].conj()).conj()
        size += 1
        return True

    count = sum(map(extended, starts))
    values, vectors, _ = diagonalize(projected[:size, :size])
    # The highest comes first, since it may yet become the lowest.
    level, passed, residuals = count - 1, 0, np.zeros(count)
    while passed < count and products < max_iterations:
        remainder = vectors[:, level] @ images[:size] - values[level] * (vectors[:, level] @ basis[:size])
        residuals[level] = np.linalg.norm(remainder)
        enough = max(tolerance, allowed(values[level] - values[0]))
        if residuals[level] <= enough or size == len(remainder):
            level, passed = (level - 1) % count, passed + 1
            continue
        if size == basis_size:
            size = max(basis_size // 3, count + 2)
            basis[:size], images[:size] = (
                vectors[:, :size].T @ rows[:basis_size] for rows in (basis, images)
            )
            projected[:size, :size] = np.diag(values[:size])
        if not (extended(precondition(remainder)) or extended(remainder)):
            break
        (values, vectors, _), passed = diagonalize(projected[:size, :size]), 0
    record = Convergence(passed == count, float(residuals[0]), products)
    return Eigenpairs(values[:count], vectors[:, :count].T @ basis[: len(vectors)], record)


def dominant_eigenpairs(
    apply: LinearMap, start: Array, count: int = 1, *, tolerance: float = 1e-8
) -> tuple[Array, Array, bool]:
    """The eigenvalues of largest modulus, their vectors as columns, and whether ARPACK converged."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    size, converged, first = len(start), True, apply(start)
    if size <= 40:
        values, vectors = np.linalg.eig(np.array([apply(unit) for unit in np.eye(size)]).T)
    elif not first.any():
        values, vectors = np.zeros(1), start[:, None]
    else:
        operator, start = LinearOperator((size, size), apply, dtype=first.dtype), start.astype(first.dtype)
        # Among many values of nearly one modulus, a narrow basis loses the wanted one at each restart.
        for width, restarts in ((None, 300), (min(80, size), 100)):
            try:
                values, vectors = eigs(operator, count, v0=start, ncv=width, tol=tolerance, maxiter=restarts)
                converged = True
                break
            except ArpackNoConvergence as partial:
                values, vectors, converged = partial.eigenvalues, partial.eigenvectors, False
    order = np.argsort(-np.abs(values))[:count]
    return values[order], vectors[:, order], converged
