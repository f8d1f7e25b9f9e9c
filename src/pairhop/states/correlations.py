"""Correlators of two operators, with or without a string between them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.mps.strips import Product
from pairhop.operators import monomials
from pairhop.operators.monomials import Monomial
from pairhop.operators.operator import Operator, dense_matrix
from pairhop.operators.rings import on_ring
from pairhop.operators.rung import rung_terms
from pairhop.operators.symmetries import conserves_number
from pairhop.states.context import operator_from
from pairhop.wavefunctions.interface import Measurable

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


def _places(form: Measurable, first: int, second: int, lengths: tuple[int, int]) -> tuple[int, int]:
    """Within a finite ladder, which must hold so many rungs from each of the two on."""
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


def _moved(operator: Operator, rung: int, ring: int | None) -> Mapping[Monomial, complex]:
    terms = {monomials.shifted(m, 2 * rung): c for m, c in operator.terms.items()}
    if not ring:
        return terms
    wrapped = ((new, c * sign) for m, c in terms.items() for new, sign in on_ring(m, ring, 2).items())
    return Operator({}, rungs=ring).collect(wrapped).terms


def _between(first: range, second: range, ring: int | None) -> range:
    """The rungs strictly between two operators, where the later one may come around a ring to the earlier's side."""
    earlier, later = sorted((first, second), key=lambda rungs: rungs.start)
    return range(max(earlier.stop, later.stop - ring if ring else 0), later.start)


def correlations(
    form: Measurable,
    first: str | Operator,
    second: str | Operator,
    i: Any,
    j: Any,
    string: str | Operator | None,
    *,
    periodic: bool,
) -> Array:
    if form.network:
        raise InputError('A network has no rungs to move along. Use expectation, such as of "x†(0) y(3)".')
    if any(isinstance(end, Operator) and end.rungs is None for end in (first, second)):
        raise InputError(
            "A correlator needs operators that stand on given rungs, and this one repeats along the ladder. "
            'Give text such as "na(0)", or build its terms with rungs=.'
        )
    (left, left_length), (right, right_length), link = _shape(first), _shape(second), _string_matrix(string)
    pairs, ring = np.broadcast(i, j), form.rungs if periodic else None
    sums: list[list[tuple[Product, complex]]] = []
    for given in pairs:
        if not all(isinstance(rung, np.integer) for rung in given):
            raise InputError(f"Rungs are whole numbers, and these are {given[0]} and {given[1]}.")
        here, there = _places(
            form, int(given[0]), int(given[1]), (1, 1) if ring else (left_length, right_length)
        )
        between = _between(range(here, here + left_length), range(there, there + right_length), ring)
        moved = _moved(left, here, ring), _moved(right, there, ring)
        strung = between if between and string is not None else range(0)
        sums.append([((monomial, strung), c) for monomial, c in monomials.multiply(*moved).items()])
    values = form.values(list({product: None for terms in sums for product, _ in terms}), link)
    found = np.array([sum(c * values[product] for product, c in terms) for terms in sums], complex)
    return real_if_close(found.reshape(pairs.shape), left.norm() * right.norm())
