"""The commutator of two operators, from those pairs of terms that share a mode."""

import math
from collections import defaultdict
from collections.abc import Iterator

from pairhop.errors import InputError
from pairhop.operators import monomials
from pairhop.operators.monomials import Monomial, shifted
from pairhop.operators.operator import MOST_PRODUCTS, Operator, on_one_lattice, require_operator


def _neighbours(
    first: Operator, second: Operator
) -> Iterator[tuple[Monomial, complex, list[tuple[Monomial, complex]]]]:
    """Each term of the first, with the terms of the second that share a mode with it."""
    legs, cell = first.legs, first.legs * first.every
    others = list(second.terms.items())
    margin = 0
    if first.rungs is None:
        margin = cell * math.ceil((second.span - 1) / first.every)
        shifts = range(0, margin + cell + legs * (first.span - 1), cell)
        others = [(shifted(monomial, shift), c) for monomial, c in others for shift in shifts]
    touching = defaultdict(list)
    for index, ((creators, annihilators), _) in enumerate(others):
        for mode in monomials.bits(creators | annihilators):
            touching[mode].append(index)
    for monomial, x in first.terms.items():
        left = shifted(monomial, margin)
        indices = {index for mode in monomials.bits(left[0] | left[1]) for index in touching[mode]}
        yield left, x, [others[index] for index in indices]


def commutator_pairs(first: Operator, second: Operator) -> int:
    """How many pairs of terms their commutator multiplies."""
    return sum(len(others) for _, _, others in _neighbours(*on_one_lattice([first, second])))


def commutator(first: Operator, second: Operator) -> Operator:
    """[A, B] = AB − BA. That of two repeating operators repeats.

    Parameters
    ----------
    first, second
        A and B.

    Examples
    --------
    >>> pairhop.commutator(pairhop.term("Jx(0)"), pairhop.term("Jy(0)")) == pairhop.term("Jz(0)", 1j)
    True
    """
    require_operator(first)
    require_operator(second)
    first, second = on_one_lattice([first, second])
    if all(any(map(monomials.is_odd, operator.terms)) for operator in (first, second)):
        return first @ second - second @ first  # odd terms do not commute even when they are far apart
    neighbours, pairs = [], 0
    for entry in _neighbours(first, second):
        neighbours.append(entry)
        if (pairs := pairs + len(entry[2])) > MOST_PRODUCTS:
            raise InputError(
                f"The commutator of {len(first.terms):,} and {len(second.terms):,} terms is past the limit of "
                f"{MOST_PRODUCTS:,} pairs. For H_eff, lower the order or shorten the terms."
            )
    terms: list[tuple[Monomial, complex]] = []
    for left, x, others in neighbours:
        for right, y in others:
            terms += [(m, sign * x * y) for m, sign in monomials.product(left, right)]
            terms += [(m, -sign * x * y) for m, sign in monomials.product(right, left)]
    return first.collect(terms)
