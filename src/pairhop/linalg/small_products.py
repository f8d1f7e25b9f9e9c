"""Real products of small blocks, without the packing that makes BLAS slow on them."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba

from pairhop.linalg.lanes import load_1, load_2, load_4, load_8, load_number, plus_scaled, scaled, store

# With AVX-512, OpenBLAS has small kernels of its own.
LARGEST = 12 if "+avx512f" in llvmlite.binding.get_host_cpu_features().flatten() else 96
MASK = (0.0,) * 8 + (1.0,) * 8


def _strip(load: Any, width: int) -> Callable[..., None]:
    def add(
        m: int,
        n: int,
        k: int,
        a: int,
        down: int,
        along: int,
        b: int,
        c: int,
        col: int,
        factor: float,
        mask: int,
    ) -> None:
        """One register's width of columns, four rows at a time. Rows past the end repeat the last."""
        weights = scaled(factor, load(mask, 0))
        for row in range(0, m, 4):
            at_1, at_2, at_3 = (
                min(row + 1, m - 1) * down,
                min(row + 2, m - 1) * down,
                min(row + 3, m - 1) * down,
            )
            first = second = third = fourth = scaled(0.0, weights)
            for p in range(k):
                lanes, here = load(b, p * n + col), a + 8 * p * along
                first = plus_scaled(first, load_number(here, row * down), lanes)
                second = plus_scaled(second, load_number(here, at_1), lanes)
                third = plus_scaled(third, load_number(here, at_2), lanes)
                fourth = plus_scaled(fourth, load_number(here, at_3), lanes)
            place = row * n + col
            store(c, place, plus_scaled(load(c, place), weights, first))
            if row + 1 < m:
                store(c, place + n, plus_scaled(load(c, place + n), weights, second))
            if row + 2 < m:
                store(c, place + 2 * n, plus_scaled(load(c, place + 2 * n), weights, third))
            if row + 3 < m:
                store(c, place + 3 * n, plus_scaled(load(c, place + 3 * n), weights, fourth))

    add.__qualname__ = f"_strip_{width}"  # the name of its symbol, which the four must not share
    strip: Callable[..., None] = numba.njit(add)
    return strip


_strip_1, _strip_2, _strip_4, _strip_8 = map(_strip, (load_1, load_2, load_4, load_8), (1, 2, 4, 8))


def _add_product(
    m: int, n: int, k: int, a: int, down: int, along: int, b: int, c: int, factor: float, mask: int
) -> None:
    """``C += factor · A B`` at these addresses, with A's strides ``down`` and ``along``. ``mask`` holds MASK.

    A last strip that would overhang is moved back, and the columns already done get the weight 0.
    """
    done = 0
    while done < n:
        left = n - done
        width = 8 if left > 4 and n >= 8 else 4 if n >= 4 else 2 if n >= 2 else 1
        col = min(done, n - width)
        weights = mask + 8 * (8 - done + col)
        if width == 8:
            _strip_8(m, n, k, a, down, along, b, c, col, factor, weights)
        elif width == 4:
            _strip_4(m, n, k, a, down, along, b, c, col, factor, weights)
        elif width == 2:
            _strip_2(m, n, k, a, down, along, b, c, col, factor, weights)
        else:
            _strip_1(m, n, k, a, down, along, b, c, col, factor, weights)
        done += width


add_product: Callable[..., None] = numba.njit(_add_product)
