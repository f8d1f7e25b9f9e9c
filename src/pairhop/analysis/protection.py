"""How large a splitting of the edge modes an experiment can bear. `gap`, `protection` and `plan` share this."""

import math
from collections.abc import Sequence

import numpy as np

from pairhop.linalg.arrays import Array

_RAMP_TIME = 0.35  # times L², in ħ/τ, fitted to simulated ramps
CHANGE = 0.1  # the probability of a parity change that ends the lifetime
_ACROSS = 0.3  # flaws tilt the modes' pseudospin, so a symmetry that keeps no more of it still flips it
_TURN = 2 * math.asin(math.sqrt(CHANGE))  # a splitting δ changes the parity with the probability sin²(δt/2)


def flips(turn: Array, end: Sequence[float]) -> bool:
    """Whether a symmetry that turns the pseudospin by this matrix flips a string's end with that pseudospin."""
    return bool(np.linalg.norm(turn @ end + end) / 2 < _ACROSS * np.linalg.norm(end))


def ramp_time(rungs: int) -> float:
    return _RAMP_TIME * rungs**2


def tolerable_splitting(rungs: int) -> float:
    """In hoppings: the parity then outlasts the ramp that prepares this ladder."""
    return _TURN / ramp_time(rungs)


def longest_ladder(splitting: float) -> int:
    return int(math.sqrt(_TURN / (_RAMP_TIME * splitting)))
