"""Starts at another polarization.

A pseudospin that H conserves, or nearly, cannot change smoothly from a value at which it has a gap. A small χ favours
such a plateau, and the iteration then stays on it although a field has closed the gap. A stronger field leaves it.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.infinite.basis import Basis, make_basis
from pairhop.mps.infinite.measurements import expectations
from pairhop.mps.infinite.search import PROBE_DIM, Ansatz, Trial, probe
from pairhop.operators.notation import pseudospin
from pairhop.operators.on_site import Symmetry
from pairhop.operators.operator import Operator, dense_matrix
from pairhop.operators.scales import local_strength
from pairhop.operators.symmetries import nearest_parity_across, parity_breaking, softest_axis

_WEAKEST = 1 / 16  # in hoppings. The fields double from there up to the strength of H itself.
_WHOLE = 0.01  # flips in a cell: fewer are further apart than a correlation length
_MOVED = 0.1  # of the largest polarization: a small χ holds this much without falling back


def polarizing_field(hamiltonian: Operator, symmetries: Sequence[Symmetry]) -> float:
    """The strength of the terms that are odd in the most nearly conserved pseudospin, if no symmetry flips that."""
    axis, turns = softest_axis(hamiltonian), (symmetry.on_pseudospin() for symmetry in symmetries)
    if any(turn is not None and np.allclose(turn @ axis, -axis) for turn in turns):
        return 0.0
    odd = parity_breaking(hamiltonian, nearest_parity_across(hamiltonian, axis))
    return local_strength(odd) if odd.terms else 0.0


def is_on_a_plateau(trial: Trial) -> bool:
    """Whether each cell holds a whole number of flips."""
    flips = trial.ground.state.cell * _polarization(trial, softest_axis(trial.ansatz.basis.hamiltonian))
    return abs(flips - round(flips)) < _WHOLE


def _polarization(trial: Trial, axis: Array) -> float:
    spin = trial.ansatz.basis.rung_operator(dense_matrix(pseudospin(axis)))
    return float(expectations(trial.ground.state, spin).real.mean())


def off_the_plateau(trial: Trial, free: Basis, filling: Fraction, rng: np.random.Generator) -> Trial | None:
    """A rough ground state, in the unconstrained basis ``free``, of the weakest extra field that moves the trial."""
    axis = softest_axis(free.hamiltonian)
    before, largest = _polarization(trial, axis), float(min(filling, 1 - filling))
    weakest = _WEAKEST * free.mpo.scale
    for field, sign in product(weakest * 2 ** np.arange(np.log2(free.mpo.strength / weakest)), (1, -1)):
        basis = make_basis(free.hamiltonian - sign * field * pseudospin(axis), free.axis, free.other, "none")
        found = probe(Ansatz(basis, is_complex=not basis.mpo.is_real), filling, PROBE_DIM, rng)
        if sign * (_polarization(found, axis) - before) > _MOVED * largest:
            return found
    return None
