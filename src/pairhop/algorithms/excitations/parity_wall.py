"""A second route to a topological gap: the energy of a domain wall between the two states that break the parity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pairhop.algorithms.excitations.bands import Bands, BandShape, ExcitationOptions, warm_start
from pairhop.dimensions import Energy
from pairhop.linalg.arrays import Array
from pairhop.mps.infinite.basis import Basis, make_basis
from pairhop.mps.infinite.overlaps import BondOverlaps
from pairhop.mps.infinite.parity_wall import parity_walls, with_only_number
from pairhop.mps.infinite.search import Trial
from pairhop.mps.infinite.state import UniformState
from pairhop.progress import Progress


@dataclass(frozen=True)
class ParityWall:
    """The lowest energy of a domain wall between the two parities, by bond dimension. The last is the ``gap``."""

    bond_dims: list[int]
    energies: list[Energy]
    gap: Energy
    error: Energy
    converged: bool


@dataclass(frozen=True)
class _Solved:
    trial: Trial
    state: UniformState
    bands: Bands


class ParityWalls:
    """Along a series in χ. The zone is searched at the smallest χ, and each χ starts from the one before.

    One rough level a momentum is enough: the fermion's gap, which comes from a closer search, is the check.
    """

    def __init__(self, axis: Array, options: ExcitationOptions) -> None:
        self.axis = axis
        self.options = replace(options, levels=1, zone_levels=1, rough_residual=options.loosest_residual)
        self._solved: list[_Solved] = []

    def _solve(self, trial: Trial, plain: Basis, shape: BandShape) -> _Solved:
        state = with_only_number(trial.ground.state)
        ansatz = parity_walls(plain, replace(trial.ground, state=state), self.axis)
        if not self._solved:
            bands = Bands(ansatz, self.options)
            bands.valleys(shape)
        else:
            before = self._solved[-1]
            bonds, momentum = BondOverlaps.between(before.state, state), before.bands.lowest
            bands = Bands(ansatz, self.options, partial(warm_start, ansatz, before.bands, bonds))
            bands.lowest_alone(momentum)
            if not bands.is_stationary(momentum):
                bands.minima(momentum)
        bands.followed(bands.lowest)
        return _Solved(trial, state, bands)

    def above(self, trials: Sequence[Trial], shape: BandShape, progress: Progress) -> ParityWall:
        """Of two states or more. The error is twice the last change, or half of the one before if that is more.

        Where the series turns, two corrections cancel in the last change, and the one before is added.
        """
        if any(one.trial is not trial for one, trial in zip(self._solved, trials, strict=False)):
            self._solved = []
        basis = trials[-1].ansatz.basis
        plain = make_basis(basis.hamiltonian, basis.axis, basis.other, "none")
        for trial in trials[len(self._solved) :]:
            progress(f"the domain wall between the two parities, χ = {trial.ground.state.bond_dim}")
            self._solved.append(self._solve(trial, plain, shape))
        found = [one.bands.points[one.bands.lowest] for one in self._solved[-3:]]
        energies = [float(levels.values[0]) for levels in found]
        before, last = [0.0, *np.diff(energies).tolist()][-2:]
        error = 2 * abs(last) + abs(before) if before * last < 0 else max(2 * abs(last), abs(before) / 2)
        return ParityWall(
            [one.state.bond_dim for one in self._solved[-3:]],
            energies,
            energies[-1],
            error + self.options.precision * basis.mpo.scale,
            all(levels.convergence.converged for levels in found),
        )
