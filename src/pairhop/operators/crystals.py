"""The classical ground state of a repeating operator's terms in the densities, among all short periods."""

import numpy as np

from pairhop.operators.monomials import bits
from pairhop.operators.operator import Operator, with_cell
from pairhop.operators.symmetries import TOLERANCE


def lowest_crystal(operator: Operator, most_modes: int) -> tuple[int, int]:
    """Its period in rungs, the shortest where several tie; and the bit mask of the modes that it fills."""
    diagonal = operator.select(lambda monomial: monomial[0] == monomial[1])
    least, found, rounding = np.inf, (operator.every, 0), TOLERANCE * operator.norm()
    for rungs in range(operator.every, most_modes // operator.legs + 1, operator.every):
        modes = rungs * operator.legs
        energies = np.zeros(1 << modes)
        for (needed, _), coefficient in with_cell(diagonal, rungs).terms.items():
            energies[sum({1 << mode % modes for mode in bits(needed)})] += coefficient.real / rungs
        for mode in range(modes):  # a pattern has the terms of all its subsets
            halves = energies.reshape(-1, 2, 1 << mode)
            halves[:, 1] += halves[:, 0]
        if energies.min() < least - rounding:
            least, found = energies.min(), (rungs, int(energies.argmin()))
    return found
