"""DMRG from one start: the schedule of sweeps, and when to stop. It finds the nearest minimum.

See White, Phys. Rev. Lett. 69, 2863; and for the density-matrix noise Phys. Rev. B 72, 180403.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg

from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.krylov import Convergence
from pairhop.mps.finite.measurements import energy_variance, expectation, matrix_element, overlap
from pairhop.mps.finite.state import FiniteState, bond_dim, truncated
from pairhop.mps.finite.sweeps import Sweeper
from pairhop.mps.mpo import Mpo

ROUGH_DIM = 32  # up to this χ a sweep costs little, so the density is left to settle there
_WIDE_DIM = 100  # measured: from this χ on, widening single rungs is quicker than a sweep on pairs
ROUGH_PRECISION = 1e-5  # in hoppings
_FAR = 0.05  # in hoppings: a state that gains so much by doubling χ is far from its limit
_SMALLEST_VALUE = 3e-8  # what a density matrix resolves
# In hoppings: at the paper's point a larger χ gains 4 to 6 times the discarded weight.
ENERGY_PER_WEIGHT = 6.0
# Of the discarded weight: a sweep that gains less changes nothing beside the truncation's error.
_STATIONARY = 0.03
_STATIONARY_IN_NOISE = 0.5
_CUT_ENERGY = 4.0  # in hoppings: on a junction, the variance over the energy's error is 5 to 6
# Weights of the noise in the density matrix. It must outweigh the Schmidt values that it competes with, and no more.
_OPENING_NOISE, _GROWING_NOISE, _FREEING_NOISE = (1e-2, 1e-3), 1e-5, 1e-4
# A squared overlap with the lower states, which shifts an energy by as much of their distance.
_ORTHOGONAL = 1e-6


@dataclass(frozen=True)
class FiniteGround:
    """``discarded`` sums over the bonds, and ``error`` estimates how far the energy is from χ = ∞.

    The residual is the last sweep's change of the energy. Only a finished state has its ``variance``.
    """

    state: FiniteState
    energy: float
    discarded: float
    convergence: Convergence
    error: float
    variance: float | None = None


Watch = Callable[[FiniteGround], None]


def _stages(reached: int, target: int) -> list[int]:
    return [dim for dim in (target >> n for n in range(12, 0, -1)) if dim >= max(10, reached)]


class _Descent:
    def __init__(
        self, mpo: Mpo, start: FiniteState, below: Sequence[FiniteGround], watch: Watch | None
    ) -> None:
        self.mpo, self.below, self.watch, self.floor = mpo, below, watch, mpo.energy_floor
        self.sweeper = Sweeper(mpo, start, [ground.state for ground in below])
        self.sweeps, self.discarded = 0, 0.0

    @property
    def slack(self) -> float:
        """The discarded weight as an energy."""
        return self.discarded * self.mpo.scale

    def report(self, gain: float) -> FiniteGround:
        self.sweeps += 1
        energy = self.sweeper.energy
        record = Convergence(False, abs(gain if math.isfinite(gain) else energy), self.sweeps)
        error = ENERGY_PER_WEIGHT * self.slack + record.residual + self.floor
        ground = FiniteGround(list(self.sweeper.state), energy, self.discarded, record, error)
        if self.watch:
            self.watch(ground)
        return ground

    def sweep_pairs(self, dim: int, noise: float = 0.0, *, widening: bool = False) -> FiniteGround:
        """The way back is always on pairs: single rungs see too little of the weight that the errors rest on."""
        before, truncation = self.sweeper.energy, Truncation(dim, _SMALLEST_VALUE)
        if widening:
            self.sweeper.widen_outward(truncation)
        self.discarded = sum(self.sweeper.sweep_pairs(truncation, noise, outward=not widening))
        return self.report(before - self.sweeper.energy)

    def widen(self, dim: int) -> None:
        """To this χ on the way out, and halfway to the next on the way back."""
        before = self.sweeper.energy
        self.sweeper.widen_outward(Truncation(dim, _SMALLEST_VALUE))
        self.sweeper.widen_back(Truncation(int(math.sqrt(2) * dim), _SMALLEST_VALUE))
        self.report(before - self.sweeper.energy)

    def open_bonds(self, max_dim: int) -> None:
        """A pair of rungs does not see all of a longer term. Noise gives a product state the bonds for it."""
        if self.mpo.span > 2 and bond_dim(self.sweeper.state) < min(8, max_dim):
            for noise in _OPENING_NOISE:
                self.sweeper.sweep_pairs(Truncation(min(8 * self.mpo.span, max_dim), _SMALLEST_VALUE), noise)

    def settle(self, dim: int, precision: float) -> FiniteGround:
        for _ in range(8 if dim <= ROUGH_DIM else 1):
            ground = self.sweep_pairs(dim, _GROWING_NOISE if self.mpo.span > 2 else 0.0)
            if ground.convergence.residual < 3 * self.slack + precision:
                break
        return ground

    def polish(self, max_sweeps: int) -> tuple[FiniteGround, bool]:
        """Sweeps on single rungs; and whether more of them, or other bonds, could gain little."""
        first, gains = self.sweeper.energy, []
        for _ in range(4):
            before = self.sweeper.energy
            self.sweeper.sweep_rungs()
            gains.append(abs(before - self.sweeper.energy))
            ground = self.report(gains[-1])
            if len(gains) > 1 and gains[-1] < _STATIONARY * self.slack + self.floor:
                # A state that still moves by more than its truncation error needs other bonds.
                return ground, abs(first - ground.energy) <= 2 * self.slack + 10 * self.floor
            if self.sweeps >= max_sweeps:
                break
        return ground, False

    def variance(self) -> float:
        rights = [environments[0] for environments in self.sweeper.bonds]  # a sweep ends on the first rung
        return energy_variance(self.mpo, self.sweeper.state, rights)

    def with_noise(self, max_dim: int, max_sweeps: int) -> FiniteGround:
        """For terms that skip rungs. Only noise finds their bonds, and only the variance shows what those lack."""
        while True:
            before = self.sweeper.energy
            cut = self.sweeper.sweep_pairs(Truncation(max_dim, _SMALLEST_VALUE), _FREEING_NOISE)
            self.sweeper.sweep_rungs()
            # The variance costs more than these sweeps.
            if math.isinf(before) and self.sweeps + 1 < max_sweeps:
                self.sweeps += 1
                continue
            variance = self.variance()
            self.discarded = max(sum(cut), variance / (_CUT_ENERGY * self.mpo.scale) ** 2)
            ground = self.report(before - self.sweeper.energy)
            settled = ground.convergence.residual < _STATIONARY_IN_NOISE * self.slack + self.floor
            if settled or self.sweeps >= max_sweeps:
                ground = self.examined(ground, settled, variance, self.mpo.strength)
                if ground.convergence.converged or self.sweeps >= max_sweeps:
                    return ground

    def examined(self, ground: FiniteGround, settled: bool, variance: float, energy: float) -> FiniteGround:
        """Standing still is not converging: the state must be an eigenstate, as far as its truncation allows.

        That is the variance of a discarded weight whose states lie this ``energy`` higher.
        """
        rungs = len(ground.state)
        weight = ground.discarded + sum(lower.discarded for lower in self.below)
        converged = settled and variance <= energy**2 * (weight + 1e-12 * rungs)
        # A weight w in states ε above the ground state costs wε, and makes the variance wε². Twice that is safe.
        error = max(ground.error, 2 * math.sqrt(variance * weight))
        # Two levels a distance d apart stay mixed if a sweep gains only d², and then the variance is about d².
        error = max(error, math.sqrt(min(variance, self.floor * self.mpo.scale)))
        if self.below:
            shared = sum(abs(overlap(lower.state, ground.state)) ** 2 for lower in self.below)
            if shared > _ORTHOGONAL + min(weight, 0.1):
                converged = False
                self.sweeper.penalty *= 10
            ground = replace(ground, energy=expectation(self.mpo, ground.state))
        record = replace(ground.convergence, converged=converged)
        return replace(ground, convergence=record, error=error, variance=variance)


def as_levels(mpo: Mpo, found: Sequence[FiniteGround]) -> list[FiniteGround]:
    """Ascending, with the energies of H in their span: sweeps leave levels mixed that lie very close."""
    ranked = sorted(found, key=lambda ground: ground.energy)
    if not all(ground.convergence.converged for ground in found):
        return ranked
    overlaps, elements = np.zeros((2, len(found), len(found)), complex)
    for (i, bra), (j, ket) in combinations_with_replacement(enumerate(ranked), 2):
        overlaps[i, j], elements[i, j] = (
            overlap(bra.state, ket.state),
            matrix_element(mpo, bra.state, ket.state),
        )
    energies = scipy.linalg.eigvalsh(elements, overlaps, lower=False).tolist()
    return [replace(ground, energy=energy) for ground, energy in zip(ranked, energies, strict=True)]


def with_extrapolated_error(mpo: Mpo, found: FiniteGround, below: Sequence[FiniteGround]) -> FiniteGround:
    """The error also covers twice the way to zero variance, on the line from a reference run with half the χ.

    See Hubig, Haegeman and Schollwöck, Phys. Rev. B 97, 045125. Bonds that are far too small can favour a higher level
    with less entanglement, as among several Fermi seas. No variance shows that, so then the whole gain counts.
    """
    if (
        not found.variance
        or found.error < ROUGH_PRECISION * mpo.scale
        or (half := bond_dim(found.state) // 2) < 2
    ):
        return found
    descent = _Descent(mpo, truncated(found.state, half), below, None)
    descent.sweeper.sweep_rungs()
    gain = descent.sweeper.energy - found.energy
    extrapolated = 2 * found.variance / max(descent.variance() - found.variance, found.variance / 2)
    return replace(found, error=max(found.error, gain * max(extrapolated, min(gain / (_FAR * mpo.scale), 1))))


def rough_dmrg(
    mpo: Mpo, start: FiniteState, max_dim: int, below: Sequence[FiniteGround] = (), watch: Watch | None = None
) -> FiniteGround:
    """The nearest minimum at a small χ, well enough to compare it with others."""
    descent, target = _Descent(mpo, start, below, watch), min(max_dim, ROUGH_DIM)
    descent.open_bonds(target)
    for dim in [*_stages(bond_dim(start) + 1, target), target]:
        ground = descent.settle(dim, ROUGH_PRECISION * mpo.scale)
    return ground


def dmrg(
    mpo: Mpo,
    start: FiniteState,
    max_dim: int,
    *,
    max_sweeps: int,
    below: Sequence[FiniteGround] = (),
    watch: Watch | None = None,
) -> FiniteGround:
    """The nearest minimum that is orthogonal to the states ``below``.

    It has converged when further sweeps can gain only a small part of the truncation error, and the
    variance is no larger than the truncation explains.
    """
    descent, noise, widening = _Descent(mpo, start, below, watch), 0.0, False
    descent.open_bonds(max_dim)
    for dim in _stages(bond_dim(start) + 1, max_dim):
        # Bonds that do not fill their stage are cheap, and those of terms that skip rungs need noise.
        widening = dim >= _WIDE_DIM and 3 * bond_dim(descent.sweeper.state) > dim and not mpo.skips
        if widening:
            descent.widen(dim)
        else:
            descent.settle(dim, descent.floor)
    if mpo.skips:
        return descent.with_noise(max_dim, max_sweeps)
    for attempt in range(1, max_sweeps + 1):
        before = descent.sweeper.energy
        descent.sweep_pairs(max_dim, noise, widening=widening and attempt == 1)
        ground, settled = descent.polish(max_sweeps)
        if settled or descent.sweeps >= max_sweeps:
            # Discarded states usually lie within one rung's couplings. If noise finds nothing lower either,
            # they may lie as high as a change on two rungs can reach.
            in_vain = noise and abs(before - ground.energy) < _STATIONARY * descent.slack + descent.floor
            reach = mpo.pair_bandwidth if in_vain else mpo.strength
            ground = descent.examined(ground, settled, descent.variance(), reach)
            if ground.convergence.converged or descent.sweeps >= max_sweeps:
                break
        # Stationary and yet no eigenstate, it lacks directions that only noise can open.
        noise = _FREEING_NOISE if settled else 0.0
        if attempt % 3 == 0:
            descent.sweeper.work_harder()
    return ground
