"""What a protocol is: a closed path of Hamiltonians on a network, and the gate that it is meant to make."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from pairhop.linalg.arrays import Array
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, weighted_sum
from pairhop.operators.rung import rotation
from pairhop.operators.varying import VaryingOperator

OUT_OF_THE_PHASE = (
    8.0  # in hoppings: the control lifts leg a's wires by twice the bandwidth, which empties them
)


@dataclass(frozen=True)
class Tuning:
    """With the ``sense`` −1 a protocol runs backward. ``factor`` mistunes it, and the ``control`` leaves the phase."""

    sense: int = 1
    factor: float = 1.0
    control: bool = False


@dataclass(frozen=True)
class _Weight:
    """One of the ``weights`` as a coefficient. No step in time crosses its ``corners``."""

    weights: Callable[[float], list[float]]
    index: int
    corners: tuple[float, ...]

    def __call__(self, time: float) -> float:
        return self.weights(time)[self.index]


@dataclass(frozen=True)
class Loop:
    """Σ weights(s)[m] · parts[m], for the share s from 0 to 1. It is smooth between the ``kinks``.

    The ideal gate turns the two states by ``angle`` about ``axis``, where z is their parity. Where the
    ``cycled`` wires each take the next one's part as the loop goes on, its first stretch stands for the others.
    """

    parts: list[Operator]
    weights: Callable[[float], Array]
    kinks: list[float]
    axis: Array
    angle: float
    cycled: tuple[str, ...] = ()

    def at(self, share: float) -> Operator:
        return weighted_sum(self.weights(share).tolist(), self.parts)

    def in_time(self, duration: float, loops: int) -> VaryingOperator:
        """For so many loops of this duration, one after the other. The first part's weight stays 1."""
        corners = tuple((done + kink) * duration for done in range(loops) for kink in self.kinks)
        weights = lru_cache(maxsize=64)(lambda time: self.weights(time / duration % 1).tolist())
        first, *others = (
            term(part, _Weight(weights, index, corners)) for index, part in enumerate(self.parts[1:], 1)
        )
        return sum(others, first + self.parts[0])

    def ideal(self, loops: int = 1) -> Array:
        return rotation(self.axis, loops * self.angle)
