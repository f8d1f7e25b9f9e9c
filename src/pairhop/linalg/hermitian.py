"""All the blocks of a Hermitian matrix diagonalized in one call: on a small one, Python would outlast LAPACK."""

import numpy as np
import scipy.linalg
from numba.extending import get_cython_function_address

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import address_of, call_address, compiled, doubles, keep_alive
from pairhop.linalg.tensor import Tensor
from pairhop.resources import in_parallel, thread_count

_DRIVERS = {
    parts: get_cython_function_address("scipy.linalg.cython_lapack", name)
    for parts, name in ((1, "dsyevd"), (2, "zheevd"))
}
_WORTH_THREADS = 10_000  # entries


@compiled
def _diagonalize(
    driver: int, data: Array, parts: int, dims: Array, values: Array, first: int, every: int
) -> int:
    """Every so many blocks, from the ``first`` on, in place. Returns how many failed."""
    largest = start = done = failed = 0
    for block in range(len(dims)):
        largest = max(largest, dims[block])
    size = 2 * largest * largest + 40 * largest + 8
    room, slots = np.empty(4 * size, np.float64), np.empty(5, np.int64)
    work, at = address_of(room), address_of(slots)
    for block in range(len(dims)):
        if block >= first and (block - first) % every == 0:
            # A slot serves as a letter or a short integer too.
            slots[0], slots[1], slots[2], slots[3], slots[4] = 86, 85, dims[block], size, 0  # 'V' and 'U'
            head = (
                at,
                at + 8,
                at + 16,
                address_of(data) + 8 * parts * start,
                at + 16,
                address_of(values) + 8 * done,
            )
            tail = work + 24 * size, at + 24, at + 32
            if parts == 1:
                call_address(driver, (*head, work, at + 24, *tail))
            else:
                call_address(driver, (*head, work, at + 24, work + 16 * size, at + 24, *tail))
            failed += slots[4] != 0
            for low in range(done, done + dims[block] // 2):
                high = 2 * done + dims[block] - 1 - low
                values[low], values[high] = values[high], values[low]
        start, done = start + dims[block] * dims[block], done + dims[block]
    keep_alive(room)
    return failed


def diagonalized(matrix: Tensor) -> tuple[Array, Array]:
    """The eigenvalues, descending in each block; and a buffer like the matrix's with V†, whose rows ascend."""
    rows, values, parts = matrix.data.copy(), np.empty(matrix.rows.dim), matrix.data.itemsize // 8
    shares = thread_count() if len(rows) > _WORTH_THREADS else 1
    failures = in_parallel(
        lambda share: _diagonalize(
            _DRIVERS[parts], rows.view(float), parts, matrix.rows.dims, values, share, shares
        ),
        range(shares),
    )
    if not any(failures):
        return values, rows
    found = [scipy.linalg.eigh(block, driver="ev") for _, block in matrix.blocks()]  # slower, and surer
    return np.concatenate([one[::-1] for one, _ in found]), np.concatenate(
        [v.conj().T.ravel() for _, v in found]
    )


@compiled
def _gather(rows: Array, parts: int, dims: Array, counts: Array, kept: Array, as_rows: bool) -> None:
    source, target = address_of(rows), address_of(kept)
    for block in range(len(dims)):
        size, count = dims[block], counts[block]
        along, sign = (parts, 1.0) if as_rows else (parts * count, -1.0)
        for vector in range(count):
            old = doubles(source + 8 * parts * size * (size - 1 - vector))
            new = doubles(target + 8 * parts * vector * (size if as_rows else 1))
            for index in range(size):
                new[index * along + parts - 1] = sign * old[index * parts + parts - 1]
                new[index * along] = old[index * parts]
        source, target = source + 8 * parts * size * size, target + 8 * parts * size * count


def leading_vectors(rows: Array, dims: Array, counts: Array, *, as_rows: bool) -> Array:
    """Of what :func:`diagonalized` gave, so many of each block from the largest down: as V's columns, or V†'s rows."""
    kept = np.empty(int(dims @ counts), rows.dtype)
    _gather(rows.view(float), rows.itemsize // 8, dims, counts, kept.view(float), as_rows)
    return kept
