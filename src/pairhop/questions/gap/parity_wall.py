"""A second route to a topological gap: the energy of one wall between the two states that break the parity."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.krylov import Eigenpair
from pairhop.mps.infinite.basis import make_basis
from pairhop.mps.infinite.dispersion import Branch
from pairhop.mps.infinite.parity_wall import parity_walls
from pairhop.progress import Progress
from pairhop.questions.gap.excitations import PRECISION, RESIDUAL
from pairhop.questions.gap.result import ParityWall
from pairhop.questions.gap.series import BondSeries

_POINTS = 3  # the series' last


def parity_wall(series: BondSeries, axis: Array, progress: Progress) -> ParityWall:
    """The error is twice the last change, or half of the one before if that is more."""
    trials, rng = series.trials[-_POINTS:], np.random.default_rng([series.seed, 8])
    basis, momenta, found = trials[-1].ansatz.basis, list[float](), list[Eigenpair]()
    plain = make_basis(series.hamiltonian, basis.axis, basis.other, "none")
    for trial in trials:
        progress(f"the wall between the two parities, χ = {trial.ground.state.bond_dim}")
        branch = Branch(parity_walls(plain, trial.ground, axis), rng, RESIDUAL)
        if len(found) < len(trials) - 1:  # the last point follows the minimum of the one before
            momenta = branch.valleys(branch.grid(series.zone.intervals), series.zone.shape, 0.0)
        found.append(branch.minimum(branch.lowest_of(momenta), branch.edge / 16)[1])
    energies = [pair.value for pair in found]
    changes = np.abs(np.diff(energies))[::-1] * [2, 0.5][: len(energies) - 1]
    return ParityWall(
        [trial.ground.state.bond_dim for trial in trials],
        energies,
        energies[-1],
        float(changes.max()) + PRECISION * series.scale,
        all(pair.convergence.converged for pair in found),
    )
