"""From the runs of an experiment to its result: the run without noise, and the noisy ones in their strata."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import get_args

import numpy as np

from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.refinement import (
    NEGLIGIBLE_WEIGHT,
    Reference,
    Refined,
    refine,
    truncation_diagnostics,
)
from pairhop.analysis.estimate import stratified_mean
from pairhop.experiment.noise import Kind, Stratum
from pairhop.linalg.arrays import Array, Floats
from pairhop.progress import Progress, silent


@dataclass(frozen=True)
class Outcome:
    """Of one run, or the mean of many. ``errors`` are those of the ``numbers``, which a run with a loss does not have.

    ``images`` are plain snapshots, and ``shots`` those after the readout pulse. ``shift`` is the
    truncation's error with its sign, so that what differs from run to run averages out. ``trajectories`` has, for
    each snapshot of a mean, the number of the run with jumps that it comes from, or 0.
    """

    numbers: Floats
    discarded: float = 0.0
    diagnostics: list[str] = field(default_factory=list)
    images: list[str] = field(default_factory=list)
    shots: list[str] = field(default_factory=list)
    errors: Floats = field(default_factory=lambda: np.zeros(1))
    shift: Floats = field(default_factory=lambda: np.zeros(1))
    trajectories: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class ErrorModel:
    """What kind each of an outcome's numbers is.

    Attributes
    ----------
    groups
        One number's difference from a reference run can vanish by chance, so those with one label share the largest.
    judged
        The factor with which each is held to the tolerance; 0 if it is not.
    overlaps
        Which depend on the whole ladder. They are not held to the tolerance once the MPS is truncated.
    spans
        How far an outcome that is too rare to be drawn could move each.
    per_weight
        What each can lose unseen by any reference run, for each unit of weight that the truncation discards.
    """

    groups: Array
    judged: Array
    overlaps: Array
    spans: Array
    per_weight: Array

    def _largest(self, differences: Array) -> Array:
        largest = np.zeros(self.groups.max() + 1)
        np.maximum.at(largest, self.groups, np.abs(differences))
        return np.asarray(largest[self.groups])

    def distance(self, first: Outcome, second: Outcome) -> float:
        judged = self.judged * ~(self.overlaps & (first.discarded > NEGLIGIBLE_WEIGHT))
        return float(np.max(judged * self._largest(first.numbers - second.numbers)))

    def step_errors(self, found: Refined[Outcome, EvolutionOptions]) -> Array:
        return self._largest(_shift(found.run, found.coarse))

    def truncation_errors(self, numbers: Array, shift: Array, weight: float) -> Array:
        """An overlap's is at least the norm that was cut, since both runs can miss the same part of the state."""
        least = self.overlaps * np.sqrt(weight * np.maximum(4 * numbers, 1))
        return np.asarray(np.maximum(least, self._largest(shift) + self.per_weight * weight))


def _shift(outcome: Outcome, reference: Reference[Outcome] | None) -> Array:
    return reference.share * (outcome.numbers - reference.run.numbers) if reference else 0.0 * outcome.numbers


Simulation = Callable[[EvolutionOptions, Progress], Outcome]


@dataclass(frozen=True)
class Clean:
    """The run without noise, the time step's share in its errors, and the options that it took."""

    outcome: Outcome
    step_errors: Array
    options: EvolutionOptions


def clean_run(run: Simulation, model: ErrorModel, options: EvolutionOptions, progress: Progress) -> Clean:
    found = refine(run, model.distance, options, progress)
    steps, shift = model.step_errors(found), _shift(found.run, found.narrow)
    errors = steps + model.truncation_errors(found.run.numbers, shift, found.run.discarded)
    outcome = replace(
        found.run, errors=errors, shift=shift, diagnostics=found.run.diagnostics + found.diagnostics
    )
    return Clean(outcome, steps, found.options)


def noisy_run(
    run: Simulation, model: ErrorModel, options: EvolutionOptions, progress: Progress = silent
) -> Outcome:
    """With its own truncation error, since a jump can heat it far beyond the run without noise."""
    found = refine(
        lambda o, part: run(replace(o, order=options.order), part),
        model.distance,
        replace(options, order=None),
        progress,
    )
    return replace(found.run, shift=_shift(found.run, found.narrow))


@dataclass(frozen=True)
class RunRequest:
    """For one run of this ``kind``, and so many ``shots`` of its last state."""

    seed: list[int]
    shots: int = 0
    kind: Kind | None = None


def requests_of(strata: list[Stratum], seed: list[int]) -> list[RunRequest]:
    """The run without noise, and then those of the strata. A run's seed does not depend on how many there are."""
    return [RunRequest(seed, 0 if strata[0].runs else strata[0].shots)] + [
        RunRequest([*seed, 2 + get_args(Kind).index(s.kind), run], (s.shots + run) // s.runs, s.kind)
        for s in strata
        for run in range(s.runs)
    ]


def pooled(
    clean: Clean, strata: list[Stratum], outcomes: list[Outcome], model: ErrorModel, rng: np.random.Generator
) -> Outcome:
    """The means over the runs that keep every atom, and the snapshots of all. ``outcomes`` follow the strata."""
    left = iter(outcomes)
    groups = [list(islice(left, stratum.runs)) or [clean.outcome] for stratum in strata]
    kept = [(s.share, group) for s, group in zip(strata, groups, strict=True) if s.kind != "loss"]
    mean = stratified_mean([(share, np.array([one.numbers for one in group])) for share, group in kept])
    # Most runs with jumps can end alike, so their spread says nothing of the few that do not.
    missed = sum(s.share / (s.runs + 1) for s in strata if s.kind == "jumps")
    sampling = np.maximum(mean.error, missed * model.spans)
    shift = sum(share * np.mean([one.shift for one in group], axis=0) for share, group in kept)
    discarded = sum(share * float(np.mean([one.discarded for one in group])) for share, group in kept)
    truncation = model.truncation_errors(mean.value, np.asarray(shift), discarded)
    # A truncation error that is below the sampling's would not show.
    shown = float(np.max(model.judged * ~model.overlaps * truncation, where=truncation > sampling, initial=0))
    everyone = [one for group in groups for one in group]
    diagnostics = [text for one in [clean.outcome, *everyone] for text in one.diagnostics]
    if outcomes and not diagnostics:
        diagnostics = truncation_diagnostics(shown, clean.options.bond_tolerance)
    images, shots = (
        [text for one in everyone for text in getattr(one, name)] for name in ("images", "shots")
    )
    order = rng.permutation(len(images)).tolist()
    jumped = [s.kind == "jumps" for s, group in zip(strata, groups, strict=True) for _ in group]
    numbers = np.repeat(np.cumsum(jumped) * jumped, [len(one.images) for one in everyone])
    return Outcome(
        mean.value,
        discarded,
        list(dict.fromkeys(diagnostics)),
        [images[index] for index in order],
        [shots[index] for index in order] if shots else [],
        sampling + truncation + clean.step_errors,
        trajectories=numbers[order].tolist() if any(jumped) else [],
    )
