"""The one operator type that models and drives produce and every solver takes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from pairhop.console import for_stdout
from pairhop.errors import InputError
from pairhop.operators import monomials
from pairhop.operators.monomials import Monomial, Polynomial, first_rung, last_rung, shifted
from pairhop.operators.rings import on_ring

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Operator:
    """A sum of products of fermion operators on a ladder (``legs`` = 2) or a chain (``legs`` = 1).

    With ``rungs`` = None each term starts on rung 0 and stands for its sum over all translations.
    Otherwise the terms sit where they are written, on a ladder of that length.
    Build one with :func:`pairhop.term`, and combine with ``+``, ``-`` and numbers.
    """

    terms: Mapping[Monomial, complex]
    legs: int = 2
    rungs: int | None = None

    def collect(self, terms: Iterable[tuple[Monomial, complex]]) -> "Operator":
        """An operator on the same lattice. Equal terms are added, and what cancels is dropped."""
        sums: Polynomial = defaultdict(complex)
        scale = 0.0
        for monomial, coefficient in terms:
            if self.rungs is None:
                monomial = shifted(monomial, -self.legs * first_rung(monomial, self.legs))
            sums[monomial] += coefficient
            scale = max(scale, abs(coefficient))
        noise = _ROUNDING * scale
        cleaned = {
            monomial: complex(c.real if abs(c.real) > noise else 0, c.imag if abs(c.imag) > noise else 0)
            for monomial, c in sums.items()
        }
        return replace(self, terms={monomial: c for monomial, c in cleaned.items() if c})

    def __add__(self, other: "Operator") -> "Operator":
        if (self.legs, self.rungs) != (other.legs, other.rungs):
            raise InputError("These operators live on different lattices and cannot be added.")
        return self.collect([*self.terms.items(), *other.terms.items()])

    def __mul__(self, factor: complex) -> "Operator":
        return self.collect((monomial, factor * c) for monomial, c in self.terms.items())

    __rmul__ = __mul__

    def __neg__(self) -> "Operator":
        return -1 * self

    def __sub__(self, other: "Operator") -> "Operator":
        return self + -other

    def __repr__(self) -> str:
        from pairhop.operators.notation import operator_text

        return for_stdout(operator_text(self))

    def adjoint(self) -> "Operator":
        flipped = ((monomials.adjoint(monomial), c) for monomial, c in self.terms.items())
        return self.collect((monomial, sign * c.conjugate()) for (monomial, sign), c in flipped)

    def select(self, wanted: Callable[[Monomial], bool]) -> "Operator":
        return replace(self, terms={monomial: c for monomial, c in self.terms.items() if wanted(monomial)})

    def norm(self) -> float:
        """The Euclidean norm of the coefficients."""
        return float(sum(abs(c) ** 2 for c in self.terms.values()) ** 0.5)

    def pruned(self, smallest: float) -> "Operator":
        """Without the real and imaginary parts that are smaller than this."""
        return self.collect(
            (monomial, complex(c.real * (abs(c.real) > smallest), c.imag * (abs(c.imag) > smallest)))
            for monomial, c in self.terms.items()
        )

    @property
    def is_real(self) -> bool:
        return not any(c.imag for c in self.terms.values())

    @property
    def span(self) -> int:
        """The number of rungs that the longest term stretches over."""
        return 1 + max((last_rung(m, self.legs) - first_rung(m, self.legs) for m in self.terms), default=0)

    def on_ladder(self, rungs: int, *, periodic: bool = False) -> "Operator":
        """The sum over all translations that fit on an open ladder, or over all on a ring."""
        if self.rungs is not None:
            if self.rungs != rungs:
                raise InputError(f"The operator is written for {self.rungs} rungs, not {rungs}.")
            return self
        placed: list[tuple[Monomial, complex]] = []
        for monomial, c in self.terms.items():
            for rung in range(rungs):
                moved = shifted(monomial, self.legs * rung)
                if last_rung(moved, self.legs) < rungs:
                    placed.append((moved, c))
                elif periodic:
                    placed += [(m, c * sign) for m, sign in on_ring(moved, rungs, self.legs).items()]
        return replace(self, rungs=rungs).collect(placed)


def weighted_sum(weights: Iterable[complex], operators: list[Operator]) -> Operator:
    pairs = zip(weights, operators, strict=True)
    return operators[0].collect((m, w * c) for w, op in pairs if w for m, c in op.terms.items())


def commutator(first: Operator, second: Operator) -> Operator:
    """[first, second], for operators that are even in the fermions."""
    legs = first.legs
    others = list(second.terms.items())
    margin = 0
    if first.rungs is None:
        margin = legs * (second.span - 1)
        shifts = range(0, margin + legs * first.span, legs)
        others = [(shifted(monomial, shift), c) for monomial, c in others for shift in shifts]
    touching = defaultdict(list)
    for index, ((creators, annihilators), _) in enumerate(others):
        for mode in monomials.bits(creators | annihilators):
            touching[mode].append(index)
    terms: list[tuple[Monomial, complex]] = []
    for monomial, x in first.terms.items():
        left = shifted(monomial, margin)
        for index in {index for mode in monomials.bits(left[0] | left[1]) for index in touching[mode]}:
            right, y = others[index]
            terms += [(m, sign * x * y) for m, sign in monomials.product(left, right)]
            terms += [(m, -sign * x * y) for m, sign in monomials.product(right, left)]
    return first.collect(terms)
