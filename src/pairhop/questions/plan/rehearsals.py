"""The pieces of a plan's work. Each takes a study's source, so that it can go to a worker and into a checkpoint."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from pairhop.cluster.calls import Cluster
from pairhop.errors import InputError
from pairhop.experiment.contrast import Signature, beside
from pairhop.experiment.ensembles import Pooled, ensemble
from pairhop.experiment.noise import Kind
from pairhop.experiment.optimization import searched
from pairhop.experiment.outcomes import PARITY, Outcome
from pairhop.experiment.preparation import Experiment, Order, RampExhausted
from pairhop.experiment.settings import PrepareTable
from pairhop.progress import Progress, silent
from pairhop.questions.gap.solve import quick_gap
from pairhop.questions.plan.choices import Source, changed
from pairhop.questions.prepare import solve as prepare
from pairhop.questions.prepare.setup import experiment_of, run_seconds
from pairhop.questions.schema import StudyTables
from pairhop.resources import limited_to, using_threads
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.groups import Saved
from pairhop.states.step_error import NOMINAL
from pairhop.study.problem import Problem
from pairhop.study.study import checked

Found = dict[str, Any]
_EXPLAINS, _UNPOLARIZED = 0.25, 1e-3  # ⟨Jx⟩² in the bulk: as a share of the string order, and by itself


def problem_of(source: Source) -> Problem:
    return Problem.of(checked(StudyTables, source))


def _experiment(problem: Problem, *, control: bool = False) -> tuple[Experiment, float]:
    (duration,) = problem.table(PrepareTable).duration
    experiment = experiment_of(problem, duration, control=control)
    assert experiment
    return experiment, duration


def seconds_of(source: Source) -> float:
    """Of one run."""
    return run_seconds(*_experiment(problem_of(source)))


def _bulk(source: Source) -> Found:
    task = quick_gap(problem := problem_of(source))
    return {"gap": task and task.solve(silent, Checkpoint()).to_dict(), "read": sorted(problem.reading.read)}


def _pooled(source: Source, runs: int, rough: int | None, *, control: bool) -> Pooled:
    """Without the target, and with the seeds of `prepare`."""
    problem = problem_of(source)
    weighing, duration = _experiment(problem, control=control)
    experiment = replace(weighing, weighs=False)

    def noisy(orders: Sequence[tuple[Kind, Order]], fineness: int, _: Progress) -> list[Outcome]:
        return [experiment.noisy(*order, fineness) for order in orders]

    order = Order(duration, [problem.tables.seed, 0, *[1] * control])
    return ensemble(experiment, "", order, runs, noisy, silent, Checkpoint(), rough)


def _rehearsal(source: Source, runs: int, fineness: int) -> Found:
    """The ramp and its control, without twins."""
    ramp, control = (_pooled(source, runs, fineness, control=side) for side in (False, True))
    signatures, order = beside(ramp.signatures, control.signatures, 1.0), ramp.clean.outcome.polarization
    (string,) = (abs(one.value) for one in signatures if one.name == "mean_string_order")
    return asdict(
        Rehearsal(signatures, float(ramp.numbers[PARITY]), order > max(_EXPLAINS * string, _UNPOLARIZED))
    )


def _control(source: Source, runs: int) -> Found:
    try:
        found = _pooled(source, runs, None, control=True)
    except RampExhausted:
        return asdict(Rehearsal([], 0.0))
    return asdict(Rehearsal(found.signatures, float(found.numbers[PARITY])))


def _shape(source: Source, trials: int) -> Found:
    return asdict(searched(*_experiment(problem_of(source)), silent, trials).best)


def _whole(source: Source) -> Found:
    """All of `prepare` but the control, which another core can take. The ``doubts`` are its notes on H_eff."""
    problem = problem_of(changed(source, "detect", control=False))
    found = prepare.check(problem).solve(silent, Checkpoint())
    doubts = _experiment(problem)[0].target.notes
    return {"prepare": found.to_dict(), "doubts": doubts, "read": sorted(problem.reading.read)}


_KINDS: dict[str, Callable[..., Found]] = {
    "bulk": _bulk,
    "rehearsal": _rehearsal,
    "control": _control,
    "shape": _shape,
    "whole": _whole,
}


def work(kind: str, *arguments: Any) -> Found:
    with limited_to(threads=1), using_threads(1):
        return _KINDS[kind](*arguments)


@dataclass(frozen=True)
class Rehearsal:
    """The signatures with no shot thrown away, and the leg parity.

    Where the pseudospin is ``ordered`` on single rungs, that gives signatures without any edge mode.
    """

    signatures: list[Signature]
    parity: float
    ordered: bool = False

    @classmethod
    def of(cls, found: Found) -> "Rehearsal":
        return TypeAdapter(cls).validate_python(found)


@dataclass(frozen=True)
class Call:
    """One of the kinds of work, about how long it takes, and its arguments."""

    kind: str
    seconds: float
    arguments: tuple[object, ...]

    @classmethod
    def rehearsal(cls, source: Source, runs: int = 0, fineness: int = NOMINAL) -> "Call":
        return cls(
            "rehearsal", 2 * (1 + runs) * seconds_of(source) * fineness / NOMINAL, (source, runs, fineness)
        )

    @property
    def name(self) -> str:
        return f"{self.kind} {hashlib.sha256(json.dumps(self.arguments, sort_keys=True).encode()).hexdigest()[:16]}"


class Workshop:
    """Does each call once, the longest first."""

    def __init__(self, cluster: Cluster, checkpoint: Checkpoint) -> None:
        self.cluster, self.checkpoint, self._done = cluster, checkpoint, dict[str, Found]()

    def __call__(self, calls: Sequence[Call], text: str, progress: Progress) -> list[Found]:
        self._done |= {
            call.name: saved.record for call in calls if (saved := self.checkpoint.current(call.name))
        }
        missing = list({call.name: call for call in calls if call.name not in self._done}.values())
        missing.sort(key=lambda call: -call.seconds)
        total, spent = sum(call.seconds for call in missing), 0.0
        if missing:
            progress(f"{text}, 0 of {len(missing)}")
        arrivals = self.cluster.outcomes(work, [(call.kind, *call.arguments) for call in missing], progress)
        for count, (index, found) in enumerate(arrivals, 1):
            if "error" in found:
                raise InputError(f"{found['error']}. The same command goes on from what was finished.")
            self._done[missing[index].name], spent = found, spent + missing[index].seconds
            self.checkpoint.save(missing[index].name, Saved([], found))
            progress(f"{text}, {count} of {len(missing)}", spent / total)
        return [self._done[call.name] for call in calls]
