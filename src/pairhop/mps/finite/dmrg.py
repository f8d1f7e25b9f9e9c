"""The lowest states of a finite ladder: the schedule of sweeps, and when to stop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.krylov import Convergence
from pairhop.mps.finite.state import FiniteState, bond_dim
from pairhop.mps.finite.sweeps import Sweeper
from pairhop.mps.mpo import Mpo

_SMALLEST_VALUE = 3e-8  # what a density matrix resolves
_ROUNDING = 1e-12  # of the energy, a rung
_CHEAP = 32  # up to this χ a sweep costs little, so the density is left to settle there


@dataclass(frozen=True)
class FiniteGround:
    """``discarded`` sums over the bonds. The residual is the last sweep's change of the energy."""

    state: FiniteState
    energy: float
    discarded: float
    convergence: Convergence


def _stages(reached: int, target: int) -> list[int]:
    return [dim for dim in (target >> n for n in range(12, 0, -1)) if dim >= max(10, reached)]


def dmrg(
    mpo: Mpo,
    start: FiniteState,
    max_dim: int,
    *,
    max_sweeps: int,
    below: Sequence[FiniteState] = (),
    watch: Callable[[FiniteGround], None] | None = None,
) -> FiniteGround:
    """The lowest state orthogonal to those ``below``, for a Hamiltonian whose hopping is about 1.

    It has converged when further sweeps can gain only a small part of the truncation error.
    """
    sweeper, sweeps, discarded = Sweeper(mpo, start, below), 0, 0.0
    floor = _ROUNDING * len(start)

    def report(gain: float, converged: bool = False) -> FiniteGround:
        nonlocal sweeps
        sweeps += 1
        record = Convergence(converged, min(abs(gain), abs(sweeper.energy)), sweeps)
        ground = FiniteGround(list(sweeper.state), sweeper.energy, discarded, record)
        if watch:
            watch(ground)
        return ground

    if bond_dim(start) < min(8, max_dim):
        for noise in (1e-2, 1e-3)[: 2 * (mpo.span > 2)]:
            sweeper.sweep_pairs(Truncation(min(8 * mpo.span, max_dim), _SMALLEST_VALUE), noise)
    for dim in _stages(bond_dim(start) + 1, max_dim):
        for _ in range(8 if dim <= _CHEAP else 1):
            before = sweeper.energy
            noise = 1e-5 * (mpo.span > 2)  # a pair of rungs sees all of a shorter term
            discarded = sum(sweeper.sweep_pairs(Truncation(dim, _SMALLEST_VALUE), noise))
            report(before - sweeper.energy)
            if before - sweeper.energy < 3 * discarded + floor:
                break
    while True:
        before = sweeper.energy
        discarded = sum(sweeper.sweep_pairs(Truncation(max_dim, _SMALLEST_VALUE)))
        first = before = report(before - sweeper.energy).energy
        for polished in range(4):
            sweeper.sweep_rungs()
            gain, before = before - sweeper.energy, sweeper.energy
            # A state that still moves by more than its truncation error needs other bonds.
            moved = abs(first - sweeper.energy) > 2 * discarded + 10 * floor
            settled = polished > 0 and abs(gain) < 0.03 * discarded + floor
            ground = report(gain, settled and not moved)
            if ground.convergence.converged or sweeps >= max_sweeps:
                return ground
            if settled:
                break
