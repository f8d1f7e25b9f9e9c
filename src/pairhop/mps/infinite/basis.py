"""The bases of a rung, and the charges that the tensors may carry, for an infinite ladder.

A topological state of two legs breaks two of the three parities and keeps the third. Which one depends on the model.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.conserved import Conservation, Conserved
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.operators.conserved_numbers import Charge, Numbers
from pairhop.operators.legs import TWO_LEGS
from pairhop.operators.operator import Operator, folded, rotated
from pairhop.operators.rung import frame, rotation, rung_matrix
from pairhop.operators.symmetries import (
    TOLERANCE,
    X,
    Z,
    conserves_pseudospin,
    parity_axes,
    principal_frames,
)


@dataclass(frozen=True)
class Basis:
    """The ``hamiltonian`` as the solvers see it: rotated by ``turn``, so that ``axis`` is z and ``other`` is x.

    In the basis of the legs, the tensors may carry ``numbers`` with a value for each rung. Those that the user has
    ``fixed`` may not change even where that would lower the energy.
    """

    hamiltonian: Operator
    axis: Array
    other: Array
    turn: Array
    conserved: Conserved
    mpo: Mpo
    numbers: Numbers = ()
    fixed: bool = False

    @property
    def width(self) -> int:
        """The sites of a rung."""
        return self.hamiltonian.leg_names.width

    @property
    def has_pseudospin(self) -> bool:
        """Whether a rung is one site, whose two modes may be mixed freely."""
        return self.hamiltonian.leg_names == TWO_LEGS and not self.numbers

    @property
    def is_unconstrained(self) -> bool:
        return self.conserved.leg == "none" and (self.fixed or not self.numbers)

    @property
    def turned(self) -> Operator:
        """What the MPO holds."""
        return _turned(self.hamiltonian, self.turn)

    def one_body(self, matrix: Array, *, antiunitary: bool = False) -> Array:
        """A unitary on the legs of a rung, which may follow complex conjugation, in this basis."""
        if self.hamiltonian.leg_names != TWO_LEGS:
            return matrix
        return np.asarray(self.turn.conj().T @ matrix @ (self.turn.conj() if antiunitary else self.turn))

    def rung_operator(self, matrix: Array) -> Array:
        """An operator on a rung of the original two-leg ladder, in this basis."""
        unitary = rung_matrix(self.turn)
        return np.asarray(unitary.conj().T @ matrix @ unitary)

    def parity(self, axis: Array) -> Array:
        """The parity about an axis of the original ladder, up to a phase."""
        return self.rung_operator(rung_matrix(rotation(axis, np.pi)))

    def record(self) -> list[Any]:
        numbers = [[list(charge.weights), str(value)] for charge, value in self.numbers]
        return [self.axis.tolist(), self.other.tolist(), self.conserved.leg, *numbers]


def _turned(hamiltonian: Operator, turn: Array) -> Operator:
    turned = rotated(hamiltonian, turn) if hamiltonian.leg_names == TWO_LEGS else hamiltonian
    return turned.pruned(10 * TOLERANCE * hamiltonian.norm())


def make_basis(hamiltonian: Operator, axis: Array, other: Array, leg: Conservation) -> Basis:
    turn, conserved = frame(axis, other), Conserved("number", leg)
    return Basis(hamiltonian, axis, other, turn, conserved, build_mpo(_turned(hamiltonian, turn), conserved))


def leg_basis(hamiltonian: Operator, numbers: Numbers = (), *, fixed: bool = False) -> Basis:
    conserved = Conserved(others=tuple(charge for charge, _ in numbers), legs=hamiltonian.leg_names)
    mpo = build_mpo(folded(_turned(hamiltonian, np.eye(2))), conserved)
    return Basis(hamiltonian, Z, X, np.eye(2), conserved, mpo, numbers, fixed)


def recorded_basis(record: list[Any], unconstrained: Basis) -> Basis:
    (axis, other, leg, *rows), hamiltonian = record, unconstrained.hamiltonian
    if unconstrained.has_pseudospin and not rows:
        return make_basis(hamiltonian, np.array(axis), np.array(other), leg)
    numbers = tuple((Charge(tuple(weights)), Fraction(value)) for weights, value in rows)
    return leg_basis(hamiltonian, numbers, fixed=unconstrained.fixed)


def _unconstrained(hamiltonian: Operator, axes: list[Array]) -> list[Basis]:
    """In the Hamiltonian's own frames. Real tensors hold no order along y, so each frame where H is real counts."""
    if len(axes) == 3:
        return [make_basis(hamiltonian, axes[0], axes[-1], "none")]
    frames = principal_frames(hamiltonian, axes[0] if axes else None)
    bases = [make_basis(hamiltonian, axis, other, "none") for axis, other in frames]
    return [basis for basis in bases if basis.mpo.is_real] or bases[:1]


def candidate_bases(hamiltonian: Operator, fixed: Numbers = ()) -> list[Basis]:
    """The unconstrained bases, then one for each parity of a pseudospin that may be imposed."""
    if fixed or hamiltonian.leg_names != TWO_LEGS:
        return [leg_basis(hamiltonian, fixed, fixed=bool(fixed))]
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
