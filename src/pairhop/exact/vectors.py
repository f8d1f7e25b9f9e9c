"""What is done with one vector of a sector: any operator applied to it, and its amplitudes rung by rung."""

import numpy as np

from pairhop.exact.matrix import block_products
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.sector import Sector
from pairhop.operators.symmetries import added_fermions


def applied(operator: Operator, sector: Sector, vector: Array) -> tuple[Sector, Array]:
    """The image and its sector. The operator need not be Hermitian, and may add or remove fermions."""
    target = Sector(sector.rungs, sector.particles + added_fermions(operator), network=sector.network)
    image = np.zeros(target.size, complex)
    for count, after, (to_row, from_row, signs), on_b in block_products(operator, sector, target):
        target.block(image, after)[to_row] += (
            signs[:, None] * (on_b @ sector.block(vector, count)[from_row].T).T
        )
    return target, image


def reordering_signs(patterns: Array) -> Array:
    """Between the creators leg by leg, as in a sector, and rung by rung."""
    on_a, on_b = patterns & 1, patterns >> 1
    return np.asarray(1 - 2 * (np.sum(on_a * (np.cumsum(on_b, axis=1) - on_b), axis=1) % 2))


def by_rungs(sector: Sector, vector: Array) -> tuple[Array, Array]:
    """Each basis state's rung states, and its amplitude with the creators in the order a₀ b₀ a₁ b₁ …."""
    patterns = sector.occupations(np.arange(sector.size))
    return patterns, reordering_signs(patterns) * vector
