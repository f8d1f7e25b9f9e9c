"""The bands of an infinite ladder's one-body terms."""

from fractions import Fraction

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.scales import kinetic_scale

_MOMENTA = 512
_TOUCHING = 1e-7  # in hoppings


def band_gap(operator: Operator, filling: Fraction) -> float:
    """Δ of the one-body terms alone: half the distance from the filled bands to the empty ones. 0 for a metal."""
    modes = 2 * operator.every
    filled = filling * modes
    if filled.denominator > 1:
        return 0.0
    import scipy.optimize

    hops = [  # a monomial's factors stand in the order of their modes
        (creators.bit_length() - 1, annihilators.bit_length() - 1, -c if creators > annihilators else c)
        for (creators, annihilators), c in operator.terms.items()
        if creators.bit_count() == annihilators.bit_count() == 1
    ]

    def levels(phase: float) -> Array:
        matrix = np.zeros((modes, modes), complex)
        for row, col, value in hops:
            matrix[row % modes, col % modes] += value * np.exp(1j * phase * (col // modes - row // modes))
        return np.linalg.eigvalsh(matrix)

    step = 2 * np.pi / _MOMENTA
    bands = np.array([levels(step * index) for index in range(_MOMENTA)])

    def lowest(band: int, sign: int) -> float:
        near = step * np.argmin(sign * bands[:, band])
        found = scipy.optimize.minimize_scalar(
            lambda shift: sign * levels(near + shift)[band], bounds=(-step, step), options={"xatol": 1e-10}
        )
        return float(found.fun)

    gap = (lowest(int(filled), 1) + lowest(int(filled) - 1, -1)) / 2
    return gap if gap > _TOUCHING * kinetic_scale(operator) else 0.0
