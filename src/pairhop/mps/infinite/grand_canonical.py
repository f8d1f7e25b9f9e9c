"""Uniform states at a chemical potential. Their tensors do not carry the particle number, so the filling is free.

Such a state breaks the U(1) symmetry. Without time reversal the phase of its order winds along the ladder, which no
cell holds. So that twist goes into the Hamiltonian, and is varied with the tensors.
"""

import cmath
import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.growth import grow, shaken
from pairhop.mps.infinite.measurements import energy_variance, variational_values
from pairhop.mps.infinite.state import UniformState, product_state
from pairhop.mps.infinite.vumps import vumps
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.mps.patterns import spread_pattern
from pairhop.operators.monomials import bits
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, folded, with_cell
from pairhop.operators.unit_cell import cell_counts, cell_size

_TOLERANCE = 1e-3  # of the gauge error and of the twist: the energy is off by its square
_ITERATIONS, _PASSES = 5, 10  # the twist follows the tensors after each pass


@dataclass(frozen=True)
class GrandState:
    """The ``energy`` and its ``variance`` are those of a rung, without the chemical potential."""

    state: UniformState
    twist: float
    filling: float
    energy: float
    variance: float
    converged: bool


def _twisted(operator: Operator, twist: float, order: int = 0) -> Operator:
    """After c†(j) → exp(i · twist · j) c†(j); or a derivative of that by the twist."""
    distances = (
        sum(mode // operator.legs for mode in bits(made)) - sum(mode // operator.legs for mode in bits(taken))
        for made, taken in operator.terms
    )
    return operator.collect(
        (monomial, c * (1j * distance) ** order * cmath.exp(1j * twist * distance))
        for (monomial, c), distance in zip(operator.terms.items(), distances, strict=True)
    )


class GrandCanonical:
    """Local minima of ⟨H − μN⟩. The other numbers of the ``basis`` keep their values at this ``filling``."""

    def __init__(self, basis: Basis, filling: Fraction, rng: np.random.Generator) -> None:
        self.basis, self.filling, self.rng = basis, filling, rng
        self._hamiltonian, self._conserved = basis.turned, replace(basis.conserved, total="none")
        self._number = with_cell(term("N(0)", legs=basis.hamiltonian.leg_names), basis.hamiltonian.every)

    def _mpo(self, operator: Operator) -> Mpo:
        return build_mpo(folded(operator), self._conserved)

    def _grand(self, potential: float, twist: float) -> Mpo:
        return self._mpo(_twisted(self._hamiltonian, twist) - potential * self._number)

    def _pattern(self, occupied: Array) -> list[int]:
        hamiltonian, numbers = self.basis.hamiltonian, self.basis.numbers
        if numbers:
            cell = cell_size(hamiltonian, self.filling, numbers)
            counts = np.asarray(cell_counts(hamiltonian, self.filling, numbers, cell, occupied))
        else:
            cell, counts = hamiltonian.every, np.tile(occupied, hamiltonian.every)
        return spread_pattern(counts.tolist(), hamiltonian.leg_names, cell)

    def started(self, potential: float, bond_dim: int, count: int) -> list[GrandState]:
        """From noisy product states in which each leg is full or empty, in every way as far as the count goes."""
        legs, mpo, found = self.basis.hamiltonian.legs, self._grand(potential, 0.0), []
        for choice in np.resize(self.rng.permutation(1 << legs), count):
            plain = product_state(self._pattern(choice >> np.arange(legs) & 1), self._conserved)
            ground = vumps(mpo, plain, tolerance=_TOLERANCE, max_iterations=1)
            noisy = shaken(mpo, ground, bond_dim, self.rng, np.float64 if mpo.is_real else np.complex128)
            found.append(self.relaxed(noisy, 0.0, potential, bond_dim))
        return found

    def relaxed(self, state: UniformState, twist: float, potential: float, bond_dim: int) -> GrandState:
        mpo = self._grand(potential, twist)
        if state.bond_dim < bond_dim:
            state = grow(
                mpo,
                state,
                Truncation(bond_dim),
                self.rng,
                regrowths=0,
                tolerance=_TOLERANCE,
                max_iterations=1,
            ).state
        turn = 0.0
        for _ in range(_PASSES):
            if turn:
                mpo = self._grand(potential, twist := twist + turn)
            state = (ground := vumps(mpo, state, tolerance=_TOLERANCE, max_iterations=_ITERATIONS)).state
            if not self.basis.mpo.is_real:
                derivatives = [self._mpo(_twisted(self._hamiltonian, twist, order)) for order in (1, 2)]
                slope, curvature = variational_values(derivatives, ground)
                turn = math.atan2(-slope, curvature)  # exact for hopping between neighbours
            if converged := ground.convergence.converged and abs(turn) < _TOLERANCE:
                break
        width = self.basis.width
        grand, number = (
            width * value for value in variational_values([mpo, self._mpo(self._number)], ground)
        )
        filling, variance = number / self.basis.hamiltonian.legs, width * energy_variance(mpo, ground)
        return GrandState(state, twist, filling, grand + potential * number, variance, converged)
