"""The infinite ground state at one χ, and its central charge, from the same series as the gap."""

import math
from fractions import Fraction

from pairhop.algorithms.excitations.bands import ExcitationOptions
from pairhop.algorithms.excitations.domain_walls import wall_gap
from pairhop.algorithms.ground_state.infinite import has_uniform_state
from pairhop.algorithms.ground_state.schedule import USUAL_STEPS
from pairhop.algorithms.ground_state.separation import UNDERCUT, Convexity, SeparationOptions
from pairhop.algorithms.ground_state.series import BondSeries, SeriesOptions
from pairhop.algorithms.store import Store
from pairhop.analysis.central_charge import fitted_charge
from pairhop.analysis.estimate import Estimate
from pairhop.analysis.series import entropy_saturates
from pairhop.analysis.series_findings import may_hold_walls
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.measurements import correlation_length, entropy
from pairhop.operators.coexistence import provably_separates
from pairhop.operators.operator import Operator, folded, on_cell
from pairhop.progress import Progress, silent
from pairhop.wavefunctions.infinite import InfiniteMPS


def _lower_states(series: BondSeries, progress: Progress) -> list[str]:
    """What the comparison with other fillings has against the series' last state."""
    if not series.numbers and provably_separates(series.hamiltonian):
        return [
            "This ladder separates into a full and an empty part, so no uniform state is its ground state."
        ]
    convexity = Convexity(series, SeparationOptions(), progress)
    if (found := convexity.against()) and found.tie_within is None:
        return [
            "This ladder separates into two other fillings, so no uniform state is its ground state. `gap` gives them."
        ]
    return [UNDERCUT] if convexity.is_undercut else []


def infinite_ground_state(
    series: BondSeries, max_dim: int, progress: Progress
) -> tuple[InfiniteMPS, Estimate[float]]:
    """With its energy for each rung. The excitations test the first three truncations, and a larger χ goes without.

    The energy's error is what the last doubling of χ gained, if gains fall as 1/χ². Where the gap is negative, a
    polarization that is too small for this χ, one flip in a correlation length, could gain more.
    """
    steps = [*series.lead_up_to(Truncation(max_dim), max_dim), Truncation(max_dim)]
    series.begin(steps[0], progress)
    for number, (step, part) in enumerate(
        zip(steps, progress.split([step.max_dim**2 for step in steps]), strict=True)
    ):
        series.advance(step, "infinite ladder", part, measured=number < USUAL_STEPS)
        progress.estimate("energy per rung", series.all_trials[-1].energy, energy=True)
    last = series.all_trials[-1]
    point, convergence, state = series.points[-1], last.ground.convergence, series.state().canonical()
    growth = max_dim / steps[-2].max_dim if len(steps) > 1 else 2
    error = 3 * series.last_gain() / (growth**2 - 1)
    error += convergence.residual**2 * series.scale + 2 * series.negative_gap / max(
        point.correlation_length or 0, 1
    )
    reason = point.diagnostic
    if not reason and series.field_may_close_gap and may_hold_walls(point):
        gapped = entropy_saturates(series.points)
        walls = wall_gap(
            series.trials[0],
            series.options.seed,
            series.options.walls,
            progress.between(1, 1),
            gapped=gapped,
            wanted=math.inf,
        )
        reason = "a fermion that splits into domain walls gains energy" if walls.gap < -walls.error else ""
    diagnostics = [f"This may not be the ground state: {reason}."] if reason else []
    if not convergence.converged:
        diagnostics = [
            "The solver did not reach its tolerance. Raise max_iterations or bond_dim, or try another seed."
        ]
    diagnostics += _lower_states(series, progress.between(1, 1))
    # The solver's own energy is off by its tolerance, and that of the canonical state by the square.
    energy = state.expectation(on_cell(folded(series.hamiltonian), state.cell)).real / last.cell
    return state, Estimate.of(energy, error, diagnostics)


def central_charge(hamiltonian: Operator, filling: Fraction, seed: int) -> Estimate[float] | None:
    """From the smallest series that gives the paper's to 5 %. None where there is no converged uniform state."""
    if not has_uniform_state(hamiltonian, filling) or provably_separates(hamiltonian):
        return None
    series = BondSeries(hamiltonian, filling, SeriesOptions(3e-5, 100, ExcitationOptions(seed=seed)), Store())
    series.begin(Truncation(32), silent)
    for dim in (32, 64, 128):
        series.advance(Truncation(dim), "central charge", silent, measured=False)
        if not series.all_trials[-1].ground.convergence.converged:
            return None
    states, width = [trial.ground.state for trial in series.all_trials], hamiltonian.leg_names.width
    return fitted_charge([correlation_length(state) / width for state in states], list(map(entropy, states)))
