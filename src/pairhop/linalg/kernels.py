"""Compiled planning and execution of ``out[o] = Σ c · X[i] Y[j] Z[k]`` as tables of GEMM calls.

Offsets count as if all intermediates lay in one arena, ``[out | work | Y]``.
"""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.block_products import ADJOINT_A, ADJOINT_B, COMPLEX_A, COMPLEX_B
from pairhop.linalg.compiled import (
    address_of,
    addressed,
    call_address,
    compiled,
    copy_doubles,
    doubles,
    integers,
    keep_alive,
)


@compiled
def plan_arena(
    out: Array, out_starts: Array, work: Array, work_starts: Array, y: Array, y_starts: Array, sums: Array
) -> tuple[Array, Array]:
    """The blocks of all the arena's slots, and each sum of two slots as (source, target, length)."""
    slots = len(out) + len(work) + len(y)
    blocks, spans = np.empty((slots, out.shape[1], 2), np.int64), np.empty((slots, 2), np.int64)
    slot = offset = 0
    for by_row, starts in ((out, out_starts), (work, work_starts), (y, y_starts)):
        for label in range(len(by_row)):
            spans[slot, 0], spans[slot, 1] = offset + starts[label], starts[label + 1] - starts[label]
            # Y's slots are read only where X is the identity, and then it has the rows of out.
            for row in range(out.shape[1]):
                known = row < by_row.shape[1]
                blocks[slot, row, 0] = by_row[label, row, 0] if known else -1
                blocks[slot, row, 1] = by_row[label, row, 1] + offset if known else -1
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
) -> tuple[Array, int, int]:
    """Expand ``target[c] += first[a] · second[b]``, one (a, b, c) a step, into a row per block.

    Returns the table, its address and its flops.
    """
    table = np.empty((len(steps) * len(rows), 8), np.int64)
    count = flops = 0
    for row in range(len(rows)):
        for step in range(len(steps)):
            a, b, c = steps[step, 0], steps[step, 1], steps[step, 2]
            middle = first[a, row, 0]
            if middle < 0 or second[b, middle, 0] < 0 or inner[middle] == 0:
                continue
            col = second[b, middle, 0]
            if target[c, row, 0] != col:
                raise ValueError("a contraction does not conserve the charges")
            table[count, 0], table[count, 1], table[count, 2] = rows[row], cols[col], inner[middle]
            table[count, 3], table[count, 4] = first[a, row, 1], second[b, middle, 1]
            table[count, 5], table[count, 6], table[count, 7] = target[c, row, 1], step, row
            count += 1
            flops += 2 * rows[row] * cols[col] * inner[middle]
    kept = np.empty((count, 8), np.int64)
    copy_doubles(address_of(kept), address_of(table), 8 * count)
    keep_alive(table)
    return kept, address_of(kept), flops


# The fields of a step, which is one plan: the sizes of out and of out + work; the addresses and lengths of the three
# tables; that of the factors, and the length of their rows; how X and Z enter, and where they start; the room for the
# work and for two results, a third each, in the first step for all; and the routines.
OUT, WORK_END, LEFT, LEFTS, SUMS, SUM_COUNT, RIGHT, RIGHTS, FACTORS, FACTOR_COUNT = range(10)
HOW, X_START, Z_START, ROOM, GEMM, PRODUCTS, STEPS, FIELDS = range(10, 18)


@addressed
def run_steps(steps: int, count: int, parts: int, x: int, y: int, z: int, result: int, room: int) -> None:
    """The three stages of each step, whose result is the next one's Y. Y's numbers have so many ``parts``."""
    third, number_size = integers(steps)[ROOM] // 3 * 8 * parts, 8 * parts
    for number in range(count):
        step = integers(steps + 8 * FIELDS * number)
        how, factors, out_end, work_end = step[HOW], step[FACTORS], step[OUT], step[WORK_END]
        out = result if number + 1 == count else room + third * (1 + (number & 1))
        factor_size = 16 if how & COMPLEX_A else 8
        row, scratch = factor_size * step[FACTOR_COUNT], room + 32 + number_size * (work_end - out_end)
        copy_doubles(out, 0, parts * out_end)
        copy_doubles(room + 32, 0, parts * (work_end - out_end))
        # Where the arena would begin, as seen from the work and from Y.
        by_work, by_y, moves = room + 32 - number_size * out_end, y - number_size * work_end, integers(room)
        moves[0], moves[1], moves[2], moves[3] = 0, 0, out_end, by_work - out
        first, left = x + factor_size * step[X_START], how & (ADJOINT_A | COMPLEX_A) | COMPLEX_B * (parts - 1)
        call_address(
            step[PRODUCTS], (step[LEFT], step[LEFTS], factors, first, y, out, left, step[GEMM], scratch, room)
        )
        for entry in range(step[SUM_COUNT]):
            sums, weight = integers(step[SUMS] + 24 * entry), doubles(factors + row + factor_size * entry)
            source = doubles((by_work if sums[0] < work_end else by_y) + number_size * sums[0])
            target, real = doubles((out if sums[1] < out_end else by_work) + number_size * sums[1]), weight[0]
            for index in range(parts * sums[2]):
                target[index] += real * source[index]
            imaginary = weight[1] if how & COMPLEX_A else 0.0
            for pair in range(sums[2] if imaginary else 0):
                target[2 * pair] -= imaginary * source[2 * pair + 1]
                target[2 * pair + 1] += imaginary * source[2 * pair]
        moves[0], moves[1] = work_end, by_y - by_work
        second = z + factor_size * step[Z_START]
        right = how & (ADJOINT_B | COMPLEX_B) | COMPLEX_A * (parts - 1)
        call_address(
            step[PRODUCTS],
            (step[RIGHT], step[RIGHTS], factors + 2 * row, by_work, second, out, right, step[GEMM], scratch, room),
        )  # fmt: skip
        y = out


@compiled
def run_plans(steps: Array, x: Array, y: Array, z: Array) -> Array:
    """X and Z are the buffers of all steps in turn. They may be real where Y is complex."""
    result, room = np.empty(steps[-1, OUT], y.dtype), np.empty(steps[0, ROOM], y.dtype)
    call_address(
        steps[0, STEPS],
        (
            address_of(steps), len(steps), y.itemsize // 8,
            address_of(x), address_of(y), address_of(z), address_of(result), address_of(room),
        ),
    )  # fmt: skip
    keep_alive(room)
    return result
