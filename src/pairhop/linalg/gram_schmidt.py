"""Compiled Gram–Schmidt, for Krylov vectors and for the blocks of a matrix."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import compiled


@compiled
def extend_basis(basis: Array, count: int, vector: Array, overlaps: Array) -> float:
    """Orthogonalize against the first rows (twice if much cancels), and store the result as the next."""
    for row in range(count):
        overlaps[row] = 0
    new = basis[count]
    norm = 0.0
    for index in range(len(new)):
        new[index] = vector[index]
        norm += new[index].real ** 2 + new[index].imag ** 2
    for _ in range(2):
        before = norm
        for row in range(count - 1, -1, -1):
            old = basis[row]
            overlap = overlaps[row] * 0
            for index in range(len(new)):
                overlap += np.conj(old[index]) * new[index]
            for index in range(len(new)):
                new[index] -= overlap * old[index]
            overlaps[row] += overlap
        norm = 0.0
        for index in range(len(new)):
            norm += new[index].real ** 2 + new[index].imag ** 2
        if norm > 1e-4 * before:
            break
    norm = np.sqrt(norm)
    if norm > 0:
        scale = 1 / norm
        for index in range(len(new)):
            new[index] *= scale
    return float(norm)


@compiled
def orthonormalize_blocks(data: Array, blocks: Array, heights: Array, widths: Array, columns: bool) -> float:
    """Each block's rows, or its ``columns``, in place. Returns the least that was new in any of them."""
    least = np.inf
    for row in range(len(blocks)):
        col, offset = blocks[row, 0], blocks[row, 1]
        if col < 0:
            continue
        count, length, between, along = heights[row], widths[col], widths[col], 1
        if columns:
            count, length, between, along = length, count, along, between
        basis, overlaps = np.empty((count, length), data.dtype), np.empty(count, data.dtype)
        for vector in range(count):
            new, first = basis[vector], offset + vector * between
            for index in range(length):
                new[index] = data[first + index * along]
            least = min(least, extend_basis(basis, vector, new, overlaps))
            for index in range(length):
                data[first + index * along] = new[index]
    return least
