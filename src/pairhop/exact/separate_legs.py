"""Evolution under a Hamiltonian that does not couple the legs, as H₀ between the pulses.

Then e^{−iHt} acts on the rows and the columns of each block apart. A few columns at a time go through the
whole Chebyshev series while they stay in the cache, which is ten times faster than passes over the state.
"""

import numpy as np
import scipy.sparse

from pairhop.exact.matrix import by_leg, leg_matrix
from pairhop.exact.propagation import chebyshev_weights
from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import compiled
from pairhop.linalg.lanes import load_16, plus_scaled, scaled, store
from pairhop.operators.monomials import ONE, Polynomial
from pairhop.operators.operator import Operator
from pairhop.operators.sector import WORTH_THREADS, Sector, leg_patterns
from pairhop.resources import in_parallel, thread_count

_TILE = 8
_WIDTH = 2 * _TILE  # real parts, then imaginary parts


@compiled
def _propagate(
    block: Array, tiles: Array, starts: Array, columns: Array, values: Array, weights: Array, phase: complex
) -> None:
    """``block ← phase · Σ weights[n] (−i)^(n mod 2) Tₙ(M) block``, for M in CSR form, on these tiles of columns."""
    size = len(block) * _WIDTH
    memory = np.zeros(4 * size + 8)
    aligned = memory[-(memory.ctypes.data // 8) % 8 :]
    base = np.int64(aligned.ctypes.data)
    for tile in tiles:
        width = min(_TILE, block.shape[1] - tile)
        # The buffer holds Tₙ for even and for odd n, then the two sums.
        for row in range(len(block)):
            for col in range(width):
                value, place = block[row, tile + col], np.uint64(row * _WIDTH + col)
                aligned[place], aligned[place + np.uint64(_TILE)] = value.real, value.imag
            first = load_16(base, row * _WIDTH)
            store(base, size + row * _WIDTH, scaled(0.0, first))
            store(base, 2 * size + row * _WIDTH, scaled(weights[0], first))
            store(base, 3 * size + row * _WIDTH, scaled(0.0, first))
        for order in range(1, len(weights)):
            new, old, factor = order % 2 * size, (1 - order % 2) * size, min(order, 2.0)
            for row in range(len(block)):
                here = new + row * _WIDTH
                total = scaled(-1.0, load_16(base, here))
                for entry in range(starts[row], starts[row + 1]):
                    total = plus_scaled(total, factor * values[entry], load_16(base, old + columns[entry]))
                store(base, here, total)
                store(
                    base,
                    here + 2 * size,
                    plus_scaled(load_16(base, here + 2 * size), weights[order], total),
                )
        for row in range(len(block)):
            even, odd = aligned[2 * size + row * _WIDTH :], aligned[3 * size + row * _WIDTH :]
            for col in range(width):
                block[row, tile + col] = phase * complex(
                    even[col] + odd[col + _TILE], even[col + _TILE] - odd[col]
                )


class _Leg:
    """One leg's Hamiltonian at one particle number, scaled into [−1, 1]."""

    def __init__(self, terms: Polynomial, patterns: Array) -> None:
        matrix = leg_matrix(terms, patterns, patterns)
        diagonal = matrix.diagonal()
        radii = abs(matrix).sum(axis=1) - np.abs(diagonal)
        low, high = (diagonal - radii).min(), (diagonal + radii).max()
        self.centre, self.radius = float(high + low) / 2, max(float(high - low) / 2, 1e-100)
        matrix = (matrix - self.centre * scipy.sparse.eye_array(len(patterns), format="csr")) / self.radius
        self.tables = matrix.indptr.astype(np.uint64), _WIDTH * matrix.indices.astype(np.int64), matrix.data


def separates(operator: Operator) -> bool:
    """Whether the operator is real, and each of its terms stays on one leg."""
    return operator.is_real and all(ONE in by_leg(monomial)[:2] for monomial in operator.terms)


class SeparateLegs:
    def __init__(self, operator: Operator, sector: Sector) -> None:
        terms: tuple[Polynomial, Polynomial] = {}, {}
        for monomial, coefficient in operator.terms.items():
            on_a, on_b, _ = by_leg(monomial)
            terms[on_a == ONE][on_b if on_a == ONE else on_a] = coefficient
        self.sector = sector
        self.legs = [
            {
                on_a: _Leg(terms[leg], leg_patterns(sector.rungs, sector.particles - on_a if leg else on_a))
                for on_a in sector.shapes
            }
            for leg in (0, 1)
        ]

    def evolve(self, state: Array, time: float) -> None:
        """In place."""
        threads = thread_count() if len(state) > WORTH_THREADS else 1
        for leg, by_count in enumerate(self.legs):
            blocks = [self.sector.block(state, on_a) for on_a in by_count]
            jobs = [
                (
                    block.T if leg else block,
                    one.tables,
                    chebyshev_weights(one.radius * time),
                    np.exp(-1j * one.centre * time),
                )
                for block, one in zip(blocks, by_count.values(), strict=True)
            ]

            def share(
                thread: int, jobs: list[tuple[Array, tuple[Array, Array, Array], Array, complex]] = jobs
            ) -> None:
                for block, tables, weights, phase in jobs:
                    tiles = np.arange(0, block.shape[1], _TILE)
                    mine = tiles[len(tiles) * thread // threads : len(tiles) * (thread + 1) // threads]
                    _propagate(block, mine, *tables, weights, phase)

            in_parallel(share, range(threads))
