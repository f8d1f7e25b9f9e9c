"""Operators whose coefficients depend on time."""

import cmath
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Complex, Real

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator, on_one_lattice, weighted_sum

Coefficient = Callable[[float], complex]
InTime = Callable[[float], Operator]


@dataclass(frozen=True)
class VaryingPart:
    """coefficient(t) · operator, plus its conjugate if so marked."""

    coefficient: Coefficient
    operator: Operator
    conjugate: bool = False

    def weight(self, time: float) -> complex:
        value = self.coefficient(time)
        if not isinstance(value, Complex) and getattr(value, "shape", None) != ():
            raise InputError(
                f"The coefficient of {self.operator} is {value!r} at t = {time:g}. Give a number."
            )
        if not cmath.isfinite(value):
            raise InputError(
                f"The coefficient of {self.operator} is {value} at t = {time:g}. Keep it finite."
            )
        return complex(value)


@dataclass(frozen=True, repr=False)
class VaryingOperator:
    """What :func:`pairhop.term` makes of a coefficient that is a function. Called with a time, it is an operator.

    It takes ``+``, ``-`` and ``sum`` with operators, and ``*`` and ``/`` with real numbers.
    """

    _constant: Operator
    _parts: tuple[VaryingPart, ...] = ()

    __array_ufunc__ = None  # so that a NumPy number on the left leaves the arithmetic to us

    @cached_property
    def _operators(self) -> list[Operator]:
        own = [part.operator for part in self._parts]
        conjugates = [part.operator.adjoint() for part in self._parts if part.conjugate]
        return on_one_lattice([self._constant, *own, *conjugates])

    def __call__(self, time: float) -> Operator:
        weights = [part.weight(time) for part in self._parts]
        conjugates = [w.conjugate() for w, part in zip(weights, self._parts, strict=True) if part.conjugate]
        return weighted_sum([1, *weights, *conjugates], self._operators)

    def _changed(self, change: Callable[[Operator], Operator]) -> "VaryingOperator":
        parts = tuple(replace(part, operator=change(part.operator)) for part in self._parts)
        return VaryingOperator(change(self._constant), parts)

    def on_ladder(self, rungs: int, *, periodic: bool = False, twist: float = 0.0) -> "VaryingOperator":
        return self._changed(lambda operator: operator.on_ladder(rungs, periodic=periodic, twist=twist))

    def __add__(self, other: "VaryingOperator | Operator | complex") -> "VaryingOperator":
        if isinstance(other, VaryingOperator):
            return VaryingOperator(self._constant + other._constant, self._parts + other._parts)
        return VaryingOperator(self._constant + other, self._parts)

    __radd__ = __add__

    def __mul__(self, factor: float) -> "VaryingOperator":
        if not isinstance(factor, Real):
            return NotImplemented
        return self._changed(lambda operator: factor * operator)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "VaryingOperator":
        return self * (1 / divisor)

    def __neg__(self) -> "VaryingOperator":
        return self * -1

    def __sub__(self, other: "VaryingOperator | Operator | complex") -> "VaryingOperator":
        return self + -other

    def __rsub__(self, other: Operator | complex) -> "VaryingOperator":
        return -self + other

    def __repr__(self) -> str:
        parts = [f"f(t) [{p.operator}]" + (" + h.c." if p.conjugate else "") for p in self._parts]
        return "; ".join([repr(self._constant), *parts] if self._constant.terms else parts)


def parts_of(operator: VaryingOperator) -> tuple[Operator, tuple[VaryingPart, ...]]:
    return operator._constant, operator._parts


def at_time(operator: Operator | InTime, time: float) -> Operator:
    return operator if isinstance(operator, Operator) else operator(time)


@dataclass(frozen=True)
class Derived:
    """``change(source(speed · t))``. The change is slow, so what is sudden can be looked for in the source."""

    source: InTime
    change: Callable[[Operator], Operator]
    speed: float = 1.0

    def __call__(self, time: float) -> Operator:
        operator = self.source(self.speed * time)
        try:
            return self.change(operator)
        except InputError as error:
            raise InputError(f"{error} (At t = {self.speed * time:.4g}.)") from None


@dataclass(frozen=True, eq=False)
class Linear(Derived):
    """One that is Σ weights(t)[m] · parts[m], with Hermitian parts and real weights. Solvers set the parts up once."""

    source: VaryingOperator
    parts: tuple[Operator, ...] = ()

    def weights(self, time: float) -> Array:
        found = [1.0]
        for part in self.source._parts:
            weight = part.weight(self.speed * time)
            if weight.imag and not part.conjugate:
                super().__call__(time)  # which refuses it, unless the imaginary parts cancel
            found += [weight.real, weight.imag] if part.conjugate else [weight.real]
        return np.array(found)

    def __call__(self, time: float) -> Operator:
        return weighted_sum(self.weights(time).tolist(), self.parts)


@dataclass(frozen=True, eq=False)
class WeightedSum:
    """The same, for weights that are known to be smooth."""

    parts: tuple[Operator, ...]
    weights: Callable[[float], Array]

    def __call__(self, time: float) -> Operator:
        return weighted_sum(self.weights(time).tolist(), self.parts)


def by_parts(
    given: Operator | InTime, change: Callable[[Operator], Operator], speed: float = 1.0
) -> Operator | InTime:
    """:func:`at_all_times` for a linear ``change``, which refuses what is no Hamiltonian."""
    if isinstance(given, VaryingOperator):
        parts = [given._constant]
        for part in given._parts:
            one, other = part.operator, part.operator.adjoint()
            parts += [one + other, 1j * (one - other)] if part.conjugate else [one]
        with suppress(InputError):  # the sum may be a Hamiltonian although a part is none
            return Linear(given, change, speed, tuple(map(change, on_one_lattice(parts))))
    return at_all_times(given, change, speed)


def at_all_times(
    given: Operator | InTime, change: Callable[[Operator], Operator], speed: float = 1.0
) -> Operator | InTime:
    """The operator after ``change``; or a function of time whose every value goes through it."""
    return change(given) if isinstance(given, Operator) else Derived(given, change, speed)
