"""What the verdict may know of the Hamiltonian's form."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from pairhop.analysis.structure import Structure
from pairhop.operators import monomials
from pairhop.operators.bands import band_gap, fermi_points
from pairhop.operators.legs import TWO_LEGS
from pairhop.operators.on_site import Symmetry
from pairhop.operators.operator import Operator
from pairhop.operators.scales import further_hopping, kinetic_scale
from pairhop.operators.symmetries import (
    X,
    Y,
    Z,
    conserves_pseudospin,
    is_one_body,
    is_two_wires,
    softest_axis,
    stays_on_legs,
)


def structure_of(hamiltonian: Operator, filling: Fraction, symmetries: Sequence[Symmetry]) -> Structure:
    found = Structure(
        filling,
        hamiltonian.every,
        kinetic_scale(hamiltonian),
        band_gap(hamiltonian, filling),
        fermi_points(hamiltonian, filling),
        free=all(map(is_one_body, hamiltonian.terms)),
        wires=hamiltonian.legs > 1 and stays_on_legs(hamiltonian),
        legs=hamiltonian.legs,
        further_hopping=further_hopping(hamiltonian),
    )
    if hamiltonian.leg_names != TWO_LEGS:
        return found
    softest, without_field = softest_axis(hamiltonian), hamiltonian
    if hamiltonian.every == 1:
        without_field = hamiltonian.select(lambda m: not is_one_body(m) or monomials.span(m, 2) > 1)
    return replace(
        found,
        wires=is_two_wires(hamiltonian, [one.axis for one in symmetries if one.axis is not None]),
        isotropic=all(conserves_pseudospin(without_field, axis) for axis in (X, Y, Z)),
        spin_axis=tuple(softest.tolist()) if conserves_pseudospin(hamiltonian, softest) else None,
        symmetries=tuple(symmetries),
    )
