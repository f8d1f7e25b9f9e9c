"""The start and the superlattice's ramp that bring the most weight into the target, under H_eff and without noise.

The gradient takes one run forward and one back from the target (Khaneja et al., J. Magn. Reson. 172, 296).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from pairhop.algorithms.evolution.evolve import time_evolve
from pairhop.algorithms.evolution.integrators import Evolved, integrator_for
from pairhop.experiment.preparation import Experiment
from pairhop.experiment.ramps import Depth, Schedule, ShapedDepth
from pairhop.experiment.settings import PlanTable, PrepareTable
from pairhop.experiment.starts import centred_wells, well_count
from pairhop.linalg.arrays import Array
from pairhop.mps.finite.state import truncated
from pairhop.progress import Progress
from pairhop.study.options import magnus_options, trotter_options
from pairhop.study.problem import Problem
from pairhop.wavefunctions import algebra
from pairhop.wavefunctions.algebra import Observable
from pairhop.wavefunctions.conversions import as_finite_mps
from pairhop.wavefunctions.finite import FiniteMPS
from pairhop.wavefunctions.interface import Wavefunction

POINTS = 6  # of the ramp's shape. More let it lean on resonances, which a lab cannot repeat.
TRIALS = 20  # of shapes, for the best start
SEARCH_BOND_DIM = 32  # the weights of two ramps then still come in the right order
_FIRST_STEP = 0.05  # in the root of the depth's share: the search's first step is about this long
_SETTLED = 3e-3  # of the weight: a smaller gain of an iteration ends the search
_MINOR = 0.01  # of the weight: a target state with less is not followed back


@dataclass(frozen=True)
class Ramp:
    """The settings that repeat it. ``weight`` is the search's, which takes an MPS at a small χ."""

    start: str
    wells: list[int]
    depth_shape: list[float] | None
    weight: float = 0.0

    def settings(self) -> dict[str, object]:
        return {"start": self.start, "wells": self.wells, "depth_shape": self.depth_shape}


@dataclass(frozen=True)
class Search:
    """The ``best`` ramp, the starts that were ``tried`` with the usual one, and whether the weight had ``settled``."""

    best: Ramp
    tried: list[Ramp]
    trials: int
    settled: bool


def with_ramp(problem: Problem, settings: dict[str, object]) -> Problem:
    return problem.with_values({("prepare", key): value for key, value in settings.items()})


def candidate_starts(schedule: Schedule) -> list[Ramp]:
    """The study's own, and those that it leaves open. A flux needs a rung hopping of both signs, and half its depth."""
    problem, own = schedule.problem, schedule.start
    table, apparatus = problem.table(PrepareTable), problem.table(PlanTable)
    names = [own.name]
    if not (table.start or table.wells):
        limit = apparatus.max_rung_hopping
        playable = limit is None or (apparatus.sign_flip and schedule.depth(0) <= 2 * limit)
        names = list(dict.fromkeys([own.name, "filled-rungs", *(["flux"] if playable else [])]))
    found = [Ramp(own.name, own.wells, table.depth_shape)]
    for name in [] if table.wells else names:
        if count := well_count(name, own.rungs, own.particles):
            found.append(Ramp(name, centred_wells(own.rungs, count), None))
    return [ramp for index, ramp in enumerate(found) if ramp not in found[:index]]


class _Landscape:
    """The weight as a function of the superlattice's ramp, for one start."""

    def __init__(self, experiment: Experiment, duration: float) -> None:
        self.schedule, self.duration, self.first = experiment.schedule, duration, experiment.first.state
        self.targets = [one.state.in_leg_basis() for one in experiment.lowest]
        self._wells, solver = Observable(self.schedule.wells), self.schedule.problem.tables.solver
        if experiment.exact:
            self.options = magnus_options(solver)
        else:
            self.options = replace(trotter_options(solver), bond_dim=SEARCH_BOND_DIM, substeps=1)
            self.targets = [
                FiniteMPS(truncated(as_finite_mps(one).sites, SEARCH_BOND_DIM)) for one in self.targets
            ]

    def _states(
        self, start: Wavefunction, depth: Depth, *, backward: bool = False
    ) -> tuple[Array, list[Wavefunction]]:
        """The times, ascending, and the state at each."""
        steps = self.schedule.without_wells.with_wells(self.schedule.wells, depth).steps(
            self.duration, self.options
        )
        spans = (
            [replace(step, start=step.stop, stop=step.start) for step in steps[::-1]] if backward else steps
        )
        states = [
            start,
            *(now.state for now in time_evolve(Evolved(start), spans, integrator_for(self.options))),
        ]
        return np.array([0.0, *(step.stop for step in steps)]), states[::-1] if backward else states

    def _overlaps(self, last: Wavefunction) -> Array:
        return algebra.overlaps(self.targets, [last])[:, 0]

    def weight(self, depth: Depth) -> float:
        return float(np.sum(np.abs(self._overlaps(self._states(self.first, depth)[1][-1])) ** 2))

    def with_gradient(self, roots: Array) -> tuple[float, Array]:
        depth = ShapedDepth(self.schedule.depth(0), roots.tolist())
        times, kets = self._states(self.first, depth)
        overlaps, pulls = self._overlaps(kets[-1]), np.zeros(len(times))
        weight = float(np.sum(np.abs(overlaps) ** 2))
        for target, overlap in zip(self.targets, overlaps, strict=True):
            if abs(overlap) ** 2 > _MINOR * weight:
                bras = self._states(target, depth, backward=True)[1]
                pulls += 2 * np.imag(np.conj(overlap) * np.array(list(map(self._wells.element, bras, kets))))
        return weight, np.asarray(np.trapezoid(depth.slopes(times / self.duration) * pulls, times))


def _shaped(landscape: _Landscape, usual: Ramp, trials: int, progress: Progress) -> tuple[Ramp, int, bool]:
    depth, found = landscape.schedule.depth, [usual]
    first = np.sqrt([depth(share) / depth(0) for share in np.linspace(0, 1, POINTS + 2)[1:-1]])

    def cost(scaled: Array) -> tuple[float, Array]:
        if len(found) > trials:
            raise StopIteration
        weight, gradient = landscape.with_gradient(_FIRST_STEP * scaled)
        found.append(
            replace(usual, depth_shape=((_FIRST_STEP * scaled) ** 2).round(5).tolist(), weight=weight)
        )
        progress.estimate("ground-state weight", max(ramp.weight for ramp in found))
        progress(f"shaping the ramp, trial {len(found) - 1}", (len(found) - 1) / trials)
        # The logarithm keeps the slope of a small weight.
        return -math.log(weight + 1e-300), -_FIRST_STEP * gradient / (weight + 1e-300)

    try:
        bounds, options = [(0, 1 / _FIRST_STEP)] * POINTS, {"ftol": _SETTLED / 10, "gtol": _SETTLED}
        settled = minimize(
            cost, first / _FIRST_STEP, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).success
    except StopIteration:
        settled = False
    return max(found, key=lambda ramp: ramp.weight), len(found) - 1, bool(settled)


def searched(experiment: Experiment, duration: float, progress: Progress, trials: int = TRIALS) -> Search:
    """Each start with its usual ramp, and then the shape for the best of them."""
    schedule, tried, landscapes = experiment.schedule, [], []
    candidates = candidate_starts(schedule)
    *parts, last = progress.split([*[1] * len(candidates), 2 * trials])
    for ramp, part in zip(candidates, parts, strict=True):
        part(f"trying the starts, {ramp.start} on the rungs {ramp.wells}")
        changed = experiment.with_problem(with_ramp(schedule.problem, ramp.settings()))
        landscapes.append(_Landscape(changed, duration))
        tried.append(replace(ramp, weight=landscapes[-1].weight(changed.schedule.depth)))
    index = int(np.argmax([ramp.weight for ramp in tried]))
    best, count, settled = _shaped(landscapes[index], tried[index], trials, last)
    return Search(best, tried, count, settled)
