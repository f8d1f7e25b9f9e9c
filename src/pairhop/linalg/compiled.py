"""Compilation with Numba, and BLAS calls from compiled code."""

import atexit
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from pairhop.errors import warn
from pairhop.processes import end_process, start_module
from pairhop.resources import thread_count

Function = TypeVar("Function", bound=Callable[..., Any])
NEWEST_NUMBA = (0, 68)  # whose private names kernel_cache.py was checked against, as in pyproject.toml

GEMM_ADDRESS: dict[np.dtype[Any], int] = {
    np.dtype(dtype): get_cython_function_address("scipy.linalg.cython_blas", name)
    for dtype, name in ((np.float64, "dgemm"), (np.complex128, "zgemm"))
}


@cache
def _cache_class() -> Any:
    """None under a Numba that we do not know, which is then left as it is."""
    if tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= NEWEST_NUMBA:
        with suppress(ImportError):
            from pairhop.linalg.kernel_cache import KernelCache

            return KernelCache
    warn(
        f"pairhop cannot keep the compiled code of Numba {numba.__version__}, so every run compiles it again. "
        f"Numba {'.'.join(map(str, NEWEST_NUMBA))} starts faster."
    )
    return None


@cache
def _compile_beside() -> None:
    """If one kernel is not cached the others seldom are, and a second core helps."""
    with suppress(OSError):
        atexit.register(end_process, start_module("pairhop.algorithms.warm_up", quiet=True))


def _kernel(function: Callable[..., Any], **options: bool) -> Any:
    # A callee that is not inlined exists twice, with its sums in two orders, and a first run would call the other one.
    kernel = numba.njit(
        nogil=True, fastmath={"contract", "reassoc", "nsz"}, error_model="numpy", forceinline=True, **options
    )(function)
    if kind := _cache_class():
        # No folder, no source to take a digest of, or a Numba whose cache has changed.
        with suppress(Exception):
            kernel._cache = kind(function, lambda: _compile_beside() if thread_count() > 1 else None)
    return kernel


def compiled(function: Function) -> Function:
    """Compile on first use, and cache the machine code wherever a folder is writable."""
    return cast(Function, _kernel(function, no_cfunc_wrapper=True))


def addressed(function: Callable[..., None]) -> Callable[[], int]:
    """For a routine of integers and addresses: a function that gives its address, for :func:`call_address`.

    A kernel that is called by name is compiled into each caller again, for each of its types. This is compiled once.
    """
    kernel = _kernel(function, no_cpython_wrapper=True, no_cfunc_wrapper=False)

    @cache
    def address() -> int:
        arguments = (numba.int64,) * function.__code__.co_argcount
        kernel.compile(numba.void(*arguments))
        done = kernel.overloads[arguments]
        return int(done.library.get_pointer_to_function(done.fndesc.llvm_cfunc_wrapper_name))

    return address


def _pointer_to(kind: Any) -> Callable[[int], Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return cast(
        Callable[[int], Any],
        intrinsic(lambda _, address: (numba.types.CPointer(kind)(numba.int64), generate)),
    )


doubles, integers = _pointer_to(numba.float64), _pointer_to(numba.int64)


def _address_of(_: Any, array: Any) -> Any:
    """The caller must keep the array alive by a later use. ``array.ctypes`` is slow to compile and to run."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(
            context.make_array(array)(context, builder, arguments[0]).data, ir.IntType(64)
        )

    return numba.int64(array), generate


address_of: Callable[[Any], int] = intrinsic(_address_of)


def _copy_doubles(_: Any, target: Any, source: Any, count: Any) -> Any:
    """Or any words of 8 bytes. From the address 0 come zeros."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, start = (builder.inttoptr(address, cgutils.voidptr_t) for address in arguments[:2])
        with builder.if_else(cgutils.is_null(builder, start)) as (nothing, something):
            with nothing:
                cgutils.memset(builder, to, builder.mul(arguments[2], arguments[2].type(8)), 0)
            with something:
                cgutils.raw_memmove(builder, to, start, arguments[2], 8)

    return numba.void(numba.int64, numba.int64, numba.int64), generate


copy_doubles: Callable[[int, int, int], None] = intrinsic(_copy_doubles)


def _keep_alive(_: Any, things: Any) -> Any:
    return numba.void(things), lambda context, *_: context.get_dummy_value()


keep_alive: Callable[[Any], None] = intrinsic(_keep_alive)


def _call_address(context: Any, address: Any, pointers: Any) -> Any:
    """Call a routine of addresses or 64-bit integers. Its address is no constant, so the caller can be cached."""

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
