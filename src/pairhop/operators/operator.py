"""The one operator type that models and drives produce and every solver takes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from numbers import Complex, Integral

import numpy as np

from pairhop.console import for_stdout
from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.operators import monomials
from pairhop.operators.legs import TWO_LEGS, Legs
from pairhop.operators.monomials import ONE, Monomial, Polynomial, first_rung, last_rung, shifted
from pairhop.operators.network import Layout, Network, pulsed_rungs, require_pulsed, used_modes
from pairhop.operators.rings import on_ring
from pairhop.operators.rung import (
    AxisLike,
    fock_matrix,
    is_identity,
    on_legs,
    pulse,
    require_pseudospin,
    turned_terms,
)
from pairhop.operators.writing import operator_latex, operator_text

MAX_EVERY = 10_000  # rungs, the longest ladder there is
_ROUNDING = 1e-14  # of the largest coefficient in a sum: what is left of terms that cancel
_EQUAL = 1e-12  # relative: what a few rotations and products lose to rounding
MOST_PRODUCTS = 10**7  # of two monomials, which take about ten seconds
_MOST_DENSE_MODES = 12  # a matrix of 270 MB
Terms = Iterable[tuple[Monomial, complex]]


@dataclass(frozen=True, eq=False)
class Operator:
    """A sum of products of fermion operators on a ladder with any number of ``legs``.

    With ``rungs`` = None it repeats: each term stands for the sum of its translations by multiples of ``every``
    rungs. Otherwise it is placed: the terms sit where they are written, on a ladder of that length or on a ``network``.

    Build one with :func:`pairhop.term`. Operators take ``+``, ``-``, ``sum``, ``==``, and ``*`` and ``/`` with
    numbers. Placed ones also multiply, by ``*``, ``@`` and ``**``. Beside a placed one, a repeating one is placed.
    """

    terms: Mapping[Monomial, complex]
    leg_names: Legs = TWO_LEGS
    rungs: int | None = None
    every: int = 1
    # Whether a part of it repeated, and lost its closing bond on being placed beside another.
    _opened: bool = False

    network: Layout | None = None
    # Parts of repeating terms that are shorter than the term as it was written, such as the n₁ of (1 − n₀) n₁, by
    # that term's rungs. They are also in ``terms``. An open ladder has them only where the whole term fits.
    _short_parts: Mapping[range, Polynomial] = field(default_factory=dict)

    __array_ufunc__ = None  # so that a NumPy number on the left leaves the arithmetic to us

    @cached_property
    def legs(self) -> int:
        return len(self.leg_names)

    def collect(self, terms: Terms) -> "Operator":
        """An operator on the same lattice. Equal terms are added, and what cancels is dropped."""
        sums: Polynomial = defaultdict(complex)
        scale = 0.0
        for monomial, coefficient in terms:
            if self.rungs is None:
                cells = first_rung(monomial, self.legs) // self.every
                monomial = shifted(monomial, -self.legs * self.every * cells)
            sums[monomial] += coefficient
            scale = max(scale, abs(coefficient))
        if not math.isfinite(scale + sum(map(abs, sums.values()))):
            raise InputError("An operator's coefficients must be finite numbers.")
        return replace(self, terms=_without_parts_below(_ROUNDING * scale, sums), _short_parts={})

    def _mapped(self, change: Callable[[Mapping[Monomial, complex]], Terms]) -> "Operator":
        """After a linear change that leaves every term on its rungs."""
        parts = ((rungs, change(part)) for rungs, part in self._short_parts.items())
        return _with_short_parts(self.collect(change(self.terms)), parts)

    def __add__(self, other: "Operator | complex") -> "Operator":
        if isinstance(other, Operator):
            return weighted_sum([1, 1], [self, other])
        if not isinstance(other, Complex):
            return NotImplemented
        if other and self.rungs is None:
            raise InputError(
                'A number cannot be added to a repeating operator. Add term("1", number) for so much a rung, '
                "or place the operator with rungs=."
            )
        return self.collect([*self.terms.items(), (ONE, complex(other))])

    __radd__ = __add__

    def __mul__(self, factor: "Operator | complex") -> "Operator":
        if isinstance(factor, Operator):
            return self @ factor
        if not isinstance(factor, Complex):
            return NotImplemented
        return self._mapped(lambda terms: ((m, complex(factor) * c) for m, c in terms.items()))

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Operator":
        if not isinstance(divisor, Complex):
            return NotImplemented
        return self._mapped(lambda terms: ((m, c / complex(divisor)) for m, c in terms.items()))

    def __matmul__(self, other: "Operator") -> "Operator":
        if not isinstance(other, Operator):
            return NotImplemented
        first, second = on_one_lattice([self, other])
        if first.rungs is None:
            raise InputError(
                "The product of two sums along an infinite ladder is not local. Place them with rungs= or "
                'on_ladder, or write the factors in one term, such as term("Jx(0) Jx(1)").'
            )
        if len(first.terms) * len(second.terms) > MOST_PRODUCTS:
            raise InputError(
                f"The product of {len(first.terms):,} and {len(second.terms):,} terms is past the limit of "
                f"{MOST_PRODUCTS:,} pairs. Apply the factors to a state in turn, or use its correlator."
            )
        return first.collect(
            (monomial, sign * x * y)
            for left, x in first.terms.items()
            for right, y in second.terms.items()
            for monomial, sign in monomials.product(left, right)
        )

    def __pow__(self, power: int) -> "Operator":
        if not isinstance(power, Integral) or power < 1:
            raise InputError(f"An operator's power must be a whole number from 1 on, not {power!r}.")
        return reduce(Operator.__matmul__, [self] * power)

    def __neg__(self) -> "Operator":
        return -1 * self

    def __pos__(self) -> "Operator":
        return self

    def __sub__(self, other: "Operator | complex") -> "Operator":
        return self + -other

    def __rsub__(self, other: complex) -> "Operator":
        return -self + other

    def __eq__(self, other: object) -> bool:
        """Equality up to rounding. A repeating operator equals no placed one, and no number but 0."""
        if isinstance(other, Complex) and (self.rungs is not None or not other):
            other = self.collect([(ONE, complex(other))])
        if not isinstance(other, Operator):
            return NotImplemented
        if (self.leg_names, self.rungs, self.network) != (other.leg_names, other.rungs, other.network):
            return False
        return (self - other).norm() <= _EQUAL * self.norm()

    def __repr__(self) -> str:
        text = operator_text(self)
        return for_stdout(text if self.every == 1 else f"{text}; every {self.every} rungs")

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def latex(self) -> str:
        """The operator for LaTeX's math mode, a term to a line."""
        return operator_latex(self, self.every if self.rungs is None else None)

    def adjoint(self) -> "Operator":
        def flipped(terms: Mapping[Monomial, complex]) -> Terms:
            pairs = ((monomials.adjoint(monomial), c) for monomial, c in terms.items())
            return ((monomial, sign * c.conjugate()) for (monomial, sign), c in pairs)

        return self._mapped(flipped)

    def rotated(self, axis: AxisLike, angle: float) -> "Operator":
        """P† operator P, for the pulse P = exp(i · angle · axis·J) on every rung."""
        require_pulsed(self.network)
        return rotated(self, on_legs(pulse(axis, angle), self.leg_names))

    def select(self, wanted: Callable[[Monomial], bool]) -> "Operator":
        def chosen(terms: Mapping[Monomial, complex]) -> Polynomial:
            return {monomial: c for monomial, c in terms.items() if wanted(monomial)}

        parts = ((rungs, chosen(part).items()) for rungs, part in self._short_parts.items())
        return _with_short_parts(replace(self, terms=chosen(self.terms)), parts)

    def norm(self) -> float:
        """The Euclidean norm of the coefficients; of a repeating operator, that of one rung's share."""
        return math.sqrt(sum(abs(c) ** 2 for c in self.terms.values()) / self.every)

    def pruned(self, smallest: float) -> "Operator":
        """Without the real and imaginary parts that are smaller than this."""
        return self._mapped(lambda terms: _without_parts_below(smallest, terms).items())

    @property
    def is_real(self) -> bool:
        return not any(c.imag for c in self.terms.values())

    @property
    def span(self) -> int:
        """The number of rungs that the longest term stretches over."""
        return max((monomials.span(monomial, self.legs) for monomial in self.terms), default=1)

    def on_ladder(self, rungs: int, *, periodic: bool = False, twist: float = 0.0) -> "Operator":
        """The sum over all translations that fit on an open ladder, or over all on a ring.

        A fermion that crosses the ring's closing bond forward gains the phase exp(−i · ``twist``).
        """
        if twist and (self.rungs is not None or not periodic):
            raise InputError("A twist needs a repeating operator, and periodic=True.")
        if self.rungs is not None:
            if self.rungs != rungs:
                raise InputError(f"The operator is written for {self.rungs} rungs, not {rungs}.")
            if periodic and self._opened:
                raise InputError(
                    "This ladder is a ring, but a repeating operator that is combined with a placed one is put on an "
                    f"open ladder. Close it first: repeating.on_ladder({rungs}, periodic=True) + placed."
                )
            return self
        if periodic and rungs % self.every:
            raise InputError(f"Terms that repeat every {self.every} rungs do not close on a ring of {rungs}.")
        placed: list[tuple[Monomial, complex]] = []
        whole, short_parts = (self, {}) if periodic else split_short_parts(self)
        for monomial, c in whole.terms.items():
            if monomial == ONE:
                placed.append((ONE, c * rungs / self.every))
                continue
            for rung in range(0, rungs, self.every):
                moved = shifted(monomial, self.legs * rung)
                if last_rung(moved, self.legs) < rungs:
                    placed.append((moved, c))
                elif periodic:
                    placed += [(m, c * x) for m, x in on_ring(moved, rungs, self.legs, twist).items()]
        for written, part in short_parts.items():
            shifts = range(0, rungs - written[-1], self.every)
            placed += [(shifted(m, self.legs * shift), c) for m, c in part.items() for shift in shifts]
        return Operator({}, self.leg_names, int(rungs), network=self.network).collect(placed)

    def on_wires(self, network: Network, a: str = "a", b: str = "b") -> "Operator":
        """A ladder's operator on two equally long wires of a network, which stand for its legs."""
        legs = [network.modes.get(name, []) for name in (a, b)]
        if self.leg_names != TWO_LEGS or self.network or a == b or not 0 < len(legs[0]) == len(legs[1]):
            raise InputError(f"on_wires takes a ladder's operator and two equally long wires of {network}.")
        moved = [mode for rung in zip(*legs, strict=True) for mode in rung]
        terms = ((monomials.relabelled(m, moved), c) for m, c in self.on_ladder(len(legs[0])).terms.items())
        return empty_on(network).collect((m, sign * c) for (m, sign), c in terms)

    def to_dense(self) -> Array:
        """The matrix of a placed operator on all its states. Bit m of a state's number is mode m of a₀ b₀ a₁ b₁ …."""
        if self.rungs is None or self.legs * self.rungs > _MOST_DENSE_MODES:
            raise InputError(
                f"A dense matrix needs an operator that is placed on {_MOST_DENSE_MODES // self.legs} rungs or fewer."
            )
        return dense_matrix(self)


def empty(legs: Legs, rungs: int | None = None, every: int = 1) -> Operator:
    return Operator({}, legs, rungs, every)


def empty_on(network: Network) -> Operator:
    return Operator({}, rungs=network.rungs, network=network)


def _moved_to(like: Operator, operator: Operator, moved: Sequence[int] | Mapping[int, int]) -> Operator:
    """The modes keep their order, so no sign arises."""

    def mask(old: int) -> int:
        return sum(1 << moved[mode] for mode in monomials.bits(old))

    return replace(like, terms={(mask(made), mask(taken)): c for (made, taken), c in operator.terms.items()})


def folded(operator: Operator) -> Operator:
    """On the solvers' ladder of two-mode sites, with the legs as its ``network``. The two-leg ladder stays as it is."""
    legs = operator.leg_names
    if legs == TWO_LEGS:
        return operator
    rungs, every = (
        operator.rungs and operator.rungs * legs.width,
        1 if operator.rungs else operator.every * legs.width,
    )
    like = Operator({}, TWO_LEGS, rungs, every, network=legs)
    return _moved_to(like, operator, legs.modes(operator.rungs or operator.every + operator.span))


def on_pseudospin(operator: Operator, legs: Legs) -> Operator:
    """A two-leg ladder's repeating operator, on those two of these legs that make the pseudospin."""
    if legs == TWO_LEGS or not operator.terms:
        return operator
    require_pseudospin(legs)
    moved = [
        len(legs) * rung + leg for rung in range(operator.every + operator.span) for leg in legs.pseudospin
    ]
    images = ((monomials.relabelled(monomial, moved), c) for monomial, c in operator.terms.items())
    return empty(legs, None, operator.every).collect((m, sign * c) for (m, sign), c in images)


def unfolded(operator: Operator) -> Operator:
    if not isinstance(legs := operator.network, Legs):
        return operator
    like = empty(legs, operator.rungs and operator.rungs // legs.width, max(operator.every // legs.width, 1))
    modes = legs.modes(operator.rungs or operator.every + operator.span)
    return _moved_to(like, operator, {mode: index for index, mode in enumerate(modes)})


def laid_out(operator: Operator, vacancy: float = 0.0) -> Operator:
    """A network's operator as one of the ladder that holds it, with this energy on the sites of no wire."""
    if not operator.network:
        return operator
    sites = operator.rungs or operator.every
    vacant = set(range(2 * sites)) - set(used_modes(operator.network, sites))
    pins = [((1 << mode, 1 << mode), complex(vacancy)) for mode in sorted(vacant)]
    return replace(operator, network=None).collect([*operator.terms.items(), *pins])


def _without_parts_below(smallest: float, terms: Mapping[Monomial, complex]) -> Polynomial:
    cleaned = {
        monomial: complex(c.real if abs(c.real) > smallest else 0, c.imag if abs(c.imag) > smallest else 0)
        for monomial, c in terms.items()
    }
    return {monomial: c for monomial, c in cleaned.items() if c}


def _with_short_parts(operator: Operator, parts: Iterable[tuple[range, Terms]]) -> Operator:
    gathered: dict[range, list[tuple[Monomial, complex]]] = defaultdict(list)
    for rungs, terms in parts:
        gathered[rungs] += terms
    sums = {rungs: Operator({}, rungs=rungs.stop).collect(terms).terms for rungs, terms in gathered.items()}
    if not (sums or operator._short_parts):
        return operator
    return replace(operator, _short_parts={rungs: dict(terms) for rungs, terms in sums.items() if terms})


def repeating(product: Polynomial, written: range, legs: Legs, every: int) -> Operator:
    """The sum over translations of a product whose factors were ``written`` on these rungs of the first cell."""
    short = [
        (monomial, c)
        for monomial, c in product.items()
        if monomials.span(monomial, len(legs)) < len(written) or (monomial == ONE and every > 1)
    ]
    return _with_short_parts(empty(legs, None, every).collect(product.items()), [(written, short)])


def split_short_parts(operator: Operator) -> tuple[Operator, Mapping[range, Polynomial]]:
    """The terms that fill the rungs on which they were written, and the others by those rungs."""
    if not operator._short_parts:
        return operator, {}
    taken = [(m, -c) for part in operator._short_parts.values() for m, c in part.items()]
    return operator.collect([*operator.terms.items(), *taken]), operator._short_parts


def with_cell(operator: Operator, every: int) -> Operator:
    def moved(terms: Mapping[Monomial, complex], rungs: int) -> Terms:
        return ((shifted(monomial, operator.legs * rungs), c) for monomial, c in terms.items())

    shifts, parts = range(0, every, operator.every), operator._short_parts.items()
    return _with_short_parts(
        replace(operator, every=every).collect(entry for j in shifts for entry in moved(operator.terms, j)),
        ((range(rungs.start + j, rungs.stop + j), moved(part, j)) for rungs, part in parts for j in shifts),
    )


def on_cell(operator: Operator, cell: int) -> Operator:
    """The terms of a repeating operator that begin on its first ``cell`` rungs, placed on a ladder that holds them."""
    return Operator(
        with_cell(operator, cell).terms, operator.leg_names, cell + operator.span, network=operator.network
    )


def on_one_lattice(operators: Sequence[Operator]) -> list[Operator]:
    """The same operators, all placed if one is, and otherwise with a common unit cell."""
    lengths = sorted({operator.rungs for operator in operators if operator.rungs is not None})
    if len({operator.leg_names for operator in operators}) > 1:
        legs, *others = dict.fromkeys(o.leg_names for o in operators if o.terms or o.leg_names != TWO_LEGS)
        if others:
            raise InputError(
                f"Operators on {legs} and on {others[0]} live on different lattices. Build all with the same legs=."
            )
        operators = [replace(operator, leg_names=legs) for operator in operators]
    if network := next((o.network for o in operators if isinstance(o.network, Network)), None):
        if any(o.network != network and (o.network or o.terms) for o in operators):
            raise InputError(
                f"An operator on {network} goes with none on another lattice. Build all with the same network=, "
                "or move a ladder's there with on_wires."
            )
        return [operator if operator.network else empty_on(network) for operator in operators]
    if len(lengths) > 1:
        raise InputError(f"Operators on {lengths[0]} and on {lengths[1]} rungs live on different lattices.")
    if lengths:
        opened = any(o._opened or (o.rungs is None and (o.span > 1 or o._short_parts)) for o in operators)
        return [replace(operator.on_ladder(lengths[0]), _opened=opened) for operator in operators]
    every = math.lcm(*(operator.every for operator in operators))
    if every > MAX_EVERY:
        raise InputError(f"These terms repeat only every {every:,} rungs, and the limit is {MAX_EVERY:,}.")
    return [operator if operator.every == every else with_cell(operator, every) for operator in operators]


def weighted_sum(weights: Iterable[complex], operators: Sequence[Operator]) -> Operator:
    operators = on_one_lattice(operators)
    pairs = [(weight, operator) for weight, operator in zip(weights, operators, strict=True) if weight]
    return _with_short_parts(
        operators[0].collect((m, w * c) for w, op in pairs for m, c in op.terms.items()),
        (
            (rungs, [(m, w * c) for m, c in part.items()])
            for w, op in pairs
            for rungs, part in op._short_parts.items()
        ),
    )


def total(operators: Sequence[Operator]) -> Operator:
    """Their sum, in a time that grows only linearly with their number."""
    return weighted_sum([1] * len(operators), operators)


def rotated(operator: Operator, turn: Array) -> Operator:
    """U† operator U, where U applies the one-body unitary ``turn`` on every rung that pulses reach.

    Or it is a stack of them, one for each rung of the ladder or of its cell.
    """
    if is_identity(turn):
        return operator
    if isinstance(operator.network, Legs):
        return folded(rotated(unfolded(operator), turn))
    turns = turn if turn.ndim == 3 else on_pulsed_rungs(operator, turn)
    return operator._mapped(lambda terms: turned_terms(terms, turns))


def on_pulsed_rungs(operator: Operator, turn: Array) -> Array:
    """The unitary of each rung, as ``turned_terms`` takes them. On a network, pulses do not reach all."""
    if not operator.network:
        return turn[None]
    reached = set(pulsed_rungs(operator.network, 0))
    still = np.broadcast_to(np.eye(2), turn.T.shape).T
    return np.array([turn if rung in reached else still for rung in range(operator.rungs or 1)])


def dense_matrix(operator: Operator) -> Array:
    """The Fock-space matrix of an operator on a ladder of a few rungs, or of a repeating one on a single rung."""
    matrix = fock_matrix(operator.terms, operator.legs * (operator.rungs or 1))
    return matrix.real.copy() if operator.is_real else matrix


def require_operator(given: object) -> None:
    if not isinstance(given, Operator):
        raise InputError(
            f"Give an operator from pairhop.term, and not {given!r:.60}. If it depends on time, call it with a time."
        )
