"""Reshaping a tensor with labels (i, j) into one block-diagonal matrix, (i, row) × (j, column), and back."""

from functools import lru_cache

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import Space, add, negate
from pairhop.linalg.compiled import compiled
from pairhop.linalg.tensor import NEUTRAL, Fluxes, Layout, Tensor, layout


@compiled
def _stack_sectors(sectors: Array, dims: Array, count: int) -> tuple[Array, Array]:
    totals = np.zeros(count, np.int64)
    places = np.empty((sectors.shape[0], sectors.shape[1], 2), np.int64)
    for label in range(sectors.shape[0]):
        for old in range(sectors.shape[1]):
            new = sectors[label, old]
            places[label, old, 0], places[label, old, 1] = new, totals[new]
            totals[new] += dims[old]
    return totals, places


@lru_cache(maxsize=1024)
def _fused(space: Space, fluxes: Fluxes) -> tuple[Space, Array]:
    """The fused space, and the (sector, offset) in it of each (label, old sector)."""
    shifted = add(np.array(fluxes)[:, None], space.charges)
    charges = np.unique(shifted)
    dims, places = _stack_sectors(np.searchsorted(charges, shifted), space.dims, len(charges))
    return Space(charges, dims), places


def fused_rows(rows: Space, left: Fluxes) -> Space:
    return _fused(rows, left)[0]


def fused_cols(cols: Space, right: Fluxes) -> Space:
    return _fused(cols, tuple(map(negate, right)))[0]


@compiled
def _move_blocks(
    data: Array,
    blocks: Array,
    row_dims: Array,
    col_dims: Array,
    matrix: Array,
    matrix_blocks: Array,
    widths: Array,
    row_places: Array,
    col_places: Array,
    into_matrix: bool,
) -> None:
    for label in range(blocks.shape[0]):
        i, j = label // len(col_places), label % len(col_places)
        for row in range(blocks.shape[1]):
            col, offset = blocks[label, row, 0], blocks[label, row, 1]
            if col < 0:
                continue
            width, length = widths[col_places[j, col, 0]], col_dims[col]
            corner = matrix_blocks[row_places[i, row, 0], 1] + row_places[i, row, 1] * width
            for line in range(row_dims[row]):
                here = data[offset + line * length :]
                there = matrix[corner + line * width + col_places[j, col, 1] :]
                source, target = (here, there) if into_matrix else (there, here)
                for index in range(length):
                    target[index] = source[index]


def _move(tensor: Tensor, matrix: Tensor, left: Fluxes, right: Fluxes, *, into_matrix: bool) -> None:
    _move_blocks(
        tensor.data,
        tensor.layout.by_row,
        tensor.rows.dims,
        tensor.cols.dims,
        matrix.data,
        matrix.layout.by_row[0],
        matrix.cols.dims,
        _fused(tensor.rows, left)[1],
        _fused(tensor.cols, tuple(map(negate, right)))[1],
        into_matrix,
    )


@lru_cache(maxsize=256)
def pair_fluxes(left: Fluxes, right: Fluxes) -> Fluxes:
    return tuple(add(f, g) for f in left for g in right)


def _matrix_layout(rows: Space, left: Fluxes, cols: Space, right: Fluxes) -> Layout:
    return layout(fused_rows(rows, left), fused_cols(cols, right), NEUTRAL)


def fuse(tensor: Tensor, left: Fluxes, right: Fluxes) -> Tensor:
    if tensor.fluxes != pair_fluxes(left, right):
        raise ValueError("the tensor's labels are not the pairs of the given ones")
    matrix = Tensor.zeros(_matrix_layout(tensor.rows, left, tensor.cols, right), tensor.data.dtype)
    _move(tensor, matrix, left, right, into_matrix=True)
    return matrix


def unfuse(matrix: Tensor, rows: Space, left: Fluxes, cols: Space, right: Fluxes) -> Tensor:
    if matrix.rows != fused_rows(rows, left) or matrix.cols != fused_cols(cols, right):
        raise ValueError("the matrix was not fused from these spaces")
    tensor = Tensor.zeros(layout(rows, cols, pair_fluxes(left, right)), matrix.data.dtype)
    _move(tensor, matrix, left, right, into_matrix=False)
    return tensor
