"""The ground state of the infinite ladder."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.conserved import Conserved
from pairhop.mps.infinite.basis import Basis, candidate_bases
from pairhop.mps.infinite.descent import Descent, Watch
from pairhop.mps.infinite.search import Trial, lowest_trial
from pairhop.mps.infinite.state import MAX_CELL, UniformState, cell_size
from pairhop.mps.infinite.vumps import GroundState
from pairhop.mps.mpo import build_mpo
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import open_bonds
from pairhop.progress import Progress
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


def begin_descent(
    hamiltonian: Operator, filling: Fraction, first_dim: int, seed: int, tolerance: float, max_iterations: int
) -> Descent:
    bases = candidate_bases(hamiltonian)
    best = lowest_trial(bases, filling, first_dim, np.random.default_rng(seed))
    return Descent(best.ansatz, best.ground.state, bases[0], filling, seed, tolerance, max_iterations)


def watching_growth(progress: Progress) -> Watch:
    def watch(ground: GroundState) -> None:
        progress.estimate("energy per rung", ground.energy, energy=True)
        progress(f"infinite ladder, χ = {ground.state.bond_dim}, error {ground.convergence.residual:.0e}")

    return watch


def uniform_series(
    hamiltonian: Operator,
    filling: Fraction,
    dims: Sequence[int],
    seed: int,
    *,
    tolerance: float,
    max_iterations: int,
    progress: Progress,
) -> list[tuple[Basis, GroundState]]:
    """The infinite ground state at each bond dimension, each grown from the one before."""
    descent = begin_descent(hamiltonian, filling, dims[0], seed, tolerance, max_iterations)
    steps = [Truncation(dim) for dim in dims]
    trials: list[Trial] = []
    for count, part in enumerate(progress.split([dim**2 for dim in dims]), 1):
        found = descent.advance(steps[:count], *[watching_growth(part)] * 2)
        trials[count - len(found) :] = found
    return [(trial.ansatz.basis, trial.ground) for trial in trials]


def cell_of(state: UniformState, basis: Basis, filling: Fraction) -> InfiniteMPS:
    return InfiniteMPS(state.right, state.bonds, filling, basis.turn)
