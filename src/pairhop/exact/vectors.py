"""What is done with one vector of a sector: any operator applied to it, and its amplitudes rung by rung."""

from collections import defaultdict

import numpy as np

from pairhop.exact.matrix import act_on_leg, by_leg, leg_matrix
from pairhop.exact.sector import Sector
from pairhop.linalg.arrays import Array
from pairhop.operators import monomials
from pairhop.operators.monomials import Monomial, Polynomial
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import added_fermions


def applied(operator: Operator, sector: Sector, vector: Array) -> tuple[Sector, Array]:
    """The image and its sector. The operator need not be Hermitian, and may add or remove fermions."""
    target = Sector(sector.rungs, sector.particles + added_fermions(operator))
    by_factor: dict[Monomial, Polynomial] = defaultdict(dict)
    for monomial, coefficient in operator.terms.items():
        on_a, on_b, sign = by_leg(monomial)
        by_factor[on_a][on_b] = sign * coefficient
    image = np.zeros(target.size, complex)
    for on_a, terms in by_factor.items():
        for count in sector.shapes:
            after = count + on_a[0].bit_count() - on_a[1].bit_count()
            if after in target.shapes:
                (rows, cols), (new_rows, new_cols) = sector.patterns(count), target.patterns(after)
                to_row, from_row, signs = act_on_leg(on_a, rows, new_rows)
                # An odd factor on leg b passes all the fermions of leg a.
                signs *= (-1) ** (count * monomials.is_odd(next(iter(terms))))
                moved = leg_matrix(terms, cols, new_cols) @ sector.block(vector, count)[from_row].T
                target.block(image, after)[to_row] += signs[:, None] * moved.T
    return target, image


def reordering_signs(patterns: Array) -> Array:
    """Between the creators leg by leg, as in a sector, and rung by rung."""
    on_a, on_b = patterns & 1, patterns >> 1
    return np.asarray(1 - 2 * (np.sum(on_a * (np.cumsum(on_b, axis=1) - on_b), axis=1) % 2))


def by_rungs(sector: Sector, vector: Array) -> tuple[Array, Array]:
    """Each basis state's rung states, and its amplitude with the creators in the order a₀ b₀ a₁ b₁ …."""
    patterns = sector.occupations(np.arange(sector.size))
    return patterns, reordering_signs(patterns) * vector
