"""Charges of products of U(1) and Z₂, packed into one integer, and the spaces they grade.

The low byte holds up to four Z₂ charges, two bits each so that a sum's carry can be masked away.
Up to three signed U(1) charges follow in 18-bit fields.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pairhop.linalg.arrays import Array

NO_CARRY = ~0b10101010
_FIELD = 18
Charge = TypeVar("Charge", int, Array)


def pack(u1: Sequence[int] = (), z2: Sequence[int] = ()) -> int:
    return sum(int(q) << (8 + _FIELD * i) for i, q in enumerate(u1)) + sum(
        (int(q) % 2) << (2 * i) for i, q in enumerate(z2)
    )


def u1_part(charge: Charge, index: int) -> Charge:
    rest, half = charge >> 8, 1 << (_FIELD - 1)
    for _ in range(index):
        rest = (rest + half) >> _FIELD
    part: Charge = (rest + half) % (2 * half) - half
    return part


def z2_part(charge: Charge, index: int) -> Charge:
    return (charge >> (2 * index)) & 1


def add(first: Charge, second: Charge | int) -> Charge:
    total: Any = first + second
    charge: Charge = total & NO_CARRY
    return charge


def negate(charge: Charge) -> Charge:
    return (charge & 0xFF) - (charge & ~0xFF)


class Space:
    """A bond: ascending sector charges, each with its dimension."""

    def __init__(self, charges: Array | Sequence[int], dims: Array | Sequence[int]) -> None:
        self.charges = np.array(charges, dtype=np.int64)
        self.dims = np.array(dims, dtype=np.int64)
        self._key = self.charges.tobytes() + self.dims.tobytes()

    @classmethod
    def of_states(cls, charges: Array) -> "Space":
        """The space of states with these charges, one entry a state."""
        return cls(*np.unique(charges, return_counts=True))

    @cached_property
    def dim(self) -> int:
        return int(self.dims.sum())

    @property
    def starts(self) -> Array:
        return np.asarray(self.dims.cumsum() - self.dims)

    @property
    def state_charges(self) -> Array:
        return np.repeat(self.charges, self.dims)

    def dims_at(self, charges: Array) -> Array:
        """The dimension of each given sector, zero for absent ones."""
        known = dict(zip(self.charges.tolist(), self.dims.tolist(), strict=True))
        return np.array([known.get(charge, 0) for charge in charges.tolist()], dtype=np.int64)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self._key == other._key

    def __repr__(self) -> str:
        return f"Space({self.charges.tolist()}, {self.dims.tolist()})"
