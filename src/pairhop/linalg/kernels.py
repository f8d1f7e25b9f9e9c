"""Compiled planning and execution of ``out[o] = Σ c · X[i] Y[j] Z[k]`` as tables of GEMM calls.

All intermediates share one arena, ``[out | work | copy of Y]``. A GEMM row is (m, n, k, offset of A,
offset of B, offset of C, index of its coefficient).
"""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import call_address, compiled
from pairhop.linalg.small_products import LARGEST, MASK, add_product

_TINY = 27  # up to this many multiplications a plain loop beats the call into BLAS


@compiled
def plan_arena(
    out: Array, out_starts: Array, work: Array, work_starts: Array, y: Array, y_starts: Array, sums: Array
) -> tuple[Array, Array]:
    """The blocks of all the arena's slots, and each sum of two slots as (source, target, length)."""
    slots = len(out) + len(work) + len(y)
    blocks, spans = np.full((slots, out.shape[1], 2), -1, np.int64), np.empty((slots, 2), np.int64)
    slot = offset = 0
    for by_row, starts in ((out, out_starts), (work, work_starts), (y, y_starts)):
        for label in range(len(by_row)):
            spans[slot, 0], spans[slot, 1] = offset + starts[label], starts[label + 1] - starts[label]
            # Y's slots are read only where X is the identity, and then it has the rows of out.
            for row in range(min(by_row.shape[1], out.shape[1])):
                blocks[slot, row, 0], blocks[slot, row, 1] = (
                    by_row[label, row, 0],
                    by_row[label, row, 1] + offset,
                )
            slot += 1
        offset += starts[-1]
    table = np.empty((len(sums), 3), np.int64)
    for entry in range(len(sums)):
        source, target = sums[entry, 0], sums[entry, 1]
        if spans[source, 1] != spans[target, 1]:
            raise ValueError("a contraction does not conserve the charges")
        table[entry, 0], table[entry, 1], table[entry, 2] = (
            spans[source, 0],
            spans[target, 0],
            spans[source, 1],
        )
    return blocks, table


@compiled
def plan_products(
    steps: Array, first: Array, second: Array, target: Array, rows: Array, inner: Array, cols: Array
) -> tuple[Array, int]:
    """Expand ``target[c] += first[a] · second[b]``, one (a, b, c) a step, into a row per block; count the flops."""
    table = np.empty((len(steps) * len(rows), 7), np.int64)
    count = flops = 0
    for row in range(len(rows)):
        for step in range(len(steps)):
            a, b, c = steps[step, 0], steps[step, 1], steps[step, 2]
            middle = first[a, row, 0]
            if middle < 0 or second[b, middle, 0] < 0:
                continue
            col = second[b, middle, 0]
            if target[c, row, 0] != col:
                raise ValueError("a contraction does not conserve the charges")
            table[count, 0], table[count, 1], table[count, 2] = rows[row], cols[col], inner[middle]
            table[count, 3], table[count, 4] = first[a, row, 1], second[b, middle, 1]
            table[count, 5], table[count, 6] = target[c, row, 1], step
            count += 1
            flops += 2 * rows[row] * cols[col] * inner[middle]
    return table[:count].copy(), flops


@compiled
def run_products(
    table: Array, factors: Array, a: Array, b: Array, c: Array, adjoint_a: bool, adjoint_b: bool, gemm: int
) -> None:
    """``C += factor · op(A) op(B)`` for each row of the table, on row-major blocks."""
    sizes = np.empty(5, np.int32)
    flags = np.empty(2, np.uint8)
    flags[0], flags[1] = (67 if adjoint_b else 78), (67 if adjoint_a else 78)  # 'C' or 'N'
    one, mask = np.ones(1, c.dtype), np.array(MASK)
    turned = np.empty(LARGEST * LARGEST if adjoint_b else 0, b.dtype)
    size, flag, width = np.int64(sizes.ctypes.data), np.int64(flags.ctypes.data), c.itemsize
    # Taking an address counts a reference, which would cost more than a small product.
    a_start, b_start, c_start = np.int64(a.ctypes.data), np.int64(b.ctypes.data), np.int64(c.ctypes.data)
    scratch, weights = np.int64(turned.ctypes.data), np.int64(mask.ctypes.data)
    alphas, beta = np.int64(factors.ctypes.data), np.int64(one.ctypes.data)
    for entry in range(len(table)):
        m, n, k = table[entry, 0], table[entry, 1], table[entry, 2]
        at_a, at_b, at_c, which = table[entry, 3], table[entry, 4], table[entry, 5], table[entry, 6]
        if width == 8 and m * n * k > 2 and max(n, k) <= LARGEST:
            second = b_start + 8 * at_b
            if adjoint_b and min(n, k) > 1:
                second = scratch
                for j in range(n):
                    for p in range(k):
                        turned[np.uint64(p * n + j)] = b[np.uint64(at_b + j * k + p)]
            first, target = a_start + 8 * at_a, c_start + 8 * at_c
            down, along = (1, m) if adjoint_a else (k, 1)
            add_product(m, n, k, first, down, along, second, target, factors[which].real, weights)
            continue
        if m * n * k <= _TINY:
            for i in range(m):
                for p in range(k):
                    left = (
                        np.conj(a[np.uint64(at_a + p * m + i)])
                        if adjoint_a
                        else a[np.uint64(at_a + i * k + p)]
                    )
                    left *= factors[which]
                    for j in range(n):
                        if adjoint_b:
                            c[np.uint64(at_c + i * n + j)] += left * np.conj(b[np.uint64(at_b + j * k + p)])
                        else:
                            c[np.uint64(at_c + i * n + j)] += left * b[np.uint64(at_b + p * n + j)]
            continue
        # BLAS is column-major, so it is asked for Cᵀ = Bᵀ Aᵀ.
        sizes[0], sizes[1], sizes[2] = n, m, k
        sizes[3], sizes[4] = (k if adjoint_b else n), (m if adjoint_a else k)
        call_address(
            gemm,
            (
                flag, flag + 1, size, size + 4, size + 8,
                alphas + width * which,
                b_start + width * at_b, size + 12,
                a_start + width * at_a, size + 16,
                beta,
                c_start + width * at_c, size,
            ),
        )  # fmt: skip
    # Only addresses were handed on: this last use keeps the scratch arrays alive until now.
    if mask[0] == 1 and sizes[0] == flags[0] and one[0] == turned[0]:
        raise AssertionError


@compiled
def run_sums(table: Array, factors: Array, arena: Array) -> None:
    """Add scaled stretches of the arena to others; a row is (source, target, length)."""
    for entry in range(len(table)):
        length = table[entry, 2]
        source = arena[table[entry, 0] : table[entry, 0] + length]
        target = arena[table[entry, 1] : table[entry, 1] + length]
        factor = factors[entry]
        for index in range(length):
            target[index] += factor * source[index]


@compiled
def run_plans(
    left: Array,
    sums: Array,
    right: Array,
    factors: Array,
    steps: Array,
    parts: int,
    x: Array,
    y: Array,
    z: Array,
) -> Array:
    """Run the three stages of each step, with its result as the next one's Y. Y may interleave several ``parts``.

    A step is (sizes of out, of out + work and of Y; two adjoint flags; GEMM's address; ends in ``left`` and in
    ``right``; starts in X and in Z).
    """
    result = np.empty(parts * steps[-1, 0], y.dtype)
    never = parts < 0  # a plain bool, where a literal would compile a second copy of the callee
    for part in range(parts):
        given, first, stride, left_end, right_end = y, part, parts, 0 * parts, 0 * parts
        for number in range(len(steps)):
            step = steps[number]
            arena = np.empty(step[1] + step[2], y.dtype)
            for index in range(step[1]):
                arena[index] = 0
            copy = arena[step[1] :]
            for index in range(len(copy)):
                copy[index] = given[np.uint64(first + index * stride)]
            run_products(
                left[left_end : step[6]], factors[0], x[step[8] :], copy, arena, step[3] > 0, never, step[5]
            )
            run_sums(sums, factors[1], arena)
            run_products(
                right[right_end : step[7]],
                factors[2],
                arena,
                z[step[9] :],
                arena,
                never,
                step[4] > 0,
                step[5],
            )
            given, first, stride, left_end, right_end = arena, 0, 1, step[6], step[7]
        for index in range(steps[-1, 0]):
            result[np.uint64(part + index * parts)] = given[index]
    return result
