"""What a protocol is: a closed path of Hamiltonians on a network, and the gate that it is meant to make."""

from collections.abc import Callable
from dataclasses import dataclass

from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator, weighted_sum
from pairhop.operators.rung import rotation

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

    def ideal(self, loops: int = 1) -> Array:
        return rotation(self.axis, loops * self.angle)
