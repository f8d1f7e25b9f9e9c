"""From the runs of one ramp to its result: the clean run with its twins, and the noisy ones in their strata."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from pairhop.experiment.contrast import Signature, signatures_of
from pairhop.experiment.noise import Kind, Stratum, pooled, unseen
from pairhop.experiment.outcomes import ENERGY, OWN, PARITY, SEEN, SQUARES, WEIGHT, Outcome, correlation_sizes
from pairhop.experiment.preparation import Experiment, Order
from pairhop.linalg.arrays import Array
from pairhop.progress import Progress
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.forms import UNCUT
from pairhop.states.gate_mover import remaining_share, truncation_notes
from pairhop.states.step_error import NOMINAL, TWIN, refined, stepping

NoisyRuns = Callable[[Sequence[tuple[Kind, Order]], int, Progress], list[Outcome]]
_ALIKE = ([0, 2, 3], [1, 4])  # signatures of one size, which share their largest error
_CUT_ENERGY = 8.0  # in hoppings: what is cut lies at most about two bandwidths higher
_MEANINGLESS = 0.03  # an error by the bonds that is nearly as large as a string order


@dataclass(frozen=True)
class Clean:
    """The run without noise, and the errors of its numbers by the steps and the bonds."""

    outcome: Outcome
    errors: Array
    step_error: float = 0.0
    fineness: int = NOMINAL
    heating_error: float = 0.0
    notes: list[str] = field(default_factory=list)


def _apart(first: Outcome, second: Outcome) -> Array:
    """One number's own difference can vanish by chance, so each signature gets the largest among its like."""
    apart = np.abs(np.subtract(first.numbers, second.numbers))
    for part in (apart[OWN], apart[SEEN]):
        for alike in _ALIKE:
            part[alike] = part[alike].max()
    return np.asarray(apart)


def clean_run(
    experiment: Experiment, name: str, order: Order, progress: Progress, checkpoint: Checkpoint
) -> Clean:
    rungs = experiment.start.rungs

    def run(fineness: int, part: Progress, *, narrow: bool = False) -> Outcome:
        return experiment.clean(name, order, experiment.pace(fineness, narrow=narrow), part, checkpoint)

    def difference(first: Outcome, second: Outcome) -> float:
        apart = _apart(first, second)
        sizes = np.subtract(*(correlation_sizes(np.array(one.numbers)) for one in (first, second)))
        return float(max(apart[WEIGHT], apart[PARITY], apart[ENERGY] / rungs, *apart[OWN], *np.abs(sizes)))

    if experiment.exact and experiment.driven:  # its propagators are exact
        outcome = run(NOMINAL, progress)
        return Clean(outcome, np.zeros(len(outcome.numbers)))
    rule, (first, last) = (
        stepping(experiment.pace(NOMINAL).solver, exact=experiment.exact),
        progress.split([8, 1]),
    )
    found = refined(run, difference, rule, first)
    fine, twin, notes = found.run, found.twin, found.notes
    # An error in a coupling can add up over the whole ramp.
    drift = 0.0 if experiment.driven else experiment.schedule.effective.error * order.duration
    if drift > rule.tolerance:
        notes = [*notes, "H_eff does not change smoothly along this ramp. Use dynamics = driven."]
    errors, error = found.share * _apart(fine, twin) + drift, found.error + drift
    errors[[WEIGHT, ENERGY]] = error, error * rungs
    if fine.discarded > UNCUT:
        wide, narrow = run(TWIN, last) if found.shortened else twin, run(TWIN, last, narrow=True)
        cut = _apart(wide, narrow)
        doubts = truncation_notes(max(cut[PARITY], cut[OWN][0]), max(rule.tolerance, _MEANINGLESS))
        cut *= 1.0 if doubts else remaining_share(wide.discarded, narrow.discarded)
        # The twin would overstate these two by far.
        cut[WEIGHT] = math.sqrt(fine.discarded * max(4 * fine.numbers[WEIGHT], 1))
        cut[ENERGY] = _CUT_ENERGY * fine.discarded
        errors, notes = errors + cut, notes + doubts
    heating = found.share * abs(fine.heating[0] - twin.heating[0]) if fine.heating and twin.heating else 0.0
    return Clean(fine, errors, error, found.fineness, heating, notes)


@dataclass(frozen=True)
class Pooled:
    """The means over the runs that keep every atom, with all their errors; and the snapshots of all runs."""

    clean: Clean
    numbers: Array
    errors: Array
    runs: int
    discarded: float
    converged: bool
    images: list[str]
    shots: list[str]

    @property
    def signatures(self) -> list[Signature]:
        numbers, errors = self.numbers, self.errors
        return signatures_of(numbers[OWN], errors[OWN], numbers[SEEN], errors[SEEN], numbers[SQUARES])


def orders_of(stratum: Stratum, duration: float, seed: list[int]) -> list[tuple[Kind, Order]]:
    """A run's seed does not depend on how many there are."""
    kind, runs = stratum.kind, stratum.runs
    return [
        (kind, Order(duration, [*seed, 2 + get_args(Kind).index(kind), run], (stratum.shots + run) // runs))
        for run in range(runs)
    ]


def pooled_runs(
    clean: Clean, strata: list[Stratum], outcomes: list[Outcome], rng: np.random.Generator
) -> Pooled:
    """``outcomes`` are the strata's, in their order."""
    groups, left = [], iter(outcomes)
    for stratum in strata:
        groups.append([next(left) for _ in range(stratum.runs)] or [clean.outcome])
    kept = [(s.share, group) for s, group in zip(strata, groups, strict=True) if s.kind != "short"]
    numbers, errors = pooled([(share, np.array([one.numbers for one in group])) for share, group in kept])
    errors[[WEIGHT, PARITY]] = np.maximum(errors[[WEIGHT, PARITY]], unseen(strata))
    everyone = [one for group in groups for one in group]
    images, shots = (
        [text for one in everyone for text in getattr(one, name)] for name in ("images", "shots")
    )
    order = rng.permutation(len(shots)).tolist()
    return Pooled(
        clean,
        numbers,
        errors + clean.errors,
        len(outcomes),
        sum(share * float(np.mean([one.discarded for one in group])) for share, group in kept),
        not clean.notes and all(one.converged for one in everyone),
        [images[index] for index in order],
        [shots[index] for index in order],
    )


def ensemble(
    experiment: Experiment,
    name: str,
    order: Order,
    runs: int,
    noisy: NoisyRuns,
    progress: Progress,
    checkpoint: Checkpoint,
    rough: int | None = None,
) -> Pooled:
    """``noisy`` makes the noisy runs, wherever it likes. With the fineness ``rough`` there are no twins."""
    rng = np.random.default_rng([*order.seed, 0])
    strata = experiment.noise(order.duration).strata(runs, order.shots, rng)
    orders = [one for stratum in strata for one in orders_of(stratum, order.duration, order.seed)]
    first, later = progress.split([2, len(orders)])
    own = Order(order.duration, order.seed, 0 if strata[0].runs else strata[0].shots)
    if rough:
        outcome = experiment.clean(name, own, replace(experiment.pace(rough), stops=False), first, checkpoint)
        clean = Clean(outcome, np.zeros(len(outcome.numbers)), fineness=rough)
    else:
        clean = clean_run(experiment, name, own, first, checkpoint)
    return pooled_runs(clean, strata, noisy(orders, clean.fineness, later) if orders else [], rng)
