"""The diagonal symmetries: sums of occupations that an operator conserves, as they are or modulo n.

A term changes the occupations by a vector of integers. The Smith normal form of the matrix of these vectors gives
every U(1) and every Zₙ that leaves them all alone.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.linalg.integers import hermite_form, smith_form
from pairhop.operators.legs import Legs
from pairhop.operators.monomials import Monomial, bits
from pairhop.operators.operator import Operator, on_cell
from pairhop.operators.writing import operator_text

TOLERANCE = 1e-10  # relative to the operator's norm
_LONGEST_CELL = 24
_SUMMAND = re.compile(
    r"(?P<sign>[+-]?)(?P<weight>\d{0,4})\*?n_?(?P<leg>\w*)(?:\((?P<period>\d{0,2})j(?:\+(?P<rung>\d{1,2}))?\))?"
)
_EXAMPLES = '"n_a - n_b = 2", "n_a - n_b = 1/6 per rung", "n_c mod 3 = 1" or "n_a(2j) mod 2 = 0"'


@dataclass(frozen=True)
class Charge:
    """Σ weight · n over the modes, along which the ``weights`` repeat. A ``modulus`` of 0 makes it a U(1) charge."""

    weights: tuple[int, ...]
    modulus: int = 0

    def reduced(self, value: int) -> int:
        return value % self.modulus if self.modulus else value

    def of(self, filled: int) -> int:
        """Of the modes in this bit mask."""
        return self.reduced(sum(self.weights[mode % len(self.weights)] for mode in bits(filled)))

    def change(self, monomial: Monomial) -> int:
        return self.reduced(self.of(monomial[0]) - self.of(monomial[1]))

    def over(self, modes: int) -> Array:
        return np.resize(self.weights, modes)

    def shortened(self, legs: int) -> "Charge":
        """With the fewest whole rungs after which its weights repeat."""
        size = len(self.weights)
        cells = (self.weights[:n] for n in range(legs, size + 1, legs) if size % n == 0)
        return Charge(
            next(cell for cell in cells if cell * (size // len(cell)) == self.weights), self.modulus
        )

    def folded(self, legs: Legs) -> "Charge":
        """On the modes of the solvers' sites."""
        table = np.pad(np.reshape(self.weights, (-1, len(legs))), ((0, 0), (0, len(legs) % 2)))
        return Charge(tuple(table.ravel().tolist()), self.modulus)

    def text(self, legs: Legs) -> str:
        period, parts = len(self.weights) // len(legs), []
        for mode, weight in enumerate(self.weights):
            rung, leg = divmod(mode, len(legs))
            where = "" if period == 1 else f"({period}j{f'+{rung}' * bool(rung)})"
            factor = f"{abs(weight)} " * (abs(weight) > 1)
            parts += [f"{'-' if weight < 0 else '+'} {factor}n_{legs.names[leg]}{where}"] * bool(weight)
        return " ".join(parts).removeprefix("+ ") + f" mod {self.modulus}" * bool(self.modulus)


def first_leg_parity(legs: Legs) -> Charge:
    """On the modes of the sites."""
    return Charge((1, *[0] * (len(legs) - 1)), 2).folded(legs)


Numbers = tuple[
    tuple[Charge, Fraction], ...
]  # with their values: totals, or for each rung of an infinite ladder


def changes_of(terms: Iterable[Monomial], modes: int) -> Array:
    """As [term, mode], with the modes counted modulo so many."""
    terms = list(terms)
    table = np.zeros((len(terms), modes), np.int64)
    for row, (made, taken) in zip(table, terms, strict=True):
        for mode in bits(made ^ taken):
            row[mode % modes] += 1 if made >> mode & 1 else -1
    return table


def _terms_over(operator: Operator, rungs: int) -> Operator:
    felt = operator.pruned(TOLERANCE * operator.norm())
    return felt if operator.rungs else on_cell(felt, math.lcm(rungs, operator.every))


def _simplest(weights: Array, modulus: int, numbers: Array) -> Charge:
    """Multiples of the conserved ``numbers`` are taken out, and the first weight is made 1 where it can be."""
    for number in numbers[::-1]:
        last = np.flatnonzero(number)[-1]
        weights = weights - weights[last] // number[last] * number
    multiples = (times * weights % modulus for times in range(1, modulus) if math.gcd(times, modulus) == 1)
    return Charge(min(tuple(one.tolist()) for one in multiples), modulus)


def conserved_charges(operator: Operator, rungs: int) -> list[Charge]:
    """All those that repeat every so many rungs, beside the number of all fermions: the U(1) first, then the Zₙ."""
    changes = changes_of(_terms_over(operator, rungs).terms, operator.legs * rungs)
    distinct = sorted(set(map(tuple, changes.tolist())))  # np.unique would load NumPy's masked arrays
    orders, weights, _ = smith_form(np.array(distinct, changes.dtype).reshape(-1, changes.shape[1]))
    numbers = hermite_form(weights.T[orders == 0])
    cyclic = [_simplest(w, n, numbers) for w, n in zip(weights.T, orders.tolist(), strict=True) if n > 1]
    # The total number takes the place of the last.
    found = [Charge(tuple(number.tolist())) for number in numbers[:-1]] + sorted(
        cyclic, key=lambda c: c.weights
    )[::-1]
    return [charge.shortened(operator.legs) for charge in found]


def cyclic_charges(operator: Operator, every: int) -> list[Charge]:
    """The Zₙ over a cell of so many rungs, or over two cells if that finds more. A long cell counts as one rung."""
    every = every if every <= _LONGEST_CELL else 1
    found = ([c for c in conserved_charges(operator, rungs) if c.modulus] for rungs in (every, 2 * every))
    return max(found, key=lambda charges: math.prod(charge.modulus for charge in charges))


def require_conserved(operator: Operator, charge: Charge) -> None:
    rungs = len(charge.weights) // operator.legs
    if (breaking := _terms_over(operator, rungs).select(lambda m: bool(charge.change(m)))).terms:
        raise InputError(
            f"{charge.text(operator.leg_names)} is not conserved, so it cannot be fixed. These terms change it: "
            f"{operator_text(breaking, 3)}, in units of τ."
        )


def _summands(text: str, legs: Legs) -> list[tuple[int, Sequence[int], int, int]]:
    """Each one's weight, legs, period and rung. Empty if any cannot be read."""
    found = list[tuple[int, Sequence[int], int, int]]()
    for part in re.split(r"(?<=[\w)])(?=[+-]\d*\*?n)", text):
        if not (summand := _SUMMAND.fullmatch(part)) or summand["leg"] not in ("", *legs.names):
            return []
        on = [legs.names.index(summand["leg"])] if summand["leg"] else range(len(legs))
        weight = int(summand["sign"] + (summand["weight"] or "1"))
        found.append((weight, on, max(int(summand["period"] or 1), 1), int(summand["rung"] or 0)))
    return found


def read_number(text: str, legs: Legs) -> tuple[Charge, Fraction, bool]:
    """From text such as "n_a - n_b = 2": the charge, its value, and whether that is one for each rung."""
    plain = re.sub(r"\s", "", text.lower().replace("−", "-"))
    whole = re.fullmatch(
        r"(.+?)(?:mod([1-9]\d?))?=([+-]?\d{1,9}(?:/[1-9]\d{0,5}|\.\d{1,9})?)(perrung)?", plain
    )
    if not whole or not (summands := _summands(whole[1], legs)) or (whole[2] and whole[4]):
        raise InputError(f"Cannot read the number {text!r} of {legs}. Write it like {_EXAMPLES}.")
    table = np.zeros((math.lcm(*(period for *_, period, _ in summands)), len(legs)), int)
    for weight, on, period, rung in summands:
        table[rung % period :: period, on] += weight
    modulus = int(whole[2] or 0)
    charge = Charge(tuple((table % modulus if modulus else table).ravel().tolist()), modulus)
    if len(set(charge.weights)) == 1:
        raise InputError(
            f"The number {text!r} tells no two modes apart. The total is set by filling or particles."
        )
    return charge.shortened(len(legs)), Fraction(whole[3]), bool(whole[4])


def nearest_counts(room: Array, liked: Array, totals: Sequence[tuple[Charge, int]]) -> Array | None:
    """How many fermions each mode of a period holds, up to its ``room``, so that the charges have these totals.

    Of all such counts these lie nearest to the ``liked`` ones. None if there are none.
    """
    from scipy.optimize import LinearConstraint, milp

    size, count = len(room), len(totals)
    one, spare = np.eye(size), np.zeros((size, count))
    # The unknowns are the counts, their distances from the liked ones, and each charge's multiple of its modulus.
    weights, moduli = np.array([c.over(size) for c, _ in totals]), np.diag([c.modulus for c, _ in totals])
    values = [total for _, total in totals]
    constraints = [
        LinearConstraint(np.hstack([weights, 0 * weights, moduli]), values, values),
        LinearConstraint(np.hstack([one, one, spare]), lb=liked),
        LinearConstraint(np.hstack([-one, one, spare]), lb=-liked),
    ]
    most = np.abs(weights) @ room + np.abs(values)
    found = milp(
        np.repeat([0.0, 1.0, 0.0], [size, size, count]),
        constraints=constraints,
        integrality=np.repeat([1, 0, 1], [size, size, count]),
        bounds=(
            np.concatenate([np.zeros(2 * size), -most]),
            np.concatenate([room, np.full(size, np.inf), most]),
        ),
    )
    return np.rint(found.x[:size]).astype(int) if found.success else None
