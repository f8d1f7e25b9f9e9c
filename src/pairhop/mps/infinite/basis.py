"""The pseudospin bases, and the charges that the tensors may carry, for an infinite ladder.

A topological state breaks two of the three parities and keeps the third. Which one depends on the model.
"""

from dataclasses import dataclass

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.conserved import Conservation, Conserved
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import frame, rotation, rung_matrix
from pairhop.operators.symmetries import TOLERANCE, conserves_pseudospin, parity_axes, principal_frames


@dataclass(frozen=True)
class Basis:
    """The ``hamiltonian`` as the solvers see it: rotated by ``turn``, so that ``axis`` is z and ``other`` is x."""

    hamiltonian: Operator
    axis: Array
    other: Array
    turn: Array
    conserved: Conserved
    mpo: Mpo

    def rung_operator(self, matrix: Array) -> Array:
        """An operator on a rung of the original ladder, in this basis."""
        unitary = rung_matrix(self.turn)
        return np.asarray(unitary.conj().T @ matrix @ unitary)

    def parity(self, axis: Array) -> Array:
        """The parity about an axis of the original ladder, up to a phase."""
        return self.rung_operator(rung_matrix(rotation(axis, np.pi)))


def make_basis(hamiltonian: Operator, axis: Array, other: Array, leg: Conservation) -> Basis:
    turn, conserved = frame(axis, other), Conserved("number", leg)
    turned = rotated(hamiltonian, turn).pruned(10 * TOLERANCE * hamiltonian.norm())
    return Basis(hamiltonian, axis, other, turn, conserved, build_mpo(turned, conserved))


def _unconstrained(hamiltonian: Operator, axes: list[Array]) -> list[Basis]:
    """In the Hamiltonian's own frames. Real tensors hold no order along y, so each frame where H is real counts."""
    if len(axes) == 3:
        return [make_basis(hamiltonian, axes[0], axes[-1], "none")]
    frames = principal_frames(hamiltonian, axes[0] if axes else None)
    bases = [make_basis(hamiltonian, axis, other, "none") for axis, other in frames]
    return [basis for basis in bases if basis.mpo.is_real] or bases[:1]


def candidate_bases(hamiltonian: Operator) -> list[Basis]:
    """The unconstrained bases, then one for each parity that may be imposed."""
    axes = parity_axes(hamiltonian)
    bases = _unconstrained(hamiltonian, axes)
    # With a single parity the state may be polarized along its axis, by an amount no cell can hold.
    if len(axes) == 3:
        for index, axis in enumerate(axes):
            leg: Conservation = "number" if conserves_pseudospin(hamiltonian, axis) else "parity"
            bases.append(make_basis(hamiltonian, axis, axes[index - 1], leg))
        # If the pseudospin about one axis is conserved, it turns the other two parities into each other.
        if any(basis.conserved.leg == "number" for basis in bases):
            del bases[max((i for i, b in enumerate(bases) if b.conserved.leg == "parity"), default=3)]
    return bases
