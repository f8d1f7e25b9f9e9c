"""The pieces of a plan's work, as calls that can go to a worker and into a checkpoint."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pairhop.algorithms.store import Store
from pairhop.cluster.calls import Cluster
from pairhop.execution.tasks import Call, digest
from pairhop.experiment.contrast import Signature, beside
from pairhop.experiment.controls import Ramp
from pairhop.experiment.ensembles import Clean, Outcome, RunRequest
from pairhop.experiment.optimization import searched
from pairhop.experiment.outcomes import PARITY, POLARIZATION, signatures_in
from pairhop.experiment.preparation import Experiment
from pairhop.experiment.ramp_ensembles import RampEnsemble
from pairhop.experiment.settings import PrepareTable
from pairhop.progress import silent
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.gap.solve import quick_gap
from pairhop.questions.prepare import solve as prepare
from pairhop.questions.prepare.result import PrepareRecord
from pairhop.questions.prepare.setup import durations_of, experiment_of, fitting_seconds, run_seconds
from pairhop.study.problem import Problem

_EXPLAINS, _UNPOLARIZED = 0.25, 1e-3  # ⟨Jx⟩² in the bulk: as a share of the string order, and by itself


def _experiment(problem: Problem, *, control: bool = False) -> tuple[Experiment, float]:
    (duration,) = durations_of(problem)
    experiment = experiment_of(problem, duration, control=control)
    assert experiment
    return experiment, duration


def seconds_of(problem: Problem) -> float:
    """The cost of a single run."""
    experiment, duration = _experiment(problem)
    return run_seconds(experiment, duration) + fitting_seconds(experiment)


def call(function: Callable[..., Any], seconds: float, problem: Problem, *arguments: object) -> Call[Any]:
    """Where it runs is no part of its name."""
    ignored: Any = {"cluster": True, "solver": {"threads"}}
    values = problem.values.model_dump(exclude=ignored, warnings=False)
    return Call(f"{function.__name__} {digest(values, arguments)}", function, (problem, *arguments), seconds)


@dataclass(frozen=True)
class Bulk:
    """The infinite ladder, if it can be solved, and the settings that were ``read`` for it."""

    gap: GapRecord | None
    read: list[str]


def bulk(problem: Problem) -> Bulk:
    task = quick_gap(problem)
    return Bulk(task.solve(silent, Store()) if task else None, sorted(problem.reading.read))


@dataclass(frozen=True)
class Signals:
    """The signatures with no shot thrown away, and the leg parity.

    Where the pseudospin is ``ordered`` on single rungs, that gives signatures without any edge mode.
    """

    signatures: list[Signature]
    parity: float
    ordered: bool = False


def _means(problem: Problem, runs: int, substeps: int | None, *, control: bool) -> tuple[Clean, Outcome]:
    """Without the target, and with the seeds of `prepare`."""
    experiment, duration = _experiment(problem, control=control)
    request = RunRequest([problem.tables.seed, 0, *[1] * control])
    ensemble = RampEnsemble(replace(experiment, weighs=False), "ramp", duration, request, runs)
    return ensemble.simulated(Store(), Cluster(None, 1), silent, substeps=substeps)


def low_fidelity(problem: Problem, runs: int, substeps: int) -> Signals:
    """The ramp and its control, without reference runs."""
    (clean, ramp), (_, control) = (_means(problem, runs, substeps, control=side) for side in (False, True))
    signatures = beside(signatures_in(ramp), signatures_in(control), 1.0)
    (string,) = (abs(one.value) for one in signatures if one.name == "mean_string_order")
    ordered = clean.outcome.numbers[POLARIZATION] > max(_EXPLAINS * string, _UNPOLARIZED)
    return Signals(signatures, float(ramp.numbers[PARITY]), bool(ordered))


def low_fidelity_call(problem: Problem, runs: int = 0, substeps: int = 1) -> Call[Signals]:
    return call(low_fidelity, (1 + runs) * substeps * seconds_of(problem), problem, runs, substeps)


def control_run(problem: Problem, runs: int) -> Signals:
    found = _means(problem, runs, None, control=True)[1]
    return (
        Signals(signatures_in(found), float(found.numbers[PARITY]))
        if found.numbers.size
        else Signals([], 0.0)
    )


def clean_run(problem: Problem) -> Outcome:
    """Without noise, references or a control, and with the study's shots."""
    experiment, duration = _experiment(problem)
    request, experiment = (
        RunRequest([problem.tables.seed], problem.table(PrepareTable).shots),
        replace(experiment, weighs=False),
    )
    found = experiment.without_noise("ramp", duration, request, Store(), experiment.options, silent)
    return replace(found, images=[], errors=0.0 * found.numbers)


def shaped_ramp(problem: Problem, trials: int) -> Ramp:
    return searched(*_experiment(problem), silent, trials).best


@dataclass(frozen=True)
class FinalRun:
    """What `prepare` finds, its notes on H_eff, and the settings that it ``read``."""

    prepared: PrepareRecord
    expansion_notes: list[str]
    read: list[str]


def final_run(problem: Problem) -> FinalRun:
    """All of `prepare` but the control, which another core can take."""
    problem = problem.with_values({("detect", "control"): False})
    found = prepare.check(problem).solve(silent, Store())
    found = replace(found, ramps=[replace(one, snapshots=None) for one in found.ramps])
    return FinalRun(found, _experiment(problem)[0].target.notes, sorted(problem.reading.read))
