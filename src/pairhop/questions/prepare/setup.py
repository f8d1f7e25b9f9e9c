"""From a study to its experiment and its control, the same way here and on a worker; and what their runs cost."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from pairhop.algorithms.evolution.limits import has_long_terms, require_steps
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.cluster.calls import Cluster
from pairhop.drives.drive import Drive
from pairhop.errors import InputError
from pairhop.execution import costs
from pairhop.experiment.fringes import FringeExperiment, shorter_ladder
from pairhop.experiment.preparation import Experiment
from pairhop.experiment.ramps import Schedule, control_of
from pairhop.experiment.settings import PrepareTable
from pairhop.machine import core_count
from pairhop.operators.sector import Sector
from pairhop.resources import is_worker
from pairhop.study.drive import drive_of, period_of
from pairhop.study.effective import sample_of
from pairhop.study.ladder import varies
from pairhop.study.problem import Problem
from pairhop.study.schema import ClusterTable, slurm_of
from pairhop.study.study import is_storable

_USUAL_FILLING = Fraction(1, 4)  # that of the paper's sketch of a preparation
_MOST_EXACT_STATES = 50_000  # past this an MPS ramp is quicker
_MEASURING = 0.003  # seconds, at least


_WORTH_WORKERS = 30.0  # seconds of work: they take several to start
USUAL_DURATION = 100.0  # in the study's units


def durations_of(problem: Problem) -> list[float]:
    return problem.table(PrepareTable).duration or [USUAL_DURATION * problem.hopping]


def with_usual_filling(problem: Problem) -> Problem:
    if problem.values.model.filling is None and problem.values.model.particles is None:
        return problem.with_values({("model", "filling"): _USUAL_FILLING})
    return problem


def is_exact(problem: Problem, rungs: int, particles: int) -> bool:
    method = problem.tables.solver.method
    return method == "exact" or (method is None and Sector(rungs, particles).size <= _MOST_EXACT_STATES)


def experiment_of(problem: Problem, duration: float, *, control: bool = False) -> Experiment | None:
    """None for the control of a ladder that has none. The duration counts only if coefficients depend on time."""
    if not (chosen := control_of(problem) if control else problem):
        return None
    schedule = Schedule.of(chosen, is_control=control)
    schedule = replace(schedule, duration=duration if varies(problem.values) else 0.0)
    return Experiment(
        schedule, is_exact(problem, schedule.start.rungs, schedule.start.particles), weighs=not control
    )


def fringes_of(problem: Problem, duration: float) -> list[FringeExperiment]:
    """On the shorter ladder, and on the study's. There are none without an edge_field."""
    if not problem.table(PrepareTable).edge_field:
        return []
    ladders = (experiment_of(one, duration) for one in (shorter_ladder(problem), problem))
    return [FringeExperiment(one.schedule, one.exact, weighs=False) for one in ladders if one]


def _mean_drive(schedule: Schedule, duration: float) -> Drive:
    """The study's drive, with the period that gives as many periods as the ramp has."""

    def period(share: float) -> float:
        return period_of(schedule.problem_at(share).tables.drive)

    if duration <= period(0.0) / 2:
        raise InputError(
            f"duration = {duration:.3g} ħ/τ is at most half of the period, {period(0.0):.3g} ħ/τ, and the true drive "
            "is played in whole periods. Lengthen the ramp, shorten the period, or use dynamics = effective."
        )
    kinks = sorted({0.0, 1.0, *(share for ramp in schedule.ramps.values() for share in ramp.kinks)})
    shares = np.linspace(1 / 16, 15 / 16, 8).tolist()
    frequency = sum(
        (b - a) / len(shares) / period(a + (b - a) * x) for a, b in pairwise(kinks) for x in shares
    )
    return replace(drive_of(schedule.problem.tables), period=1 / frequency)


def fitting_seconds(experiment: Experiment) -> float:
    """The cost of H_eff along the ramp, which all runs with one pulse area share."""
    schedule = experiment.schedule
    return 0.0 if experiment.driven else schedule.expansions * costs.expansion_seconds(*schedule.at(1.0))


def run_seconds(experiment: Experiment, duration: float, options: EvolutionOptions | None = None) -> float:
    """The cost of one run. Too many steps are refused."""
    problem, start, first = experiment.schedule.problem, experiment.start, experiment.schedule.at(0.0)[0]
    options = options or experiment.options
    duration += experiment.hold_time if isinstance(experiment, FringeExperiment) else 0.0
    drive = _mean_drive(experiment.schedule, duration) if experiment.driven else None
    require_steps(
        duration, options.step if drive else options.ramp_step, (first, experiment.schedule.at(1.0)[0]), drive
    )
    sample = first if drive or experiment.exact else sample_of(problem, start.rungs)
    if not (drive or experiment.exact) and has_long_terms(sample):
        has_long_terms(experiment.target.hamiltonian)  # the whole ladder may have too many
    refitting = fitting_seconds(experiment) if problem.tables.imperfections.pulse_drift else 0.0
    sector = Sector(start.rungs, start.particles)
    return _MEASURING + refitting + costs.evolution_seconds(sample, sector, options, duration, drive)


def cluster_for(problem: Problem, seconds: float) -> Cluster:
    """The study's. Short work stays in this process unless workers were asked for."""
    if is_worker() or not seconds or not is_storable(problem.study):
        return Cluster(None, 1)
    table = problem.table(ClusterTable)
    if table.scheduler or table.slurm:
        return Cluster(table.scheduler, None, slurm_of(table))
    usual = (
        min(problem.tables.solver.threads or core_count(), core_count()) if seconds > _WORTH_WORKERS else 1
    )
    return Cluster(None, table.workers or usual)
