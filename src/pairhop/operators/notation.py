"""Operators as text: reading ``a†(0) b(1)`` or ``Jz(0) Jz(1)``, and writing terms back."""

import cmath
import re
from collections.abc import Iterator

from pairhop.errors import InputError
from pairhop.operators import monomials
from pairhop.operators.monomials import ONE, Monomial, Polynomial
from pairhop.operators.operator import Operator

MAX_SPAN = 12
MAX_FACTORS = 12
_LADDER: dict[str, Polynomial] = {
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
_CHAIN: dict[str, Polynomial] = {"c": {(0, 1): 1}, "c†": {(1, 0): 1}, "n": {(1, 1): 1}}
_FACTOR = re.compile(
    r"[\s*·]*(?P<name>[nj]_?[abxyz]|[abcn])(?P<dagger>[\^_]?(?:†|\+|dagger|dag))?"
    r"(?:_?[(\[{]\s*(?P<inside>j|j?\s*[+-]?\s*\d{1,6})\s*[)\]}]|_?(?P<bare>\d{1,6}))\s*"
)


def _read_factors(text: str, legs: int) -> Iterator[tuple[Polynomial, int]]:
    names = _LADDER if legs == 2 else _CHAIN
    plain, position = text.lower().replace("−", "-"), 0
    while position < len(plain) or not position:
        found = _FACTOR.match(plain, position)
        name = found["name"].replace("_", "") + "†" * bool(found["dagger"]) if found else ""
        if not found or name not in names:
            example = "a†(0) a(1), a+(0) b(0) or Jz(0) Jz(1)" if legs == 2 else "c†(0) c(1)"
            raise InputError(
                f"Cannot read the term {text!r} at {text[position:]!r}. Write factors with their rung, "
                f"such as {example}. Known names: {', '.join(names).replace('j', 'J')}."
            )
        yield names[name], int(re.sub(r"[j\s]", "", found["inside"] or found["bare"]) or 0)
        position = found.end()


def term(
    operators: str,
    coefficient: complex = 1.0,
    *,
    conjugate: bool = False,
    rungs: int | None = None,
    legs: int = 2,
) -> Operator:
    """``coefficient`` times a product such as ``"a†(0) a(1)"``, summed over all translations.

    Factors are a, b, a† (or a+), b†, na, nb, N, Jx, Jy, Jz, each with its rung; on a chain (``legs=1``)
    c, c† and n. ``conjugate`` adds the Hermitian conjugate. With ``rungs`` the term is not summed: it sits
    on the rungs named, counted from 0, of a ladder of that length.
    """
    unit: Polynomial = {ONE: 1}
    found = [(unit, 0)] if operators.strip() == "1" else list(_read_factors(operators, legs))
    places = [rung for _, rung in found]
    if not cmath.isfinite(coefficient):
        raise InputError(f"The term {operators!r} has the coefficient {coefficient}. Give a finite number.")
    if len(found) > MAX_FACTORS or (rungs is None and max(places) - min(places) >= MAX_SPAN):
        raise InputError(
            f"The term {operators!r} is too long: the limits are {MAX_FACTORS} factors and {MAX_SPAN} rungs."
        )
    if rungs is not None and not 0 <= min(places) <= max(places) < rungs:
        raise InputError(f"The term {operators!r} lies outside the ladder's rungs 0 to {rungs - 1}.")
    origin = min(places) if rungs is None else 0
    result: Polynomial = {ONE: coefficient}
    for local, rung in found:
        moved = {monomials.shifted(monomial, legs * (rung - origin)): c for monomial, c in local.items()}
        result = monomials.multiply(result, moved)
    operator = Operator({}, legs, rungs).collect(result.items())
    return operator + operator.adjoint() if conjugate else operator


def normal_order(monomial: Monomial, legs: int) -> tuple[list[tuple[str, int]], int]:
    """The factors (name, rung) as densities, ascending creators, descending annihilators; and the sign."""
    creators, annihilators = monomial
    letters = "ab" if legs == 2 else "c"
    raised = list(monomials.bits(creators & ~annihilators))
    lowered = list(monomials.bits(annihilators & ~creators))[::-1]
    order = raised + lowered
    swaps = sum(first > second for index, first in enumerate(order) for second in order[index + 1 :])
    densities = monomials.bits(creators & annihilators)
    named = [("n" + letters[mode % legs] if legs == 2 else "n", mode // legs) for mode in densities]
    named += [(letters[mode % legs] + "†", mode // legs) for mode in raised]
    named += [(letters[mode % legs], mode // legs) for mode in lowered]
    return named, (-1) ** swaps


def written_terms(operator: Operator, *, paired: bool = True) -> list[tuple[str, complex, bool]]:
    """(factors, coefficient, whether + h.c. is meant) for each term, short terms first."""
    rows = []
    for monomial in sorted(
        operator.terms, key=lambda m: (m[0].bit_count() + m[1].bit_count(), m[0] | m[1], m)
    ):
        coefficient = operator.terms[monomial]
        partner, sign = monomials.adjoint(monomial)
        mismatch = abs(operator.terms.get(partner, 0) - sign * coefficient.conjugate())
        with_conjugate = paired and partner != monomial and mismatch <= 1e-9 * abs(coefficient)
        if not with_conjugate or monomial < partner:
            named, sign = normal_order(monomial, operator.legs)
            text = " ".join(f"{name}({rung})" for name, rung in named)
            rows.append((text or "1", sign * coefficient, with_conjugate))
    return rows


def number_text(value: complex) -> str:
    if not value.imag:
        return f"{value.real:+.6g}"
    return f"+({value.real:.6g}{value.imag:+.6g}i)" if value.real else f"{value.imag:+.6g}i"


def operator_text(operator: Operator, most: int = 40) -> str:
    rows = written_terms(operator)
    parts = [f"{number_text(c)} {text}{' + h.c.' * conjugate}" for text, c, conjugate in rows[:most]]
    return "; ".join(parts + [f"and {len(rows) - most} more"] * (len(rows) > most)) or "0"


def require_hamiltonian(operator: Operator) -> None:
    """Refuse a sum that is not Hermitian or not even in the fermions, naming the term."""
    odd = operator.select(monomials.is_odd)
    if odd.terms:
        raise InputError(f"The term {operator_text(odd, 1)} has an odd number of fermion operators.")
    mismatch = (operator - operator.adjoint()).pruned(1e-11 * operator.norm())
    if mismatch.terms:
        culprit = operator.select(lambda monomial: monomial in mismatch.terms)
        raise InputError(
            f"The Hamiltonian is not Hermitian: the conjugate of {operator_text(culprit, 2)} is missing or "
            "has another coefficient. Add it, or set conjugate = true on that term."
        )
