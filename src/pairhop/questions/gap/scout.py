"""A state's copy on smaller bonds, above which the whole zone can be searched at little cost."""

from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.growth import trim
from pairhop.mps.infinite.search import Trial
from pairhop.mps.infinite.vumps import vumps

SCOUT_DIM, _SHARE = 48, 3  # it has a third of the bonds, but no fewer than these
_TOLERANCE, _ITERATIONS = 1e-4, 60


def is_worth_a_scout(trial: Trial) -> bool:
    return trial.ground.state.bond_dim > 1.5 * SCOUT_DIM and trial.ground.convergence.converged


def scout_for(trial: Trial) -> Trial | None:
    """None where it would save little, or does not come to rest."""
    if not is_worth_a_scout(trial):
        return None
    state = trim(trial.ground.state, Truncation(max(trial.ground.state.bond_dim // _SHARE, SCOUT_DIM)))
    ground = vumps(trial.ansatz.basis.mpo, state, tolerance=_TOLERANCE, max_iterations=_ITERATIONS)
    return Trial(trial.ansatz, ground) if ground.convergence.converged else None
