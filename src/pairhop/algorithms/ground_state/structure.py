"""What the verdict may know of the Hamiltonian's form."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from pairhop.analysis.structure import Structure
from pairhop.analysis.verdict import Findings
from pairhop.operators import monomials
from pairhop.operators.bands import band_gap, fermi_points
from pairhop.operators.operator import Operator
from pairhop.operators.other_symmetries import may_flip_otherwise
from pairhop.operators.scales import kinetic_scale, local_strength
from pairhop.operators.symmetries import (
    X,
    Y,
    Z,
    conserves_pseudospin,
    is_one_body,
    is_two_wires,
    nearest_parity_across,
    parity_axes,
    parity_breaking,
    softest_axis,
)

_PURE_END = (
    0.9  # the share of the string's end that must be pseudospin, for another symmetry to be looked for
)
_WEAK_BREAKING = (
    0.5  # in hoppings: terms on a rung that sum to less leave the nearest parity the one that matters
)


def structure_of(hamiltonian: Operator, filling: Fraction) -> Structure:
    softest, axes = softest_axis(hamiltonian), parity_axes(hamiltonian)
    without_field = hamiltonian
    if hamiltonian.every == 1:
        without_field = hamiltonian.select(lambda m: not is_one_body(m) or monomials.span(m, 2) > 1)
    return Structure(
        filling,
        hamiltonian.every,
        kinetic_scale(hamiltonian),
        band_gap(hamiltonian, filling),
        fermi_points(hamiltonian, filling),
        free=all(map(is_one_body, hamiltonian.terms)),
        wires=is_two_wires(hamiltonian, axes),
        isotropic=all(conserves_pseudospin(without_field, axis) for axis in (X, Y, Z)),
        spin_axis=tuple(softest.tolist()) if conserves_pseudospin(hamiltonian, softest) else None,
        parities=tuple(tuple(axis.tolist()) for axis in axes),
    )


def with_other_symmetries(findings: Findings, hamiltonian: Operator, structure: Structure) -> Findings:
    """Where a symmetry that is no parity about a fixed axis may flip the string's ends, their protection is open."""
    size = np.linalg.norm(findings.end or 0.0)
    if (
        findings.signs.protected is not False
        or size < _PURE_END
        or structure.parity_that_flips(findings.end or [])
    ):
        return findings
    end = np.array(findings.end) / size
    breaking = parity_breaking(hamiltonian, nearest_parity_across(hamiltonian, end))
    if local_strength(breaking) < _WEAK_BREAKING * structure.hopping or not may_flip_otherwise(
        hamiltonian, end
    ):
        return findings
    reason = (
        "The string ends on a pseudospin that no parity about a fixed axis flips. Time reversal, or a parity "
        "whose axis turns along the ladder, may protect edge modes: that is not decided here."
    )
    signs = findings.signs._replace(protected=None, plain_string=False, pseudospin_string=True)
    return replace(findings, signs=signs, evidence=[reason, *findings.evidence], final=True)
