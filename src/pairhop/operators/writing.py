"""An operator's terms as text and as LaTeX."""

import re
from collections.abc import Mapping
from typing import Protocol

from pairhop.operators import monomials
from pairhop.operators.monomials import Monomial
from pairhop.operators.network import Network, site_at

_SAME_COEFFICIENT = 1e-9  # relative: a term this close to its partner's conjugate is written with "+ h.c."
_MOST_SHOWN = 40  # terms, about a screenful


class Terms(Protocol):
    @property
    def terms(self) -> Mapping[Monomial, complex]: ...

    @property
    def legs(self) -> int: ...

    @property
    def network(self) -> Network | None: ...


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


def _on_wire(network: Network, name: str, rung: int) -> tuple[str, int]:
    wire, site = site_at(network, 2 * rung + ("b" in name))
    return f"n_{wire}" if name[0] == "n" else wire + name[1:], site


def written_terms(operator: Terms, *, paired: bool = True) -> list[tuple[str, complex, bool]]:
    """(factors, coefficient, whether + h.c. is meant) for each term, short terms first."""
    rows = []
    for monomial in sorted(
        operator.terms, key=lambda m: (m[0].bit_count() + m[1].bit_count(), m[0] | m[1], m)
    ):
        coefficient = operator.terms[monomial]
        partner, sign = monomials.adjoint(monomial)
        mismatch = abs(operator.terms.get(partner, 0) - sign * coefficient.conjugate())
        with_conjugate = paired and partner != monomial and mismatch <= _SAME_COEFFICIENT * abs(coefficient)
        if not with_conjugate or monomial < partner:
            named, sign = normal_order(monomial, operator.legs)
            if network := operator.network:
                named = [_on_wire(network, *factor) for factor in named]
            text = " ".join(f"{name}({rung})" for name, rung in named)
            rows.append((text or "1", sign * coefficient, with_conjugate))
    return rows


def number_text(value: complex) -> str:
    if not value.imag:
        return f"{value.real:+.6g}"
    return f"+({value.real:.6g}{value.imag:+.6g}i)" if value.real else f"{value.imag:+.6g}i"


def term_text(factors: str, coefficient: complex, conjugate: bool) -> str:
    text = f"{number_text(coefficient)} {factors}"
    return f"{text} + h.c." if conjugate else text


def operator_text(operator: Terms, most: int = _MOST_SHOWN) -> str:
    rows = written_terms(operator)
    parts = [term_text(*row) for row in rows[:most]]
    if len(rows) > most:
        parts.append(f"and {len(rows) - most} more")
    return "; ".join(parts) or "0"


def term_latex(factors: str, coefficient: complex, conjugate: bool, *, summed: bool = True) -> str:
    """In a term that is ``summed`` the rungs count from j."""

    def factor(found: re.Match[str]) -> str:
        name, rung = found[1], found[2]
        if summed:
            rung = "j" if rung == "0" else f"j+{rung}"
        density = re.fullmatch("n(?:_|(?=[ab]$))(.+)", name)
        wire = (density[1] if density else name).replace("_", r"\_")
        symbol = f"n^{{{wire}}}" if density else wire.replace("†", r"^\dagger")
        return rf"\hat {symbol}_{{{rung}}}"

    number = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", number_text(coefficient))
    if factors == "1":
        return number
    body = rf"{number}\, " + re.sub(r"(\S+)\((\d+)\)", factor, factors)
    return body + r" + \mathrm{h.c.}" if conjugate else body


def sum_latex(every: int) -> str:
    return r"\sum_j" if every == 1 else rf"\sum_{{j \in {every}\mathbb{{Z}}}}"


def operator_latex(operator: Terms, every: int | None) -> str:
    """A term to a line. ``every`` is None for terms that are not summed."""
    rows = written_terms(operator)
    lines = [term_latex(*row, summed=every is not None) for row in rows[:_MOST_SHOWN]] or ["0"]
    if len(rows) > _MOST_SHOWN:
        lines.append(rf"+ \text{{{len(rows) - _MOST_SHOWN} more}}")
    body = r" \\ & ".join(lines)
    if every is None or not rows:
        return rf"\begin{{aligned}} & {body} \end{{aligned}}"
    return rf"\begin{{aligned}} {sum_latex(every)} \Big[ & {body} \Big] \end{{aligned}}"
