"""A closed path of Hamiltonians, and the gate that it is meant to make."""

from collections.abc import Callable
from dataclasses import dataclass

from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.evolution.spans import TimeSpan, smooth_steps
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator, weighted_sum
from pairhop.operators.rung import rotation
from pairhop.operators.varying import WeightedSum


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

    def steps(self, duration: float, number: int, options: EvolutionOptions) -> list[TimeSpan]:
        """Those of the loop with this number, from 0, if each has this duration."""
        start = number * duration
        hamiltonian = WeightedSum(tuple(self.parts), lambda time: self.weights((time - start) / duration))
        return smooth_steps(hamiltonian, [start + duration * kink for kink in self.kinks], options)

    def ideal(self, loops: int = 1) -> Array:
        return rotation(self.axis, loops * self.angle)
