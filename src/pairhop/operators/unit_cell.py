"""The unit cell of an infinite ladder."""

import math
from fractions import Fraction

from pairhop.errors import InputError

MAX_CELL = 24


def cell_size(filling: Fraction, every: int = 1) -> int:
    """The fewest rungs that hold a whole, even number of fermions, and whole cells of the Hamiltonian."""
    if filling.denominator > MAX_CELL:
        near = min(
            (Fraction(round(filling * q), q) for q in range(2, MAX_CELL + 1)),
            key=lambda f: (f in (0, 1), abs(f - filling)),
        )
        raise InputError(
            f"filling = {filling} needs a unit cell of {filling.denominator} rungs, and the limit is {MAX_CELL}. "
            f"The nearest filling that fits is {near if 0 < near < 1 else Fraction(1, MAX_CELL)}."
        )
    cell = math.lcm(filling.denominator, every)
    if cell > MAX_CELL:
        raise InputError(
            f"filling = {filling} with terms that repeat every {every} rungs needs a unit cell of {cell} rungs, and "
            f"the limit is {MAX_CELL}. Choose a filling that suits the terms, or a finite ladder."
        )
    return cell
