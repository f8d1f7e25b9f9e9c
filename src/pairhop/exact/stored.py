"""Operators of a small sector as stored sparse matrices, for Hamiltonians that change at every step.

The positions of the entries are found once for a set of terms. New coefficients then cost one sparse product.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.sparse

from pairhop.exact.matrix import block_products
from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import compiled
from pairhop.operators.monomials import Monomial
from pairhop.operators.operator import Operator
from pairhop.operators.sector import Sector

_MOST_ENTRIES = 2e7  # states times terms: past this the matrix leaves the cache, and its factors are quicker
_LONGEST_TURN = 16.0  # the spectrum's width times the time of one series, whose terms grow before they fall
_NEGLIGIBLE = 1e-24  # a term's squared norm


def is_worth_storing(operator: Operator, sector: Sector) -> bool:
    return sector.size * len(operator.terms) <= _MOST_ENTRIES


def sparse_matrix(operator: Operator, sector: Sector) -> scipy.sparse.coo_array:
    rows, cols, values = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    for count, after, (to_row, from_row, signs), on_b in block_products(operator, sector, sector):
        entries = on_b.tocoo()
        rows.append((sector.offsets[after] + to_row[:, None] * on_b.shape[0] + entries.row).ravel())
        cols.append((sector.offsets[count] + from_row[:, None] * on_b.shape[1] + entries.col).ravel())
        values.append((signs[:, None] * entries.data).ravel())
    places = np.concatenate(rows), np.concatenate(cols)
    return scipy.sparse.coo_array((np.concatenate(values), places), shape=(sector.size,) * 2)


class _Entries:
    """Where these terms have entries, row by row, and the map from their coefficients to those entries."""

    def __init__(self, monomials: list[Monomial], sector: Sector) -> None:
        self.numbers = {monomial: number for number, monomial in enumerate(monomials)}
        parts = [sparse_matrix(Operator({m: 1}, rungs=sector.rungs), sector) for m in monomials]
        keys = np.concatenate([part.row.astype(np.int64) * sector.size + part.col for part in parts])
        places, entry = np.unique(keys, return_inverse=True)
        self.starts = np.searchsorted(places, np.arange(sector.size + 1) * sector.size).astype(np.uint32)
        self.columns = (places % sector.size).astype(np.uint32)
        ends = np.cumsum([0, *(part.nnz for part in parts)])
        signs = np.concatenate([part.data for part in parts])
        self.of_terms = scipy.sparse.csc_array((signs, entry, ends), shape=(len(places), len(parts)))

    def values(self, operator: Operator) -> Array:
        coefficients = np.zeros(len(self.numbers), complex)
        coefficients[[self.numbers[monomial] for monomial in operator.terms]] = list(operator.terms.values())
        real = self.of_terms @ coefficients.real
        return np.asarray(
            real + 1j * (self.of_terms @ coefficients.imag) if coefficients.imag.any() else real
        )


@lru_cache(maxsize=3)
def _known(sector: Sector) -> list[_Entries]:
    return []


def _entries_for(operators: list[Operator], sector: Sector) -> _Entries:
    """The fewest known ones that will do. A drive comes back to the same few sets of terms."""
    wanted, known = {(0, 0), *(monomial for op in operators for monomial in op.terms)}, _known(sector)
    fitting = [one for one in known if wanted <= one.numbers.keys() and len(one.numbers) <= 2 * len(wanted)]
    if not fitting:
        fitting.append(_Entries(sorted(wanted), sector))
        known[:] = [*known[-7:], *fitting]
    return min(fitting, key=lambda one: len(one.columns))


@compiled
def _product(starts: Array, columns: Array, values: Array, vector: Array, out: Array) -> None:
    for row in range(len(out)):
        real = imag = 0.0
        for entry in range(starts[row], starts[row + 1]):
            value, other = values[entry], vector[columns[entry]]
            real += value.real * other.real - value.imag * other.imag
            imag += value.real * other.imag + value.imag * other.real
        out[row] = complex(real, imag)


@compiled
def _width(starts: Array, columns: Array, values: Array) -> float:
    """Of an interval that holds the spectrum, from Gershgorin's discs."""
    low, high = np.inf, -np.inf
    for row in range(len(starts) - 1):
        centre = radius = 0.0
        for entry in range(starts[row], starts[row + 1]):
            if columns[entry] == row:
                centre = values[entry].real
            else:
                radius += abs(values[entry].real) + abs(values[entry].imag)
        low, high = min(low, centre - radius), max(high, centre + radius)
    return high - low


@compiled
def _taylor(starts: Array, columns: Array, values: Array, state: Array, time: float) -> None:
    """In place. About the state's own energy the series is short, since that state is narrow in energy."""
    term, image, energy, order, size = state.copy(), np.empty_like(state), 0.0, 0, 1.0
    while size > _NEGLIGIBLE:
        _product(starts, columns, values, term, image)
        if not order:
            for row in range(len(state)):
                energy += (state[row].conjugate() * image[row]).real
        order, size = order + 1, 0.0
        for row in range(len(state)):
            change = (image[row] - energy * term[row]) * (time / order)
            term[row] = complex(change.imag, -change.real)
            state[row] += term[row]
            size += change.real**2 + change.imag**2
    phase = complex(math.cos(energy * time), -math.sin(energy * time))
    for row in range(len(state)):
        state[row] *= phase


class StoredMatrix:
    """``matrix(vector)`` is the product with a vector of the sector."""

    def __init__(self, entries: _Entries, values: Array) -> None:
        self._tables = entries.starts, entries.columns, values

    @classmethod
    def of(cls, operator: Operator, sector: Sector) -> "StoredMatrix":
        entries = _entries_for([operator], sector)
        return cls(entries, entries.values(operator))

    def __call__(self, vector: Array) -> Array:
        out = np.empty(len(vector), complex)
        _product(*self._tables, np.ascontiguousarray(vector, complex), out)
        return out

    def evolved(self, state: Array, time: float) -> Array:
        """e^{−iHt} state, for a normalized state."""
        result = np.array(state, complex)
        pieces = math.ceil(_width(*self._tables) * abs(time) / _LONGEST_TURN)
        for _ in range(max(pieces, 1)):
            _taylor(*self._tables, result, time / max(pieces, 1))
        return result


class StoredSums:
    """``sums(weights)`` is the matrix of Σ weights[m] · parts[m]."""

    def __init__(self, parts: list[Operator], sector: Sector) -> None:
        self._entries = _entries_for(parts, sector)
        self._values = np.array([self._entries.values(part) for part in parts])

    def __call__(self, weights: Array) -> StoredMatrix:
        return StoredMatrix(self._entries, weights @ self._values)
