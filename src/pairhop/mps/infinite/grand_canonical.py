"""Uniform states at a chemical potential. Their tensors do not carry the particle number, so the filling is free.

Such a state breaks the U(1) symmetry. Without time reversal the phase of its order winds along the ladder, which no
cell holds. So that twist goes into the Hamiltonian, and is varied with the tensors.
"""

import cmath
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.growth import grow, shaken
from pairhop.mps.infinite.measurements import energy_variance, variational_values
from pairhop.mps.infinite.state import UniformState, product_state
from pairhop.mps.infinite.vumps import GroundState, vumps
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.mps.patterns import spread_pattern
from pairhop.operators.crystals import lowest_crystal
from pairhop.operators.monomials import bits
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, folded, with_cell
from pairhop.operators.symmetries import parity_axes
from pairhop.operators.unit_cell import cell_counts, cell_size

_TOLERANCE = 1e-3  # of the gauge error and of the twist: the energy is off by its square
_STEADY = 3e-6  # in hoppings, below the error of every χ that is used
_ITERATIONS, _PASSES = 12, 6  # a pass is long enough for VUMPS to damp its steps, and the twist follows it
_SHIFT, _PAIRING = 0.5, 0.3  # fields, in hoppings
_CRYSTAL_MODES = 16  # all patterns of so many take a few milliseconds


@dataclass(frozen=True)
class GrandState:
    """The ``energy`` and its ``variance`` are those of a rung, without the chemical potential."""

    state: UniformState
    twist: float
    filling: float
    energy: float
    variance: float
    converged: bool


class _Minimum(NamedTuple):
    mpo: Mpo
    ground: GroundState
    twist: float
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
        self._number = self._term("N(0)")

    def _mpo(self, operator: Operator) -> Mpo:
        return build_mpo(folded(operator), self._conserved)

    def _term(self, factors: str) -> Operator:
        return with_cell(term(factors, legs=self._hamiltonian.leg_names), self._hamiltonian.every)

    def _product(self) -> UniformState:
        hamiltonian, numbers = self.basis.hamiltonian, self.basis.numbers
        cell, counts = hamiltonian.every, [0] * hamiltonian.legs
        if numbers:
            cell = cell_size(hamiltonian, self.filling, numbers)
            counts = np.asarray(cell_counts(hamiltonian, self.filling, numbers, cell)).tolist()
        return product_state(spread_pattern(counts, hamiltonian.leg_names, cell), self._conserved)

    def _fields(self) -> list[Operator]:
        """Each empties or fills one orbital of a rung, if the others can hold the rest. Two more shift the filling."""
        legs, mpo = self._hamiltonian.leg_names, self.basis.mpo
        if self.basis.has_pseudospin:
            # Three parities turn the two orbitals of each axis into each other.
            sides = (1,) if len(parity_axes(self._hamiltonian)) == 3 else (1, -1)
            orbitals = [self._number / 2 + side * self._term(f"J{k}(0)") for k in "zxy" for side in sides]
        else:
            orbitals = [self._term(f"n_{leg}(0)") for leg in legs.names]
        signs = [1] * (len(legs) * (1 - self.filling) >= 1) + [-1] * (len(legs) * self.filling >= 1)
        pins = [sign * mpo.pair_bandwidth * orbital for orbital in orbitals for sign in signs]
        return pins + [sign * _SHIFT * mpo.scale * self._number for sign in (1, -1)]

    def _minimized(
        self, state: UniformState, twist: float, field: Operator, tolerance: float, passes: int
    ) -> _Minimum:
        """Of H plus a ``field``. The energy tells when it has converged.

        The gauge error does not: it stays large while the order's phase turns, and is small near any product state.
        """
        turn, before = 0.0, math.inf
        for done in range(passes):
            if turn or not done:
                mpo = self._mpo(_twisted(self._hamiltonian, twist := twist + turn) + field)
            state = (ground := vumps(mpo, state, tolerance=tolerance, max_iterations=_ITERATIONS)).state
            if not self.basis.mpo.is_real:
                derivatives = [self._mpo(_twisted(self._hamiltonian, twist, order)) for order in (1, 2)]
                slope, curvature = variational_values(derivatives, ground)
                turn = math.atan2(-slope, curvature)  # exact for hopping between neighbours
            steady, before = abs(ground.energy - before) < _STEADY * mpo.scale, ground.energy
            if converged := steady and abs(turn) < _TOLERANCE:
                break
        return _Minimum(mpo, ground, twist, converged)

    def _pairing(self, strength: float) -> Operator:
        """It keeps a state from an empty or a full leg: an eigenstate stays, even where it is unstable."""
        names, field = () if self.basis.numbers else self._number.leg_names.names, 0 * self._number
        for number, leg in enumerate(names, 1):  # unequal, so that they cancel on no orbital
            pairs = self._term(f"{leg}(0) {leg}(1)") + self._term(f"{leg}†(1) {leg}†(0)")
            field = field + strength * self.basis.mpo.scale * number / len(names) * pairs
        return field

    def _grown(self, state: UniformState, twist: float, field: Operator, bond_dim: int) -> UniformState:
        if state.bond_dim >= bond_dim:
            return state
        mpo, truncation = self._mpo(_twisted(self._hamiltonian, twist) + field), Truncation(bond_dim)
        return grow(
            mpo, state, truncation, self.rng, regrowths=0, tolerance=_TOLERANCE, max_iterations=1
        ).state

    def released(
        self,
        state: UniformState,
        twist: float,
        potential: float,
        bond_dim: int,
        field: Operator | float = 0.0,
    ) -> GrandState:
        """In this ``field`` and a pairing field, which are then switched off."""
        rest, passes = -potential * self._number, 1 if self.basis.mpo.is_real else 3
        first = rest + field + self._pairing(_PAIRING)
        _, ground, twist, _ = self._minimized(state, twist, first, _TOLERANCE**2, passes)
        grown = self._grown(ground.state, twist, rest + self._pairing(_PAIRING / 10), bond_dim)
        return self.relaxed(grown, twist, potential, bond_dim)

    def started(self, potential: float, bond_dim: int, field: Operator | float = 0.0) -> GrandState:
        """From noise."""
        mpo = self._mpo(self._hamiltonian - potential * self._number + field + self._pairing(_PAIRING))
        plain = vumps(mpo, self._product(), tolerance=_TOLERANCE, max_iterations=1)
        noisy = shaken(mpo, plain, bond_dim, self.rng, np.float64 if mpo.is_real else np.complex128)
        return self.released(noisy, 0.0, potential, bond_dim, field)

    def metastable(self, potential: float, bond_dim: int) -> list[GrandState]:
        """Noise alone always ends in the same minimum. Others remain once a field is switched off, as in a hysteresis.

        The last start is the classical ground state, if that is a crystal.
        """
        found = [self.started(potential, bond_dim, field) for field in self._fields()]
        grand = self._hamiltonian - potential * self._number
        period, filled = lowest_crystal(grand, _CRYSTAL_MODES)
        if period > grand.every and not self.basis.numbers:
            counts = [filled >> mode & 1 for mode in range(period * grand.legs)]
            crystal = product_state(spread_pattern(counts, grand.leg_names, period), self._conserved)
            found.append(self.relaxed(crystal, 0.0, potential, bond_dim))
        return found

    def relaxed(self, state: UniformState, twist: float, potential: float, bond_dim: int) -> GrandState:
        field, width = -potential * self._number, self.basis.width
        state = self._grown(state, twist, field, bond_dim)
        mpo, ground, twist, converged = self._minimized(state, twist, field, _TOLERANCE, _PASSES)
        grand, number = (
            width * value for value in variational_values([mpo, self._mpo(self._number)], ground)
        )
        filling, variance = number / self.basis.hamiltonian.legs, width * energy_variance(mpo, ground)
        return GrandState(ground.state, twist, filling, grand + potential * number, variance, converged)
