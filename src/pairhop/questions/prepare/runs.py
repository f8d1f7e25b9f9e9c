"""The noisy runs of an ensemble, in batches that are kept in the checkpoint and may go to Dask's workers."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from pairhop.cluster.calls import Cluster
from pairhop.errors import InputError
from pairhop.experiment.noise import Kind
from pairhop.experiment.optimization import with_ramp
from pairhop.experiment.outcomes import Outcome
from pairhop.experiment.preparation import Experiment, Order
from pairhop.machine import core_count
from pairhop.progress import Progress
from pairhop.questions.prepare.setup import experiment_of, with_usual_filling
from pairhop.questions.schema import StudyTables
from pairhop.resources import is_worker, using_threads
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.groups import Saved
from pairhop.study.problem import Problem
from pairhop.study.schema import ClusterTable, slurm_of
from pairhop.study.study import checked, is_storable, source_of_one_point

_WORTH_WORKERS = 30.0  # seconds of work: they take several to start
_BATCHES = 64  # at most, since each rewrites the checkpoint
_LEAST_BATCH = 1.0  # seconds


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


@lru_cache(maxsize=2)
def _rebuilt(text: str) -> Experiment:
    source, ramp, duration, control = json.loads(text)
    problem = with_ramp(with_usual_filling(Problem.of(checked(StudyTables, source))), ramp)
    experiment = experiment_of(problem, duration, control=control)
    assert experiment
    return experiment


def _runs(experiment: Experiment, orders: list[tuple[Kind, dict[str, Any]]], fineness: int) -> dict[str, Any]:
    return {"runs": [asdict(experiment.noisy(kind, Order(**order), fineness)) for kind, order in orders]}


def worker_runs(recipe: str, orders: list[tuple[Kind, dict[str, Any]]], fineness: int) -> dict[str, Any]:
    with using_threads(1):
        return _runs(_rebuilt(recipe), orders, fineness)


@dataclass(frozen=True)
class Runner:
    """For one experiment, whose runs take about ``seconds`` each. ``ramp`` holds the settings that a search chose."""

    experiment: Experiment
    ramp: dict[str, object]
    name: str
    seconds: float
    cluster: Cluster
    checkpoint: Checkpoint

    def _recipe(self) -> str:
        schedule = self.experiment.schedule
        return json.dumps(
            [source_of_one_point(schedule.problem.study), self.ramp, schedule.duration, schedule.is_control]
        )

    def __call__(
        self, orders: Sequence[tuple[Kind, Order]], fineness: int, progress: Progress
    ) -> list[Outcome]:
        size = math.ceil(max(len(orders) / _BATCHES, _LEAST_BATCH / self.seconds))
        batches = {
            f"{self.name} runs from {first}": [
                (kind, asdict(order)) for kind, order in orders[first : first + size]
            ]
            for first in range(0, len(orders), size)
        }
        done = {name: saved.record for name in batches if (saved := self.checkpoint.current(name))}
        missing = [name for name in batches if name not in done]
        function, where = (
            (worker_runs, self._recipe()) if self.cluster.is_remote else (_runs, self.experiment)
        )
        calls = [(where, batches[name], fineness) for name in missing]
        for index, outcome in self.cluster.outcomes(function, calls, progress):
            if "error" in outcome:
                raise InputError(f"{outcome['error']}. The same command goes on from the finished runs.")
            done[missing[index]] = outcome
            self.checkpoint.save(missing[index], Saved([], outcome))
            count = sum(len(batches[name]) for name in done)
            progress(f"{self.name} with noise, {count} of {len(orders)} runs", count / len(orders))
        return [Outcome(**run) for name in batches for run in done[name]["runs"]]
