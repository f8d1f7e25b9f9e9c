"""How strong an attraction the plan takes. In a lattice, the depth sets it."""

from pairhop.study.barrier import Barrier, has_dipoles
from pairhop.study.ladder import interaction_of
from pairhop.study.problem import Problem

# U₀/τ between the pulses. The gap grows with the attraction, but the ladder and its control separate at −2.
_STRONGEST = -1.8


def has_free_depth(problem: Problem) -> bool:
    study = problem.study
    derived = {"model.hopping", "model.interaction"} <= set(study.implied)
    return derived and "lattice_depth" not in study.source["lattice"] and interaction_of(problem.values) < 0


def is_tunable(problem: Problem) -> bool:
    """Nothing but the lattice sets the attraction of dipoles."""
    fixed = has_dipoles(problem.values) and "model.interaction" in problem.study.implied
    return has_free_depth(problem) or not fixed


def at_interaction(problem: Problem, interaction: float) -> Problem:
    """In the lattice whose U₀/τ between the pulses is this, and in units of its τ. It stays if no depth gives that."""
    barrier = Barrier.of(problem.values)
    if not barrier or not (depth := barrier.lattice.depth_at(abs(interaction))):
        return problem
    return problem.with_setting("lattice_depth", round(depth, 4))


def strongest(problem: Problem) -> tuple[Problem, list[str]]:
    """With the strongest attraction that is safe and that the apparatus can reach, and a note if it has more."""
    if has_free_depth(problem):
        return at_interaction(problem, _STRONGEST), []
    if interaction_of(problem.tables) >= _STRONGEST or not is_tunable(problem):
        return problem, []
    note = f"The plan goes up to U₀ = {_STRONGEST} τ, less than is reachable: the ladder separates at −2 τ."
    return problem.with_values({("model", "interaction"): _STRONGEST}), [note]
