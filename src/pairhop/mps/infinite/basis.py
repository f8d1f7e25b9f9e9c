"""Choosing the pseudospin basis, and the charges that the tensors carry, for an infinite ladder.

A topological state breaks two of the three parities and keeps the third. Which one depends on the model,
so each candidate is tried at a small bond dimension, beside a run that imposes particle number alone.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.conserved import Conservation, Conserved
from pairhop.mps.infinite.growth import grow, shaken
from pairhop.mps.infinite.measurements import energy_variance
from pairhop.mps.infinite.state import UniformState, cell_size, product_state
from pairhop.mps.infinite.vumps import GroundState
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.mps.patterns import even_pattern
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import frame, rotation, rung_matrix
from pairhop.operators.symmetries import TOLERANCE, Y, Z, conserves_pseudospin, parity_axes, perpendicular

PROBE_DIM = 16
_SHAKES = 3  # one can fall back into the same state


@dataclass(frozen=True)
class Basis:
    """The Hamiltonian as the solvers see it: rotated by ``turn``, so that ``axis`` is z and ``other`` is x."""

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

    def fermion_charges(self, sign: int) -> list[int]:
        """The sectors of one more (``sign`` = 1) or one fewer (−1) fermion."""
        return sorted({self.conserved.charge(sign, sign * on_a) for on_a in (0, 1)})


def make_basis(hamiltonian: Operator, axis: Array, other: Array, leg: Conservation) -> Basis:
    turn, conserved = frame(axis, other), Conserved("number", leg)
    turned = rotated(hamiltonian, turn).pruned(10 * TOLERANCE * hamiltonian.norm())
    return Basis(axis, other, turn, conserved, build_mpo(turned, conserved))


def candidate_bases(hamiltonian: Operator) -> list[Basis]:
    """The unconstrained basis, then one for each parity that may be imposed."""
    axes = parity_axes(hamiltonian)
    first = axes[0] if axes else Z
    bases = [make_basis(hamiltonian, first, axes[-1] if len(axes) == 3 else perpendicular(first), "none")]
    # With a single parity the state may be polarized along its axis, by an amount no cell can hold.
    if len(axes) == 3:
        for index, axis in enumerate(axes):
            leg: Conservation = "number" if conserves_pseudospin(hamiltonian, axis) else "parity"
            bases.append(make_basis(hamiltonian, axis, axes[index - 1], leg))
        # If the pseudospin about one axis is conserved, it turns the other two parities into each other.
        if any(basis.conserved.leg == "number" for basis in bases):
            del bases[max((i for i, b in enumerate(bases) if b.conserved.leg == "parity"), default=3)]
    return bases


def probe(basis: Basis, filling: Fraction, bond_dim: int, rng: np.random.Generator) -> GroundState:
    """A rough ground state, grown from an even density."""
    # Without the tilt, a conserved pseudospin would hold the state at the start's polarization.
    tilt = rung_matrix(rotation(Y, 0.3)).real if basis.conserved.leg == "none" else None
    cell = cell_size(filling, len(basis.mpo.sites))
    pattern = even_pattern(cell, int(filling * cell), int(filling * cell))
    start = product_state(pattern, basis.conserved, tilt=tilt)
    grown = partial(
        grow,
        basis.mpo,
        truncation=Truncation(bond_dim),
        rng=rng,
        tolerance=1e-3,
        max_iterations=8,
        regrowths=0,
    )
    found = grown(start)
    # A state that leaves its bonds unused is an eigenstate, such as a ferromagnet, and need not be the lowest.
    for _ in range(_SHAKES):
        if 2 * found.state.bond_dim > bond_dim:
            break
        found = min(found, grown(shaken(basis.mpo, found, bond_dim, rng)), key=lambda ground: ground.energy)
    return found


def choose_basis(
    bases: list[Basis], filling: Fraction, bond_dim: int, rng: np.random.Generator
) -> tuple[int, UniformState]:
    """The index of the best basis, and its small-χ state."""
    probes = [probe(basis, filling, min(bond_dim, PROBE_DIM), rng) for basis in bases]
    best = 0
    if len(bases) > 1:
        best = min(range(1, len(bases)), key=lambda index: probes[index].energy)
        # Without the constraint a small χ always gains a little by breaking the symmetry falsely.
        # That gain is within the truncation error, which the variance measures.
        scale = bases[0].mpo.largest_coupling
        if probes[0].energy < probes[best].energy - energy_variance(bases[best].mpo, probes[best]) / scale:
            best = 0
    return best, probes[best].state
