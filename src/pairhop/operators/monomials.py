"""Products of fermion operators as pairs of bit masks.

Mode ``legs · rung + leg`` is one bit. A monomial (creators, annihilators) is the product, in ascending
mode order, of c† (bit in the first mask), c (in the second) or n = c†c (in both). Monomials are a basis,
so two operators are equal exactly when their coefficients are.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations

Monomial = tuple[int, int]
Polynomial = dict[Monomial, complex]
ONE: Monomial = (0, 0)


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def first_rung(monomial: Monomial, legs: int) -> int:
    return next(bits(monomial[0] | monomial[1]), 0) // legs


def last_rung(monomial: Monomial, legs: int) -> int:
    return max((monomial[0] | monomial[1]).bit_length() - 1, 0) // legs


def span(monomial: Monomial, legs: int) -> int:
    return 1 + last_rung(monomial, legs) - first_rung(monomial, legs)


def shifted(monomial: Monomial, modes: int) -> Monomial:
    creators, annihilators = monomial
    if modes >= 0:
        return creators << modes, annihilators << modes
    return creators >> -modes, annihilators >> -modes


def relabelled(monomial: Monomial, moved: Sequence[int]) -> tuple[Monomial, int]:
    """With each mode m at ``moved[m]``, and the sign of restoring the mode order."""
    creators, annihilators = (sum(1 << moved[mode] for mode in bits(mask)) for mask in monomial)
    odd = [moved[mode] for mode in bits(monomial[0] ^ monomial[1])]
    return (creators, annihilators), (-1) ** sum(first > second for first, second in combinations(odd, 2))


def rung_factor(monomial: Monomial, rung: int, legs: int) -> Monomial:
    """The monomial's factor on one rung, moved to rung 0."""
    mask = (1 << legs) - 1
    return (monomial[0] >> legs * rung) & mask, (monomial[1] >> legs * rung) & mask


def is_odd(monomial: Monomial) -> bool:
    return bool((monomial[0] ^ monomial[1]).bit_count() & 1)


def adjoint(monomial: Monomial) -> tuple[Monomial, int]:
    """The adjoint and the sign of restoring the mode order."""
    odd = (monomial[0] ^ monomial[1]).bit_count()
    return (monomial[1], monomial[0]), -1 if odd % 4 >= 2 else 1


@lru_cache(maxsize=1 << 16)
def product(first: Monomial, second: Monomial) -> tuple[tuple[Monomial, int], ...]:
    (c1, a1), (c2, a2) = first, second
    # On one mode, anything that ends in c followed by c, or in c† followed by c† or n, vanishes.
    if a1 & a2 & ~c2 or c1 & ~a1 & c2:
        return ()
    odd = c1 ^ a1
    swaps = sum((odd >> (mode + 1)).bit_count() for mode in bits(c2 ^ a2))
    holes = a1 & ~c1 & c2 & ~a2  # c c† = 1 − n
    terms = [((c1 | (c2 & ~a1), a2 | (a1 & ~c2)), -1 if swaps & 1 else 1)]
    for mode in bits(holes):
        terms += [((c | 1 << mode, a | 1 << mode), -sign) for (c, a), sign in terms]
    return tuple(terms)


def multiply(first: Mapping[Monomial, complex], second: Mapping[Monomial, complex]) -> Polynomial:
    result: Polynomial = {}
    for left, x in first.items():
        for right, y in second.items():
            for monomial, sign in product(left, right):
                result[monomial] = result.get(monomial, 0) + sign * x * y
    return result


def factors(monomial: Monomial) -> Iterator[tuple[int, Monomial]]:
    """Each mode the monomial acts on, in order, with its factor moved to mode 0."""
    for mode in bits(monomial[0] | monomial[1]):
        yield mode, rung_factor(monomial, mode, 1)
