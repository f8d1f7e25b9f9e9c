"""A table of products of row-major blocks: small ones in the registers, and large ones by BLAS.

A row is (m, n, k, offset of A, offset of B, offset of C, index of its coefficient, row sector).
"""

from pairhop.linalg.compiled import addressed, call_address, doubles, integers
from pairhop.linalg.tiles import (
    COMPLEX,
    HIGHEST,
    HIGHEST_NARROW,
    MASKED,
    MIXED,
    NARROW,
    REAL,
    STEP,
    WIDEST,
    add_tile,
)

LARGEST = 200 if MASKED else 96  # doubles along a side; beyond that, the packing that BLAS does pays
ADJOINT_A, ADJOINT_B, COMPLEX_A, COMPLEX_B = 1, 2, 4, 8  # the bits of ``how``; C is complex if either is
HEADER = 10  # doubles at the start of the scratch space, for BLAS's arguments


@addressed
def add_products(
    table: int,
    count: int,
    factors: int,
    a: int,
    b: int,
    c: int,
    how: int,
    gemm: int,
    scratch: int,
    moves: int,
) -> None:
    """``C += factor · op(A) op(B)`` for each row. The factors are complex if both A and B are.

    After its header, ``scratch`` has room for any block of B that is to be transposed. A and C each lie in two pieces:
    ``moves`` holds for each the offset at which the second begins, and how many bytes further on that lies.
    """
    moved = integers(moves)
    a_split, a_move, c_split, c_move = moved[0], moved[1], moved[2], moved[3]
    rows, turned, slots = integers(table), doubles(scratch + 8 * HEADER), integers(scratch)
    a_parts, b_parts = 2 if how & COMPLEX_A else 1, 2 if how & COMPLEX_B else 1
    c_parts = max(a_parts, b_parts)
    kind = REAL if a_parts == 1 else MIXED if b_parts == 1 else COMPLEX
    size = 2 if kind == COMPLEX else 1  # of a number as BLAS sees it, in doubles
    widest, highest, highest_narrow = WIDEST[kind], HIGHEST[kind], HIGHEST_NARROW[kind]
    narrow, shift = NARROW[kind], (STEP[kind] > 1) * (3 - (kind == COMPLEX))
    sign = -1.0 if how & ADJOINT_A else 1.0
    for entry in range(0, 8 * count, 8):
        m, n, k = rows[entry], rows[entry + 1], rows[entry + 2]
        first, second = a + 8 * a_parts * rows[entry + 3], b + 8 * b_parts * rows[entry + 4]
        target, factor = c + 8 * c_parts * rows[entry + 5], factors + 8 * size * rows[entry + 6]
        first += a_move if rows[entry + 3] >= a_split else 0
        target += c_move if rows[entry + 5] >= c_split else 0
        b_width, c_width = b_parts * n, c_parts * n
        if kind == REAL:  # a complex B is a real one of twice the width
            n = b_width
        if kind != MIXED and size * max(n, k) > LARGEST:
            # BLAS is column-major, so it is asked for Cᵀ = Bᵀ Aᵀ. A slot serves as a letter or a short integer too.
            slots[0], slots[1] = 67 if how & ADJOINT_B else 78, 67 if how & ADJOINT_A else 78  # 'C' or 'N'
            slots[2], slots[3], slots[4] = n, m, k
            slots[5], slots[6] = k if how & ADJOINT_B else n, m if how & ADJOINT_A else k
            turned[-2], turned[-1] = 1.0, 0.0
            call_address(
                gemm,
                (
                    scratch, scratch + 8, scratch + 16, scratch + 24, scratch + 32, factor,
                    second, scratch + 40, first, scratch + 48, scratch + 64, target, scratch + 16,
                ),
            )  # fmt: skip
            continue
        if how & ADJOINT_B and (size == 2 or min(n, k) > 1):
            given, second = doubles(second), scratch + 8 * HEADER
            for place in range(n):
                source, spot = size * place * k, size * place
                while spot < k * b_width:
                    turned[spot + size - 1] = -given[source + size - 1]
                    turned[spot] = given[source]
                    source, spot = source + size, spot + b_width
        down, along = (a_parts, a_parts * m) if how & ADJOINT_A else (a_parts * k, a_parts)
        col = 0
        while col < n:
            # A last tile that is very narrow or low would wait for its own sums.
            wide = n - col if n - col <= widest else narrow if n - col <= 2 * narrow else widest
            row, most = 0, highest if wide > narrow else highest_narrow
            steps = ((wide - 1) >> shift) + 1
            while row < m:
                high = m - row if m - row <= most else (m - row + 1) >> 1 if m - row < 2 * most else most
                add_tile(
                    128 * kind + 16 * (high - 1) + steps,
                    (
                        first + 8 * row * down, second + 8 * size * col,
                        target + 8 * (row * c_width + a_parts * col), factor,
                        k, down, along, b_width, c_width, sign, (steps << shift) - wide,
                    ),
                )  # fmt: skip
                row += high
            col += wide
