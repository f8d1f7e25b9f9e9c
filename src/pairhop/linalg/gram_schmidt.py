"""Compiled Gram–Schmidt, for Krylov vectors and for the blocks of a matrix.

The kernels see complex numbers as pairs of doubles, so that each is compiled only once.
"""

import math

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import address_of, addressed, call_address, compiled, doubles, keep_alive


@addressed
def orthonormalize(rows: int, count: int, length: int, parts: int, vector: int, overlaps: int) -> None:
    """Against so many rows of ``length`` doubles, in place; twice if much cancels.

    ``overlaps`` gets a complex number for each row, and after them the norm of what was left.
    """
    new, found, norm, before = doubles(vector), doubles(overlaps), 0.0, 0.0
    for index in range(2 * count + 2):
        found[index] = 0
    for _ in range(2):
        taken = 0.0
        for row in range(count - 1, -1, -1):
            old, real, imaginary = doubles(rows + 8 * row * length), 0.0, 0.0
            if parts == 1:
                for index in range(length):
                    real += old[index] * new[index]
                for index in range(length):
                    new[index] -= real * old[index]
            else:
                for pair in range(length >> 1):
                    real += old[2 * pair] * new[2 * pair] + old[2 * pair + 1] * new[2 * pair + 1]
                    imaginary += old[2 * pair] * new[2 * pair + 1] - old[2 * pair + 1] * new[2 * pair]
                for pair in range(length >> 1):
                    first, second = old[2 * pair], old[2 * pair + 1]
                    new[2 * pair] -= real * first - imaginary * second
                    new[2 * pair + 1] -= real * second + imaginary * first
            found[2 * row] += real
            found[2 * row + 1] += imaginary
            taken += real * real + imaginary * imaginary
        norm = 0.0
        for index in range(length):
            norm += new[index] * new[index]
        before = norm + taken
        if norm > 1e-4 * before:
            break
    found[2 * count] = norm = math.sqrt(norm)
    scale = 1 / norm if norm > 0 else 0.0
    for index in range(length):
        new[index] *= scale


@compiled
def _extend(routine: int, basis: Array, count: int, parts: int, overlaps: Array) -> None:
    start, length = address_of(basis), basis.shape[1]
    call_address(routine, (start, count, length, parts, start + 8 * count * length, address_of(overlaps)))


def extend_basis(basis: Array, count: int, vector: Array) -> tuple[Array, float]:
    """Orthonormalize against the first rows, and store the result as the next. Returns the overlaps and the rest."""
    basis[count], overlaps = vector, np.empty(count + 1, complex)
    _extend(orthonormalize(), basis.view(float), count, basis.itemsize // 8, overlaps)
    return overlaps[:-1], float(overlaps[-1].real)


@compiled
def _each_block(
    routine: int, data: Array, parts: int, blocks: Array, heights: Array, widths: Array, columns: bool
) -> float:
    least = np.inf
    for row in range(len(blocks)):
        col, offset = blocks[row, 0], parts * blocks[row, 1]
        if col < 0:
            continue
        count, length, between, along = heights[row], widths[col], parts * widths[col], parts
        if columns:
            count, length, between, along = length, count, along, between
        room = np.empty(count * (parts * length + 2), np.float64)
        basis, overlaps = address_of(room), address_of(room) + 8 * count * parts * length
        for vector in range(count):
            place = basis + 8 * vector * parts * length
            new, old = doubles(place), doubles(address_of(data) + 8 * (offset + vector * between))
            for index in range(parts * length):
                new[index] = old[(index >> (parts - 1)) * along + (index & (parts - 1))]
            call_address(routine, (basis, vector, parts * length, parts, place, overlaps))
            least = min(least, doubles(overlaps)[2 * vector])
            for index in range(parts * length):
                old[(index >> (parts - 1)) * along + (index & (parts - 1))] = new[index]
        keep_alive(room)
    return least


def orthonormalize_blocks(
    data: Array, blocks: Array, heights: Array, widths: Array, *, columns: bool
) -> float:
    """Each block's rows, or its ``columns``, in place. Returns the least that was new in any of them."""
    return _each_block(
        orthonormalize(), data.view(float), data.itemsize // 8, blocks, heights, widths, columns
    )
