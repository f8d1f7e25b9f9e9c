"""Block-wise SVD, QR, polar decomposition and null spaces."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import Space
from pairhop.linalg.fusion import fuse, unfuse
from pairhop.linalg.gram_schmidt import orthonormalize_blocks
from pairhop.linalg.hermitian import diagonalized, leading_vectors
from pairhop.linalg.polar import make_isometric
from pairhop.linalg.tensor import NEUTRAL, Fluxes, Tensor, layout
from pairhop.resources import in_parallel

Factors = TypeVar("Factors")
# SciPy's wrappers start faster. NumPy's release the interpreter lock, which matters for blocks wider than this.
_WIDE = 20
# In a tensor of norm 1: with smaller Schmidt values, VUMPS in this gauge may never converge.
_FULL_RANK = 3e-3


@dataclass(frozen=True)
class Truncation:
    """Keep at most ``max_dim`` states, and none whose normalized Schmidt value is below ``threshold``."""

    max_dim: int = 10**9
    threshold: float = 1e-14

    def kept(self, values: Array) -> Array:
        """A mask of the values to keep. An exactly degenerate multiplet is not cut."""
        order = (-values).argsort(kind="stable")
        ranked = values[order]
        count = max(
            1, min(self.max_dim, int(np.count_nonzero(ranked > self.threshold * math.sqrt(values @ values))))
        )
        whole = count
        while 0 < whole < len(ranked) and ranked[whole] > ranked[whole - 1] * (1 - 1e-8):
            whole -= 1
        mask = np.zeros(len(values), bool)
        mask[order[: whole if 2 * whole > count else count]] = True
        return mask


@dataclass(frozen=True)
class Split:
    """``left · diag(values) · right``; ``discarded`` is the relative weight that was cut."""

    left: Tensor
    values: Array
    right: Tensor
    discarded: float


def dense_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Thin SVD by the fast driver, or by the slower, surer one where that fails to converge."""
    with suppress(np.linalg.LinAlgError):
        if min(matrix.shape) > _WIDE:
            left, values, right = np.linalg.svd(matrix, full_matrices=False)
            return left, values, right
        driver = lapack.zgesdd if matrix.dtype == np.complex128 else lapack.dgesdd
        right, values, left, failed = driver(matrix.T, full_matrices=False)
        if not failed and np.isfinite(values[0]):
            return left.T, values, right.T
    left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, values, right


def _each_block(method: Callable[[Array], Factors], matrix: Tensor) -> list[tuple[int, Factors]]:
    """Each block's row charge and factors."""
    return in_parallel(
        lambda q_block: (q_block[0], method(q_block[1])),
        list(matrix.blocks()),
        worthwhile=matrix.data.size > 10_000,
    )


def _assemble(rows: Space, cols: Space, blocks: Sequence[Array], like: Tensor) -> Tensor:
    data = np.concatenate([block.ravel() for block in blocks]) if blocks else np.zeros(0, like.data.dtype)
    return Tensor(layout(rows, cols, NEUTRAL), data)


def _cut(
    charges: list[int], values: list[Array], truncation: Truncation
) -> tuple[Space, list[int], Array, float]:
    """The kept space, the number kept of each block, the kept values and the discarded weight."""
    everything = np.concatenate(values)
    mask = truncation.kept(everything)
    starts = np.cumsum([0] + [len(block) for block in values[:-1]])
    counts = np.add.reduceat(mask.astype(np.int64), starts)
    discarded = float(np.sum(everything[~mask] ** 2) / max(np.sum(everything**2), 1e-300))
    return (
        Space(np.array(charges)[counts > 0], counts[counts > 0]),
        counts.tolist(),
        everything[mask],
        discarded,
    )


def svd(matrix: Tensor, truncation: Truncation) -> Split:
    """Truncated SVD of a neutral matrix. Values descend within each sector."""
    charges, factors = zip(*_each_block(dense_svd, matrix), strict=True)
    space, counts, values, discarded = _cut(list(charges), [s for _, s, _ in factors], truncation)
    left = [u[:, :count] for (u, _, _), count in zip(factors, counts, strict=True)]
    right = [v[:count] for (_, _, v), count in zip(factors, counts, strict=True)]
    return Split(
        _assemble(matrix.rows, space, left, matrix),
        values,
        _assemble(space, matrix.cols, right, matrix),
        discarded,
    )


def dominant_basis(density: Tensor, truncation: Truncation, *, as_rows: bool = False) -> tuple[Tensor, Array]:
    """The leading eigenvectors of a density matrix, and the square roots of their eigenvalues.

    About twice as fast as an SVD, but blind to Schmidt values below 1e-8.
    """
    (weights, rows), side = diagonalized(density), density.rows
    values = np.sqrt(np.maximum(weights, 0))
    kept = truncation.kept(values)
    counts = np.add.reduceat(kept, side.starts, dtype=np.int64)
    space = Space(side.charges[counts > 0], counts[counts > 0])
    shape = layout(space, side, NEUTRAL) if as_rows else layout(side, space, NEUTRAL)
    return Tensor(shape, leading_vectors(rows, side.dims, counts, as_rows=as_rows)), values[kept]


def eigenbasis(matrix: Tensor) -> tuple[Array, Tensor]:
    """All eigenvalues of a neutral Hermitian matrix, descending in each block, and the eigenvectors as columns."""
    (values, rows), dims = diagonalized(matrix), matrix.rows.dims
    return values, matrix.with_data(leading_vectors(rows, dims, dims, as_rows=False))


def singular_values(matrix: Tensor) -> tuple[Array, Array]:
    """The row charge and the size of every singular value."""
    found = [(q, dense_svd(block)[1]) for q, block in matrix.blocks()]
    return np.concatenate([np.full(len(s), q) for q, s in found]), np.concatenate([s for _, s in found])


def split(tensor: Tensor, left: Fluxes, right: Fluxes, truncation: Truncation) -> Split:
    """Truncated SVD of a tensor with labels (i, j), into one with labels i and one with labels j."""
    parts = svd(fuse(tensor, left, right), truncation)
    bond = parts.left.cols
    return Split(
        unfuse(parts.left, tensor.rows, left, bond, NEUTRAL),
        parts.values,
        unfuse(parts.right, bond, NEUTRAL, tensor.cols, right),
        parts.discarded,
    )


def _right_factor(matrix: Tensor, found: list[tuple[int, Array]]) -> Tensor:
    """From each charge's block, whose rows make a new space."""
    space = Space([charge for charge, _ in found], [len(block) for _, block in found])
    return _assemble(space, matrix.cols, [block for _, block in found], matrix)


def _factor(matrix: Tensor, method: Callable[[Array], tuple[Array, Array]]) -> tuple[Tensor, Tensor]:
    found = _each_block(method, matrix)
    right = _right_factor(matrix, [(charge, block) for charge, (_, block) in found])
    return _assemble(matrix.rows, right.rows, [block for _, (block, _) in found], matrix), right


def _dense_basis(block: Array, *, complete: bool = False) -> Array:
    """Q of QR from LAPACK directly: on these blocks NumPy's wrapper takes longer than the factorization."""
    factor, expand = (
        (lapack.zgeqrf, lapack.zungqr) if block.dtype == np.complex128 else (lapack.dgeqrf, lapack.dorgqr)
    )
    packed, scales, _, _ = factor(block)
    reflectors = packed[:, : len(scales)]
    if complete:
        reflectors = np.zeros((len(block), len(block)), block.dtype, "F")
        reflectors[:, : len(scales)] = packed[:, : len(scales)]
    return np.asarray(expand(reflectors, scales)[0])


def _dense_qr(block: Array) -> tuple[Array, Array]:
    q = _dense_basis(block)
    return q, q.conj().T @ block


def _dense_lq(block: Array) -> tuple[Array, Array]:
    q, r = _dense_qr(block.T)
    return r.T, q.T


def _dense_triangle(block: Array) -> Array:
    return np.asarray(np.linalg.qr(block, "r")) if block.shape[0] > block.shape[1] else block


def triangular_factor(matrix: Tensor) -> Tensor:
    """R of QR, which has the same R†R. A block that is not tall stays as it is."""
    return _right_factor(matrix, _each_block(_dense_triangle, matrix))


def joint_basis(matrices: Sequence[Tensor], *, as_rows: bool) -> Tensor:
    """An isometry whose columns span those of all these neutral matrices; or whose rows span their rows."""
    sectors: dict[int, list[Array]] = {}
    for matrix in matrices:
        for charge, block in matrix.blocks():
            sectors.setdefault(charge, []).append(block if as_rows else block.T)
    charges, first = sorted(sectors), matrices[0]
    bases = [_dense_basis(np.concatenate(sectors[charge]).T) for charge in charges]
    space = Space(charges, [basis.shape[1] for basis in bases])
    if as_rows:
        return _assemble(space, first.cols, [basis.T for basis in bases], first)
    return _assemble(first.rows, space, bases, first)


def left_orthogonalize(site: Tensor) -> tuple[Tensor, Tensor]:
    """``site[s] = isometry[s] · rest``."""
    isometry, rest = _factor(fuse(site, site.fluxes, NEUTRAL), _dense_qr)
    return unfuse(isometry, site.rows, site.fluxes, isometry.cols, NEUTRAL), rest


def right_orthogonalize(site: Tensor) -> tuple[Tensor, Tensor]:
    """``site[s] = rest · isometry[s]``."""
    rest, isometry = _factor(fuse(site, NEUTRAL, site.fluxes), _dense_lq)
    return rest, unfuse(isometry, isometry.rows, NEUTRAL, site.cols, site.fluxes)


def nearest_isometry(tensor: Tensor, left: Fluxes = NEUTRAL, right: Fluxes = NEUTRAL) -> Tensor:
    """The unitary factor of the polar decomposition, with the labels fused as given."""
    matrix = fuse(tensor, left, right)
    if not make_isometric(matrix):
        matrix = fuse(tensor, left, right)
        for _, block in matrix.blocks():
            block[:] = np.matmul(*dense_svd(block)[::2])
    return unfuse(matrix, tensor.rows, left, tensor.cols, right)


def triangular_isometry(tensor: Tensor, left: Fluxes, right: Fluxes, *, columns: bool) -> Tensor | None:
    """Q of QR with a positive diagonal, or that of LQ. None if the tensor is too near a lower rank to fix it."""
    matrix = fuse(tensor, left, right)
    least = orthonormalize_blocks(
        matrix.data, matrix.layout.by_row[0], matrix.rows.dims, matrix.cols.dims, columns=columns
    )
    return unfuse(matrix, tensor.rows, left, tensor.cols, right) if least > _FULL_RANK else None


def _complement(
    space: Space, spanned: dict[int, Array], dtype: np.dtype[np.generic]
) -> tuple[Space, list[Array]]:
    charges, blocks = [], []
    for charge, dim in zip(space.charges.tolist(), space.dims.tolist(), strict=True):
        block = spanned.get(charge)
        if block is None or block.shape[1] < dim:
            charges.append(charge)
            blocks.append(
                np.eye(dim, dtype=dtype)
                if block is None
                else _dense_basis(block, complete=True)[:, block.shape[1] :]
            )
    return Space(charges, [block.shape[1] for block in blocks]), blocks


def left_null_space(site: Tensor) -> Tensor:
    """The left isometry that completes a left isometry to a unitary."""
    matrix = fuse(site, site.fluxes, NEUTRAL)
    space, blocks = _complement(matrix.rows, dict(matrix.blocks()), site.data.dtype)
    return unfuse(_assemble(matrix.rows, space, blocks, site), site.rows, site.fluxes, space, NEUTRAL)


def right_null_space(site: Tensor) -> Tensor:
    """The right isometry that completes a right isometry to a unitary."""
    matrix = fuse(site, NEUTRAL, site.fluxes)
    space, blocks = _complement(matrix.cols, {q: block.T for q, block in matrix.blocks()}, site.data.dtype)
    null = _assemble(space, matrix.cols, [block.T for block in blocks], site)
    return unfuse(null, space, NEUTRAL, site.cols, site.fluxes)
