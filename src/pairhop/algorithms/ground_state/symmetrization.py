"""The ground state of an infinite ladder cannot break a continuous symmetry, but one of finite χ can."""

import math

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.operators.legs import TWO_LEGS
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator
from pairhop.operators.rung import rotation
from pairhop.operators.symmetries import X, Y, Z, conserves_pseudospin, softest_axis
from pairhop.wavefunctions.interface import Wavefunction

_TURNS = 7  # about an axis, which remove all that changes the conserved pseudospin by up to 6
_UNBROKEN, _UNPOLARIZED = 1e-9, 1e-3


def _tetrahedral_group() -> list[Array]:
    """It leaves nothing of a pseudospin, and of a product of two only their scalar product."""
    flips = [np.eye(2), *(rotation(axis, math.pi) for axis in (X, Y, Z))]
    return [flip @ rotation(np.ones(3) / math.sqrt(3), math.tau * n / 3) for flip in flips for n in range(3)]


def symmetric_mixture(state: Wavefunction, hamiltonian: Operator) -> list[Wavefunction]:
    """The state's images under the rotations of the pseudospin that H has and it lacks; or else the state alone.

    A polarization is conserved, so it may point anywhere, and is kept.
    """
    if hamiltonian.leg_names != TWO_LEGS or not conserves_pseudospin(
        hamiltonian, axis := softest_axis(hamiltonian)
    ):
        return [state]
    cell = state.cell
    moments = np.real(
        [[state.expectation(term(f"J{a}({j})", rungs=cell)) for a in "xyz"] for j in range(cell)]
    )
    if all(conserves_pseudospin(hamiltonian, one) for one in (X, Y, Z)):
        if (size := np.linalg.norm(moments.mean(axis=0))) < _UNPOLARIZED:
            return (
                list(map(state.rotated, _tetrahedral_group()))
                if np.abs(moments).max() > _UNBROKEN
                else [state]
            )
        axis = moments.mean(axis=0) / size
    if np.abs(np.cross(moments, axis)).max() < _UNBROKEN:
        return [state]
    return [state.rotated(rotation(axis, math.tau * turn / _TURNS)) for turn in range(_TURNS)]
