"""Symmetries of a twisted ring that permute its modes: translation, reflection, and the exchange of the legs.

On a ring of L rungs with the twist θ, c†(j + L) = exp(−iθ) c†(j). One fermion then has the momenta (2πm + θ)/L.
"""

import cmath
from dataclasses import dataclass

from pairhop.operators.monomials import relabelled
from pairhop.operators.operator import Operator


@dataclass(frozen=True)
class Permutation:
    """It takes c†(m) to c†(moved[m]), times exp(i · angle) for the modes in the mask ``turned``."""

    moved: tuple[int, ...]
    order: int
    turned: int = 0
    angle: float = 0.0

    def keeps(self, operator: Operator) -> bool:
        """Whether it commutes with this placed operator."""

        def image(monomial: tuple[int, int], c: complex) -> tuple[tuple[int, int], complex]:
            created, removed = ((mask & self.turned).bit_count() for mask in monomial)
            moved, sign = relabelled(monomial, self.moved)
            return moved, sign * c * cmath.exp(1j * self.angle * (created - removed))

        return operator.collect(image(*term) for term in operator.terms.items()) == operator


def translation(rungs: int, every: int, twist: float) -> Permutation:
    """By one cell. Its eigenvalue is exp(−ik), for the momentum k per cell."""
    modes, step = 2 * rungs, 2 * every
    closing = (1 << modes) - (1 << modes - step)
    return Permutation(tuple((m + step) % modes for m in range(modes)), rungs // every, closing, -twist)


def reflection(rungs: int, twist: float) -> Permutation:
    """About rung 0, for a twist of 0 or π."""
    moved = tuple(2 * (-(mode // 2) % rungs) + mode % 2 for mode in range(2 * rungs))
    return Permutation(moved, 2, (1 << 2 * rungs) - 4, twist)


def leg_exchange(rungs: int) -> Permutation:
    return Permutation(tuple(mode ^ 1 for mode in range(2 * rungs)), 2)
