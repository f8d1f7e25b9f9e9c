"""A second route to a topological gap: the energy of one wall between the two states that break the parity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairhop.algorithms.excitations.bands import Bands, BandShape, ExcitationOptions
from pairhop.dimensions import Energy
from pairhop.linalg.arrays import Array
from pairhop.linalg.krylov import Eigenpairs
from pairhop.mps.infinite.basis import make_basis
from pairhop.mps.infinite.parity_wall import parity_walls
from pairhop.mps.infinite.search import Trial
from pairhop.progress import Progress


@dataclass(frozen=True)
class ParityWall:
    """The lowest energy of a wall between the two parities, at these bond dimensions. The last is the ``gap``."""

    bond_dims: list[int]
    energies: list[Energy]
    gap: Energy
    error: Energy
    converged: bool


def parity_wall(
    trials: Sequence[Trial], axis: Array, shape: BandShape, options: ExcitationOptions, progress: Progress
) -> ParityWall:
    """Above these states. The error is twice the last change, or half of the one before if that is more."""
    basis, momenta, found = trials[-1].ansatz.basis, list[float](), list[Eigenpairs]()
    plain = make_basis(basis.hamiltonian, basis.axis, basis.other, "none")
    for trial in trials:
        progress(f"the wall between the two parities, χ = {trial.ground.state.bond_dim}")
        bands = Bands(parity_walls(plain, trial.ground, axis), options)
        # The last follows the minimum of the one before.
        momenta = bands.minima(momenta[0]) if trial is trials[-1] else bands.valleys(shape)
        found.append(bands.followed(momenta[0]))
    energies = [float(levels.values[0]) for levels in found]
    changes = np.abs(np.diff(energies))[::-1] * [2, 0.5][: len(energies) - 1]
    return ParityWall(
        [trial.ground.state.bond_dim for trial in trials],
        energies,
        energies[-1],
        float(changes.max()) + options.precision * basis.mpo.scale,
        all(levels.convergence.converged for levels in found),
    )
