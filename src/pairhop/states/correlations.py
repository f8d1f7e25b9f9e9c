"""Correlators of two operators, with or without a string between them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.mps.strips import Product
from pairhop.operators import monomials
from pairhop.operators.operator import Operator, dense_matrix
from pairhop.operators.rung import rung_terms
from pairhop.operators.symmetries import conserves_number
from pairhop.states.context import operator_from
from pairhop.states.forms import Form

_NAMED = {"parity": np.diag([1.0, -1, -1, 1]), "leg parity": np.diag([1.0, -1, 1, -1])}
_IMAGINARY_ROUNDING = 1e-13  # relative to the coefficients
_FARTHEST = 100_000  # rungs between two operators on the infinite ladder


def real_if_close(values: Array, size: float) -> Array:
    return values.real if np.abs(values.imag).max(initial=0) <= _IMAGINARY_ROUNDING * size else values


def _shape(given: str | Operator) -> tuple[Operator, int]:
    """The operator as it stands at rung 0, and how many rungs that takes."""
    name = re.sub(r"[\s_-]+", " ", given.strip().lower()) if isinstance(given, str) else ""
    operator = (
        Operator({}, rungs=1).collect(rung_terms(_NAMED[name]).items())
        if name in _NAMED
        else operator_from(given)
    )
    return operator, 1 + max((monomials.last_rung(monomial, 2) for monomial in operator.terms), default=0)


def _string_matrix(given: str | Operator | None) -> Array:
    if given is None:
        return np.eye(4)
    operator, length = _shape(given)
    if length > 1 or not conserves_number(operator) or not operator.terms:
        raise InputError(
            'A string is "parity", "leg parity", or an operator on the one rung 0 that conserves the particle number.'
        )
    return dense_matrix(replace(operator, rungs=1))


def _places(form: Form, first: int, second: int, lengths: tuple[int, int]) -> tuple[int, int]:
    if form.rungs is None:
        if abs(first - second) > _FARTHEST:
            raise InputError(
                f"The rungs {first} and {second} are further apart than {_FARTHEST:,}, the limit."
            )
        origin = min(first, second) // form.cell * form.cell
        return first - origin, second - origin
    for rung, length in zip((first, second), lengths, strict=True):
        if not -form.rungs <= rung < form.rungs or rung % form.rungs + length > form.rungs:
            raise InputError(
                f"At rung {rung} the operator lies outside the ladder's rungs 0 to {form.rungs - 1}."
            )
    return first % form.rungs, second % form.rungs


def correlations(
    form: Form, first: str | Operator, second: str | Operator, i: Any, j: Any, string: str | Operator | None
) -> Array:
    if any(isinstance(end, Operator) and end.rungs is None for end in (first, second)):
        raise InputError(
            "A correlator needs operators that stand on given rungs, and this one repeats along the ladder. "
            'Give text such as "na(0)", or build its terms with rungs=.'
        )
    (left, left_length), (right, right_length), link = _shape(first), _shape(second), _string_matrix(string)
    pairs = np.broadcast(i, j)
    sums: list[list[tuple[Product, complex]]] = []
    for given in pairs:
        if not all(isinstance(rung, np.integer) for rung in given):
            raise InputError(f"Rungs are whole numbers, and these are {given[0]} and {given[1]}.")
        here, there = _places(form, int(given[0]), int(given[1]), (left_length, right_length))
        between = range(here + left_length, there) or range(there + right_length, here)
        moved = (
            {monomials.shifted(m, 2 * rung): c for m, c in op.terms.items()}
            for op, rung in ((left, here), (right, there))
        )
        strung = between if between and string is not None else range(0)
        sums.append([((monomial, strung), c) for monomial, c in monomials.multiply(*moved).items()])
    values = form.values(list({product: None for terms in sums for product, _ in terms}), link)
    found = np.array([sum(c * values[product] for product, c in terms) for terms in sums], complex)
    return real_if_close(found.reshape(pairs.shape), left.norm() * right.norm())
