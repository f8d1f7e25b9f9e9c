"""What the verdict may know of the Hamiltonian's form."""

from fractions import Fraction

from pairhop.analysis.liquids import Structure
from pairhop.operators import monomials
from pairhop.operators.bands import band_gap
from pairhop.operators.operator import Operator
from pairhop.operators.scales import kinetic_scale
from pairhop.operators.symmetries import (
    X,
    Y,
    Z,
    conserves_pseudospin,
    is_one_body,
    is_two_wires,
    parity_axes,
    softest_axis,
)


def structure_of(hamiltonian: Operator, filling: Fraction) -> Structure:
    softest = softest_axis(hamiltonian)
    without_field = hamiltonian
    if hamiltonian.every == 1:
        without_field = hamiltonian.select(lambda m: not is_one_body(m) or monomials.span(m, 2) > 1)
    return Structure(
        filling,
        hamiltonian.every,
        kinetic_scale(hamiltonian),
        band_gap(hamiltonian, filling),
        free=all(map(is_one_body, hamiltonian.terms)),
        wires=is_two_wires(hamiltonian, parity_axes(hamiltonian)),
        isotropic=all(conserves_pseudospin(without_field, axis) for axis in (X, Y, Z)),
        spin_axis=tuple(softest.tolist()) if conserves_pseudospin(hamiltonian, softest) else None,
    )
