"""Complex BLAS and LAPACK for compiled code, on row-major blocks that are given by their addresses.

Fortran takes every argument by reference. They are kept in ``registers``, which each thread makes for itself.
"""

import numpy as np
from numba.extending import get_cython_function_address

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import GEMM_ADDRESS, call_address, compiled

Address = int | np.int64
_ADDRESSES = [
    GEMM_ADDRESS[np.dtype(np.complex128)],
    get_cython_function_address("scipy.linalg.cython_blas", "zherk"),
    *(
        get_cython_function_address("scipy.linalg.cython_lapack", name)
        for name in ("zgeqrf", "zungqr", "zheev")
    ),
]
_GEMM, _HERK, _GEQRF, _UNGQR, _HEEV = range(5)
_ONE, _ZERO, _PLAIN, _ADJOINT, _LOWER, _VECTORS, _SIZES = 5, 7, 9, 10, 11, 12, 13
WORK = 68  # complex numbers of work space for each row of a block


def new_registers() -> Array:
    """A 64-bit slot serves as a 32-bit integer or a letter too, on every little-endian machine."""
    constants = np.array([1, 0], complex).view(np.int64).tolist()
    return np.array([*_ADDRESSES, *constants, *b"NCLV", *[0] * 6], np.int64)


@compiled
def product(
    registers: Array, m: int, n: int, k: int, a: Address, a_width: int, b: Address, c: Address, c_width: int
) -> None:
    """C = A B, with A of m × k and B of k × n. The widths are those of the arrays that hold A and C."""
    base = np.int64(registers.ctypes.data)
    plain, sizes = base + 8 * _PLAIN, base + 8 * _SIZES
    registers[_SIZES], registers[_SIZES + 1], registers[_SIZES + 2] = n, m, k
    registers[_SIZES + 3], registers[_SIZES + 4] = a_width, c_width
    call_address(
        registers[_GEMM],
        (
            plain, plain, sizes, sizes + 8, sizes + 16, base + 8 * _ONE, b, sizes, a, sizes + 24,
            base + 8 * _ZERO, c, sizes + 32,
        ),
    )  # fmt: skip


@compiled
def gram(registers: Array, m: int, n: int, a: Address, c: Address) -> None:
    """The upper triangle of C = A A†, with A of m × n."""
    base = np.int64(registers.ctypes.data)
    sizes = base + 8 * _SIZES
    registers[_SIZES], registers[_SIZES + 1] = m, n
    call_address(
        registers[_HERK],
        (
            base + 8 * _LOWER, base + 8 * _ADJOINT, sizes, sizes + 8, base + 8 * _ONE, a, sizes + 8,
            base + 8 * _ZERO, c, sizes,
        ),
    )  # fmt: skip


@compiled
def orthonormalize(registers: Array, m: int, n: int, a: Address, work: Address) -> None:
    """The rows of A, of m × n, in place."""
    sizes, rest = np.int64(registers.ctypes.data) + 8 * _SIZES, work + 16 * m
    registers[_SIZES], registers[_SIZES + 1], registers[_SIZES + 2] = n, m, (WORK - 4) * m
    call_address(registers[_GEQRF], (sizes, sizes + 8, a, sizes, work, rest, sizes + 16, sizes + 24))
    call_address(
        registers[_UNGQR], (sizes, sizes + 8, sizes + 8, a, sizes, work, rest, sizes + 16, sizes + 24)
    )


@compiled
def diagonalize(registers: Array, m: int, a: Address, values: Address, work: Address) -> None:
    """From its upper triangle A = V diag(values) V† becomes V†. The values ascend."""
    base = np.int64(registers.ctypes.data)
    sizes = base + 8 * _SIZES
    registers[_SIZES], registers[_SIZES + 1], registers[_SIZES + 2] = m, (WORK - 4) * m, 0
    call_address(
        registers[_HEEV],
        (
            base + 8 * _VECTORS,
            base + 8 * _LOWER,
            sizes,
            a,
            sizes,
            values,
            work + 32 * m,
            sizes + 8,
            work,
            sizes + 16,
        ),
    )
    if registers[_SIZES + 2]:
        raise ArithmeticError("an eigenvalue problem did not converge")
