"""The ground state of the infinite ladder."""

import math
from fractions import Fraction

from pairhop.errors import InputError
from pairhop.mps.conserved import Conserved
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.mpo import build_mpo
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import open_bonds
from pairhop.operators.unit_cell import MAX_CELL, cell_size
from pairhop.resources import require_memory
from pairhop.wavefunctions.infinite import InfiniteMPS


def require_infinite_ladder(hamiltonian: Operator, filling: Fraction, max_dim: int) -> None:
    if not open_bonds(hamiltonian):
        raise InputError(
            "No term of H_eff moves a fermion from one rung to another, so there is no ladder to solve. Give a hopping."
        )
    cell, channels = cell_size(filling, hamiltonian.every), build_mpo(hamiltonian, Conserved()).bond_dim
    # Complex Krylov vectors and environments on every rung, about a fifth of whose entries are allowed.
    require_memory(
        16 * (250 + 12 * channels) * cell * max_dim**2 // 5,
        f"bond_dim = {max_dim}",
        "Lower it: 200 settles most gaps.",
    )


def has_uniform_state(hamiltonian: Operator, filling: Fraction) -> bool:
    """Whether there is an infinite ladder to solve."""
    return (
        0 < filling < 1
        and math.lcm(filling.denominator, hamiltonian.every) <= MAX_CELL
        and bool(open_bonds(hamiltonian))
    )


def as_infinite_mps(state: UniformState, basis: Basis, filling: Fraction) -> InfiniteMPS:
    return InfiniteMPS(state.right, state.bonds, filling, basis.turn)
