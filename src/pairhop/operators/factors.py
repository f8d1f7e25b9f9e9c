"""The factors that terms are written with, and their product."""

from collections.abc import Iterable

from pairhop.errors import InputError
from pairhop.operators import monomials
from pairhop.operators.monomials import ONE, Polynomial

_MOST_MONOMIALS = 1 << 16  # 16 pseudospins multiplied out
DAGGER = r"[\^_]?(?:†|\+|dagger|dag)"
LADDER: dict[str, Polynomial] = {
    "a": {(0, 1): 1},
    "b": {(0, 2): 1},
    "a†": {(1, 0): 1},
    "b†": {(2, 0): 1},
    "na": {(1, 1): 1},
    "nb": {(2, 2): 1},
    "n": {(1, 1): 1, (2, 2): 1},
    "jx": {(1, 2): 0.5, (2, 1): -0.5},
    "jy": {(1, 2): -0.5j, (2, 1): -0.5j},
    "jz": {(1, 1): 0.5, (2, 2): -0.5},
}
CHAIN: dict[str, Polynomial] = {"c": {(0, 1): 1}, "c†": {(1, 0): 1}, "n": {(1, 1): 1}}


def is_identity(text: object) -> bool:
    if not isinstance(text, str):
        raise InputError(f'A term is text such as "a†(0) a(1)", not {text!r}. The coefficient comes second.')
    return text.strip() == "1"


def multiplied(text: str, factors: Iterable[tuple[Polynomial, int]]) -> Polynomial:
    """Each factor is moved up by so many modes."""
    result: Polynomial = {ONE: 1}
    for local, modes in factors:
        result = monomials.multiply(result, {monomials.shifted(m, modes): c for m, c in local.items()})
        if len(result) > _MOST_MONOMIALS:
            raise InputError(
                f"The term {text[:60]!r} multiplies out to more than {_MOST_MONOMIALS:,} products, the limit. "
                "For a string of operators, use a state's correlator."
            )
    return result
