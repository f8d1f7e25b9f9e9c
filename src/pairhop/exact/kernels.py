"""Compiled loops over the blocks of a sector. Each call handles a range of rows, so threads can share."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import compiled

TILE = 16  # rows handled together, so that terms on leg b alone act on contiguous memory


@compiled
def apply_rows(
    tiles: Array,
    diagonal: Array,
    own_starts: Array,
    own_columns: Array,
    own_values: Array,
    link_starts: Array,
    links: Array,
    link_values: Array,
    entries: Array,
    entry_values: Array,
    x: Array,
    out: Array,
    scale: float,
    shift: float,
    keep: float,
) -> None:
    """``out = scale · (H − shift) x + keep · out``.

    A tile is (offset, rows, width, number of its first row, first row of its leg-b matrix ``own``). A link
    is (offset of the source row, first entry, end of entries); with no entries it adds the whole row.
    """
    widest = 0
    for tile in range(len(tiles)):
        widest = max(widest, tiles[tile, 2])
    turned, summed = np.zeros((widest, TILE), x.dtype), np.zeros((widest, TILE), x.dtype)
    total, partial = np.zeros(widest, x.dtype), np.zeros(TILE, x.dtype)
    for tile in range(len(tiles)):
        offset = tiles[tile, 0]
        rows = tiles[tile, 1]
        width = tiles[tile, 2]
        first_row = tiles[tile, 3]
        own = tiles[tile, 4]
        for row in range(rows):
            source = x[offset + row * width :]
            for col in range(width):
                turned[col, row] = source[col]
        for col in range(width):
            for row in range(TILE):
                partial[row] = 0
            for entry in range(own_starts[own + col], own_starts[own + col + 1]):
                value, other = own_values[entry], turned[own_columns[entry]]
                for row in range(len(other)):
                    partial[row] += value * other[row]
            for row in range(TILE):
                summed[col, row] = partial[row]
        for row in range(rows):
            here = x[offset + row * width :]
            target = out[offset + row * width :]
            energies = diagonal[offset + row * width :]
            for col in range(width):
                total[col] = summed[col, row] + (energies[col] - shift) * here[col]
            for link in range(link_starts[first_row + row], link_starts[first_row + row + 1]):
                source, value = x[links[link, 0] :], link_values[link]
                if links[link, 1] == links[link, 2]:
                    for col in range(width):
                        total[col] += value * source[col]
                for entry in range(np.uint64(links[link, 1]), np.uint64(links[link, 2])):
                    total[entries[entry, 0]] += value * entry_values[entry] * source[entries[entry, 1]]
            if keep == 0:
                for col in range(width):
                    target[col] = scale * total[col]
            else:
                for col in range(width):
                    target[col] = scale * total[col] + keep * target[col]


@compiled
def rotate_rung(upper: Array, lower: Array, row_pairs: Array, col_pairs: Array, turn: Array) -> None:
    """Mix, in place, states with a fermion on a (``upper``) and on b (``lower``) of one rung.

    A pair is (index in upper, index in lower, fermion sign).
    """
    for pair in range(len(row_pairs)):
        on_a, on_b, row_sign = upper[row_pairs[pair, 0]], lower[row_pairs[pair, 1]], row_pairs[pair, 2]
        to_a, to_b, stay_a, stay_b = turn[0, 1] * row_sign, turn[1, 0] * row_sign, turn[0, 0], turn[1, 1]
        for col in range(len(col_pairs)):
            i, j, sign = np.uint64(col_pairs[col, 0]), np.uint64(col_pairs[col, 1]), float(col_pairs[col, 2])
            a, b = on_a[i], on_b[j]
            on_a[i] = stay_a * a + to_a * complex(sign * b.real, sign * b.imag)
            on_b[j] = stay_b * b + to_b * complex(sign * a.real, sign * a.imag)


@compiled
def add_scaled(target: Array, factor: complex, source: Array) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]
