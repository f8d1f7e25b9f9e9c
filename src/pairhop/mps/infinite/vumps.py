"""VUMPS: variational uniform MPS (Zauner-Stauber et al., Phys. Rev. B 97, 045145), at fixed bond spaces."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from pairhop.linalg.krylov import Convergence
from pairhop.linalg.short_lanczos import improved_eigenpair
from pairhop.linalg.tensor import Tensor
from pairhop.mps.infinite.environments import Environments, environments
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.mpo import Mpo
from pairhop.mps.networks import bond_hamiltonian, site_hamiltonian
from pairhop.resources import in_parallel

_SETTLING = 6  # iterations, in which the error may rise because new states are being filled
_NEARLY_CONVERGED = (
    1e-2  # a state that never gets this near may want another cell, which damping should not hide
)
_DAMPED, _LEVEL_SHIFT = 0.6, 0.04  # of the step so far; and in hoppings
_WHOLE_STEPS = 512  # measured at the paper's point: past this χ they overshoot even while χ grows


@dataclass(frozen=True)
class GroundState:
    """A state with its environments. The convergence residual is the state's gauge error."""

    state: UniformState
    environments: Environments
    convergence: Convergence

    @property
    def energy(self) -> float:
        return self.environments.energy


def _improve(
    mpo: Mpo, state: UniformState, around: Environments, tolerance: float, step: float, shift: float
) -> UniformState:
    """Every tensor, moved by this share of the way to its lowest state."""

    def lowest(index: int) -> Tensor:
        j, start = index % state.cell, [*state.centers, *state.bonds][index]
        if index < state.cell:
            hamiltonian = site_hamiltonian(around.left[j], mpo.at(j), around.right[j], start.layout)
        else:
            hamiltonian = bond_hamiltonian(around.left[j], around.right[j - 1], start.layout)
        pair = improved_eigenpair(
            hamiltonian,
            start.data,
            tolerance=tolerance * mpo.scale,
            reduction=0.02,
            max_iterations=60,
            shift=shift * mpo.scale,
        )
        if step < 1:  # the new vector has a positive overlap with its start, so no phase is in the way
            return start.with_data(step * pair.vector + (1 - step) * start.data).normalized()
        return start.with_data(pair.vector)

    found = in_parallel(lowest, range(2 * state.cell), worthwhile=state.is_large)
    return UniformState.from_centers(found[: state.cell], found[state.cell :])


def vumps(
    mpo: Mpo,
    state: UniformState,
    *,
    tolerance: float,
    max_iterations: int,
    watch: Callable[[GroundState], None] | None = None,
) -> GroundState:
    """Iterate until the gauge error is below the tolerance. Inner tolerances follow that error.

    All tensors move at once, and can overshoot together. A small error that rises shows that. The steps are then
    damped, and a level shift holds back the soft modes (Saunders and Hillier, Int. J. Quantum Chem. 7, 699).
    """
    error = min(max(state.gauge_error(), tolerance), 1e-3)
    around = environments(mpo, state, error * 1e-2)
    step, damped, least = min(1.0, (_WHOLE_STEPS / state.bond_dim) ** 1.5), False, math.inf
    for iteration in range(1, max_iterations + 1):
        state = _improve(mpo, state, around, tolerance * 1e-2, step * _DAMPED**damped, _LEVEL_SHIFT * damped)
        error = state.gauge_error()
        damped |= iteration >= _SETTLING and least < min(error, _NEARLY_CONVERGED)
        least = min(least, error)
        around = environments(mpo, state, max(min(error, 1e-2), tolerance) * 1e-2, around)
        result = GroundState(
            state, around, Convergence(error <= tolerance and around.converged, error, iteration)
        )
        if watch:
            watch(result)
        if error <= tolerance:
            break
    return result
