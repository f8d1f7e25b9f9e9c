"""The one tensor type: a stack of block-sparse matrices in a flat buffer.

Every tensor of an MPS algorithm has two large legs and a few small ones. The small legs (physical
states, MPO channels) are merged into a *label*. Matrix ``label`` has a block from row sector q to column
sector q + flux[label]. A label's blocks are row-major and contiguous.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import Space, add_two
from pairhop.linalg.compiled import compiled

Fluxes = tuple[int, ...]
NEUTRAL: Fluxes = (0,)


@compiled
def _locate_blocks(
    row_charges: Array, row_dims: Array, col_charges: Array, col_dims: Array, fluxes: Array
) -> tuple[Array, Array, Array]:
    by_row = np.empty((len(fluxes), len(row_charges), 2), np.int64)
    by_col = np.empty((len(fluxes), len(col_charges), 2), np.int64)
    starts = np.empty(len(fluxes) + 1, np.int64)
    starts[0] = offset = 0
    for label in range(len(fluxes)):
        for col in range(len(col_charges)):
            by_col[label, col, 0] = by_col[label, col, 1] = -1
        for row in range(len(row_charges)):
            by_row[label, row, 0] = by_row[label, row, 1] = -1
            charge = add_two(row_charges[row], fluxes[label])
            col, beyond = 0, len(col_charges)
            while col < beyond:
                middle = (col + beyond) >> 1
                col, beyond = (middle + 1, beyond) if col_charges[middle] < charge else (col, middle)
            if col < len(col_charges) and col_charges[col] == charge:
                by_row[label, row, 0], by_row[label, row, 1] = col, offset
                by_col[label, col, 0], by_col[label, col, 1] = row, offset
                offset += row_dims[row] * col_dims[col]
        starts[label + 1] = offset
    return by_row, by_col, starts


class Layout:
    """Where each block lies. ``by_row[label, sector]`` is (column sector or −1, offset); ``by_col`` alike."""

    def __init__(self, rows: Space, cols: Space, fluxes: Fluxes) -> None:
        self.rows, self.cols, self.fluxes = rows, cols, fluxes
        self.by_row, self.by_col, self.starts = _locate_blocks(
            rows.charges, rows.dims, cols.charges, cols.dims, np.array(fluxes, dtype=np.int64)
        )
        self._starts: list[int] = self.starts.tolist()
        self.size = self._starts[-1]

    def span(self, label: int) -> slice:
        label %= len(self.fluxes)
        return slice(self._starts[label], self._starts[label + 1])


@lru_cache(maxsize=2048)
def layout(rows: Space, cols: Space, fluxes: Fluxes = NEUTRAL) -> Layout:
    """A shared Layout, so that plans can be looked up by its identity."""
    return Layout(rows, cols, fluxes)


@compiled
def _dense_positions(
    by_row: Array, row_dims: Array, row_ends: Array, col_dims: Array, col_ends: Array, size: int
) -> Array:
    positions = np.empty(size, np.int64)
    for label in range(by_row.shape[0]):
        for row in range(by_row.shape[1]):
            col, offset = by_row[label, row, 0], by_row[label, row, 1]
            if col >= 0:
                for i in range(row_ends[row] - row_dims[row], row_ends[row]):
                    for j in range(col_ends[col] - col_dims[col], col_ends[col]):
                        positions[offset] = (label * row_ends[-1] + i) * col_ends[-1] + j
                        offset += 1
    return positions


def _positions(shape: Layout) -> Array:
    rows, cols = shape.rows.dims, shape.cols.dims
    return _dense_positions(shape.by_row, rows, rows.cumsum(), cols, cols.cumsum(), shape.size)


@lru_cache(maxsize=256)
def _diagonal_places(space: Space) -> Array:
    steps = np.repeat(space.dims + 1, space.dims)
    steps[np.cumsum(space.dims) - 1] = 1
    return np.asarray(np.cumsum(steps) - steps)


def outer_sum(shape: Layout, rows: Array, cols: Array) -> Array:
    """The buffer whose entry (label, i, j) is rows[i] + cols[j]."""
    lines, columns = np.divmod(_positions(shape), max(len(cols), 1))
    return np.asarray(rows[lines % max(len(rows), 1)] + cols[columns])


@dataclass(frozen=True, eq=False)
class Tensor:
    layout: Layout
    data: Array

    @classmethod
    def zeros(cls, shape: Layout, dtype: DTypeLike = np.float64) -> "Tensor":
        return cls(shape, np.zeros(shape.size, dtype))

    @classmethod
    def random(cls, shape: Layout, rng: np.random.Generator, dtype: DTypeLike = np.float64) -> "Tensor":
        data: Array = rng.standard_normal(shape.size)
        return cls(shape, data + 1j * rng.standard_normal(shape.size) if dtype == np.complex128 else data)

    @classmethod
    def diagonal(cls, space: Space, values: Array | float = 1.0) -> "Tensor":
        result = cls.zeros(layout(space, space), np.result_type(values, np.float64))
        result.data[_diagonal_places(space)] = values
        return result

    @classmethod
    def from_dense(cls, dense: Array, row_charges: Array, col_charges: Array, fluxes: Fluxes) -> "Tensor":
        """Take the allowed blocks of ``dense[label, row, column]``; states are stably sorted by charge."""
        shape = layout(Space.of_states(row_charges), Space.of_states(col_charges), fluxes)
        ordered = dense[:, np.argsort(row_charges, kind="stable")][
            :, :, np.argsort(col_charges, kind="stable")
        ]
        return cls(shape, ordered.ravel()[_positions(shape)])

    @property
    def rows(self) -> Space:
        return self.layout.rows

    @property
    def cols(self) -> Space:
        return self.layout.cols

    @property
    def fluxes(self) -> Fluxes:
        return self.layout.fluxes

    def to_dense(self) -> Array:
        dense = np.zeros((len(self.fluxes), self.rows.dim, self.cols.dim), self.data.dtype)
        dense.ravel()[_positions(self.layout)] = self.data
        return dense

    def blocks(self, label: int = 0) -> Iterator[tuple[int, Array]]:
        """The row charge and a view of each block of one label."""
        col_dims = self.cols.dims.tolist()
        rows = zip(self.rows.charges.tolist(), self.rows.dims.tolist(), strict=True)
        for (charge, height), (col, offset) in zip(rows, self.layout.by_row[label].tolist(), strict=True):
            if col >= 0:
                yield charge, self.data[offset : offset + height * col_dims[col]].reshape(height, -1)

    def part(self, label: int) -> "Tensor":
        """One label's matrix, as a view."""
        return Tensor(layout(self.rows, self.cols, (self.fluxes[label],)), self.data[self.layout.span(label)])

    def with_data(self, data: Array) -> "Tensor":
        return Tensor(self.layout, data)

    def scaled_labels(self, factors: Array) -> "Tensor":
        return self.with_data(self.data * np.repeat(factors, np.diff(self.layout.starts)))

    def norm(self) -> float:
        return float(np.linalg.norm(self.data))

    def normalized(self) -> "Tensor":
        return self.with_data(self.data / self.norm())
