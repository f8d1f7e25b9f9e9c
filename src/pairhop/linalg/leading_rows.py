"""The leading singular vectors of a block-diagonal matrix M, without diagonalizing all of M M†.

A pivoted Cholesky factorization of M M† picks a space somewhat wider than is kept, and only that is diagonalized.
``shapes`` has a row for each block: its height and its width.
"""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import compiled
from pairhop.linalg.routines import WORK, diagonalize, gram, orthonormalize, product


@compiled
def _cholesky_row(density: Array, rows: Array, left: Array, size: int, rank: int, pivot: int) -> None:
    """``left`` is the diagonal that the rows so far leave unexplained."""
    row, scale = rows[rank * size :], 1 / np.sqrt(left[pivot])
    for j in range(size):
        row[j] = scale * (np.conj(density[j * size + pivot]) if j < pivot else density[pivot * size + j])
    for before in range(rank):
        factor = scale * np.conj(rows[before * size + pivot])
        for j in range(size):
            row[j] -= factor * rows[np.uint64(before * size + j)]
    for j in range(size):
        left[j] -= row[j].real ** 2 + row[j].imag ** 2
    left[pivot] = 0.0


@compiled
def candidates(
    registers: Array, shapes: Array, matrix: Array, most: int, faintest: float
) -> tuple[Array, Array, Array, Array, float]:
    """Up to ``most`` orthonormal rows U†, while a row has more than the share ``faintest`` of the weight left.

    Returns their number in each block, U† and U† M in blocks of the full sizes, the singular values in ascending
    order within each block, and the squared norm of M.
    """
    count = len(shapes)
    starts = np.zeros((count + 1, 3), np.int64)  # of a block's rows, its square and itself
    for block in range(count):
        height = shapes[block, 0]
        starts[block + 1, 0], starts[block + 1, 1] = starts[block, 0] + height, starts[block, 1] + height**2
        starts[block + 1, 2] = starts[block, 2] + height * shapes[block, 1]
    density, rows = np.empty(starts[count, 1], np.complex128), np.empty(starts[count, 1], np.complex128)
    left, owners, weight = np.zeros(starts[count, 0]), np.empty(starts[count, 0], np.int64), 0.0
    at_matrix, at_density = np.int64(matrix.ctypes.data), np.int64(density.ctypes.data)
    for block in range(count):
        height, square = shapes[block, 0], starts[block, 1]
        gram(registers, height, shapes[block, 1], at_matrix + 16 * starts[block, 2], at_density + 16 * square)
        for j in range(height):
            left[starts[block, 0] + j] = density[square + j * height + j].real
            owners[starts[block, 0] + j] = block
            weight += left[starts[block, 0] + j]

    ranks, found = np.zeros(count, np.int64), 0
    while found < most:
        pivot, largest = -1, faintest * weight
        for j in range(len(left)):
            if left[j] > largest and ranks[owners[j]] < shapes[owners[j], 1]:
                pivot, largest = j, left[j]
        if pivot < 0:
            break
        block = owners[pivot]
        first, square = starts[block, 0], starts[block, 1]
        _cholesky_row(
            density[square:], rows[square:], left[first:], shapes[block, 0], ranks[block], pivot - first
        )
        ranks[block] += 1
        found += 1

    basis, image = np.empty(len(rows), np.complex128), np.empty(len(matrix), np.complex128)
    values, scratch = np.empty(found), np.empty(WORK * found + len(matrix), np.complex128)
    work, done = np.int64(scratch.ctypes.data), 0
    projected = work + 16 * WORK * found
    for block in range(count):
        rank, height, width = ranks[block], shapes[block, 0], shapes[block, 1]
        if rank:
            square, own = 16 * starts[block, 1], 16 * starts[block, 2]
            picked, small = np.int64(rows.ctypes.data) + square, at_density + square
            orthonormalize(registers, rank, height, picked, work)
            product(registers, rank, width, height, picked, height, at_matrix + own, projected, width)
            gram(registers, rank, width, projected, small)
            diagonalize(registers, rank, small, np.int64(values.ctypes.data) + 8 * done, work)
            product(
                registers,
                rank,
                height,
                rank,
                small,
                rank,
                picked,
                np.int64(basis.ctypes.data) + square,
                height,
            )
            product(
                registers, rank, width, rank, small, rank, projected, np.int64(image.ctypes.data) + own, width
            )
            done += rank
    for j in range(found):
        values[j] = np.sqrt(max(values[j], 0.0))
    # Only addresses were handed on: this last use keeps the arrays alive until now.
    if len(scratch) + len(density) + len(rows) + len(matrix) < 0:
        raise AssertionError
    return ranks, basis, image, values, weight


@compiled
def kept_rows(
    shapes: Array, ranks: Array, basis: Array, image: Array, kept: Array
) -> tuple[Array, Array, Array, float]:
    """Of the candidates that the mask keeps: their number in each block, Uᵀ, U† M normalized, and its squared norm."""
    counts, isometry, rest = np.zeros(len(ranks), np.int64), np.empty_like(basis), np.empty_like(image)
    index = square = own = in_isometry = in_rest = 0
    weight = 0.0
    for block in range(len(ranks)):
        height, width = shapes[block, 0], shapes[block, 1]
        for row in range(ranks[block] - 1, -1, -1):
            if kept[index + row]:
                counts[block] += 1
                for j in range(height):
                    isometry[in_isometry + j] = np.conj(basis[square + row * height + j])
                for j in range(width):
                    entry = image[own + row * width + j]
                    rest[in_rest + j] = entry
                    weight += entry.real**2 + entry.imag**2
                in_isometry, in_rest = in_isometry + height, in_rest + width
        index, square, own = index + ranks[block], square + height**2, own + height * width
    scale = 1 / np.sqrt(weight)
    for j in range(in_rest):
        rest[j] *= scale
    return counts, isometry[:in_isometry], rest[:in_rest], weight
