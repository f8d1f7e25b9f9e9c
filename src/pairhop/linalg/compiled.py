"""Compilation with Numba, and BLAS calls from compiled code."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import get_cython_function_address, intrinsic

from pairhop.linalg.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

GEMM_ADDRESS: dict[np.dtype[Any], int] = {
    np.dtype(dtype): get_cython_function_address("scipy.linalg.cython_blas", name)
    for dtype, name in ((np.float64, "dgemm"), (np.complex128, "zgemm"))
}


def compiled(function: Function) -> Function:
    """Compile on first use, and cache the machine code wherever a folder is writable."""
    options = {"nogil": True, "fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
    kernel = numba.njit(**options)(function)
    with suppress(Exception):  # no folder, no source to take a digest of, or a Numba whose cache has changed
        kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def _call_address(context: Any, address: Any, pointers: Any) -> Any:
    """Call a Fortran routine. Its address is an argument, not a constant, so the caller can be cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        routine = ir.FunctionType(ir.VoidType(), [pointer] * len(pointers))
        values = [builder.extract_value(arguments[1], index) for index in range(len(pointers))]
        builder.call(
            builder.inttoptr(arguments[0], routine.as_pointer()),
            [builder.inttoptr(value, pointer) for value in values],
        )

    return numba.types.void(address, pointers), generate


call_address: Callable[[int, tuple[Any, ...]], None] = intrinsic(_call_address)
