"""The unitary factors of all the blocks of a matrix in one call, which leaves the interpreter to other threads."""

import numpy as np
from numba.extending import get_cython_function_address

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import GEMM_ADDRESS, address_of, call_address, compiled, doubles, keep_alive
from pairhop.linalg.tensor import Tensor

_DRIVERS = {
    parts: get_cython_function_address("scipy.linalg.cython_lapack", name)
    for parts, name in ((1, "dgesdd"), (2, "zgesdd"))
}
_THIN, _UNTRANSPOSED = ord("S"), ord("N")


@compiled
def _unitary_factors(
    driver: int, gemm: int, data: Array, parts: int, blocks: Array, heights: Array, widths: Array
) -> int:
    """LAPACK sees each block's transpose, whose factor is the transposed one. Returns how many failed."""
    slots, failed = np.empty(11, np.int64), 0
    at, constants = address_of(slots), doubles(address_of(slots) + 56)
    constants[0], constants[1], constants[2], constants[3] = 1.0, 0.0, 0.0, 0.0
    slots[0], slots[1] = _THIN, _UNTRANSPOSED  # a slot serves as a letter or a short integer too
    for row in range(len(blocks)):
        if blocks[row, 0] < 0:
            continue
        m, n, block = widths[blocks[row, 0]], heights[row], address_of(data) + 8 * parts * blocks[row, 1]
        k = min(m, n)
        size = 5 * k * k + 2 * m * n + 70 * (m + n)  # enough for each of the six arrays
        room, step = np.empty(6 * parts * size, np.float64), 8 * parts * size
        slots[2], slots[3], slots[4], slots[5], slots[6] = m, n, k, size, 0  # the last is LAPACK's status
        u, v, rest = address_of(room), address_of(room) + step, address_of(room) + 2 * step
        head = at, at + 16, at + 24, block, at + 16, rest, u, at + 16, v, at + 32, rest + step, at + 40
        if parts == 1:
            call_address(driver, (*head, rest + 2 * step, at + 48))
        else:
            call_address(driver, (*head, rest + 3 * step, rest + 2 * step, at + 48))
        failed += slots[6] != 0
        sizes = at + 8, at + 8, at + 16, at + 24, at + 32
        call_address(gemm, (*sizes, at + 56, u, at + 16, v, at + 32, at + 72, block, at + 16))
        keep_alive(room)
    keep_alive(slots)
    return failed


def make_isometric(matrix: Tensor) -> bool:
    """In place. False, with the matrix spoilt, if the fast driver did not converge."""
    data, parts = matrix.data, matrix.data.itemsize // 8
    blocks = matrix.layout.by_row[0], matrix.rows.dims, matrix.cols.dims
    return not _unitary_factors(_DRIVERS[parts], GEMM_ADDRESS[data.dtype], data.view(float), parts, *blocks)
