"""The chosen run with every imperfection, and what each of them costs alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pairhop.analysis.support import FEWEST_RUNGS
from pairhop.execution.tasks import Call
from pairhop.experiment.band_loss import band_loss_in
from pairhop.experiment.contrast import Signature, beside, counted, most_telling
from pairhop.experiment.drive_options import playing
from pairhop.experiment.settings import DetectTable, PlanTable, PrepareTable
from pairhop.progress import Progress
from pairhop.questions.plan.calls import Signals, call, control_run, final_run, low_fidelity_call, seconds_of
from pairhop.questions.plan.choices import RANDOM_FLAWS, STATIC_FLAWS, Choice, loss_of, without
from pairhop.questions.plan.patterns import UNEVEN, against_even_control, worst_pattern
from pairhop.questions.plan.result import Cost
from pairhop.questions.plan.search import FEWEST_RUNS, Search
from pairhop.questions.prepare.result import PrepareRecord
from pairhop.study.barrier import has_dipoles
from pairhop.study.fields import MOST_SHOTS
from pairhop.study.problem import Problem

_RUNS = (FEWEST_RUNS, 200)  # noisy ones, in one ensemble
_ENOUGH_ALONE = 8  # with fewer runs for a flaw, a shorter ladder tells more
_READOUT = "readout"
_CAUSES = STATIC_FLAWS | RANDOM_FLAWS | {_READOUT: "the interactions during the readout"}
_DRIVE = "the drive's finite period"


@dataclass(frozen=True)
class Performance:
    """Where the ``run`` is under H_eff, the ``signatures`` are corrected to the true drive, as is the ``parity``.

    It is ``hopeless`` if one static flaw alone leaves no signal.
    """

    run: PrepareRecord
    signatures: list[Signature]
    budget: list[Cost]
    parity: float | None
    problem: Problem
    hopeless: bool
    read: list[str]
    notes: list[str]
    seed: int | None


def _cost(cause: str, flawed: Signals, ideal: Signals) -> Cost:
    with_it, best = most_telling(flawed.signatures), most_telling(ideal.signatures)
    if not (with_it and with_it.shots and best and best.shots):
        return Cost(cause, None)
    return Cost(cause, with_it.shots / best.shots, (with_it.shots_error or 0) / best.shots)


def _own_costs(flaws: list[str], ideal: Signals, flawed: list[Signals]) -> list[Cost]:
    if not most_telling(ideal.signatures):
        return []
    return [_cost(_CAUSES[flaw], one, ideal) for flaw, one in zip(flaws, flawed, strict=True)]


def costliest_first(budget: list[Cost]) -> list[Cost]:
    return sorted(budget, key=lambda cost: -(cost.factor or math.inf))


def counted_costs(search: Search, choice: Choice) -> list[Cost]:
    """These only throw shots away."""
    problem = search.problem
    shares = {
        "the loss of atoms": math.exp(-loss_of(problem) * choice.duration),
        "the atoms that are missing from the start": 1 - problem.tables.imperfections.loading_error,
        "the atoms that the imaging misses": problem.table(DetectTable).efficiency,
        "the loss to higher bands": 1 - band_loss_in(playing(problem, choice.option), choice.duration),
    }
    kept = {cause: share**choice.particles for cause, share in shares.items() if share < 1}
    return [Cost(cause, 1 / share if share > 1e-100 else None) for cause, share in kept.items()]


def _under_the_drive(
    signatures: list[Signature], driven: Signals, plain: Signals, kept: float, no_jump: float
) -> list[Signature]:
    """The runs without jumps change as the clean one does. What the others do is taken as an error."""
    shifted = []
    for one, new, old in zip(signatures, driven.signatures, plain.signatures, strict=True):
        shift = new.seen - old.seen
        seen, error = one.seen + no_jump * shift, one.seen_error + (1 - no_jump) * abs(shift)
        shifted.append(
            counted(
                replace(
                    one, value=one.value + no_jump * (new.value - old.value), seen=seen, seen_error=error
                ),
                kept,
            )
        )
    return shifted


def _true_drive(search: Search, choice: Choice) -> tuple[Choice | None, list[Call[Any]]]:
    """The ladder on which it can be afforded, and the clean run there under it and under H_eff."""
    for ladder in (choice, search.stand_in(choice)):
        driven, plain = (
            without(search.run_of(ladder, kind), list(RANDOM_FLAWS)) for kind in ("driven", "effective")
        )
        if seconds_of(driven) < search.effort / 5:
            return ladder, [low_fidelity_call(driven), low_fidelity_call(plain, substeps=2)]
    return None, []


def _alone(search: Search, choice: Choice, flaws: list[str]) -> tuple[Choice, list[Call[Any]]]:
    """The ladder on which it can be afforded; and there the ideal run, and then one for each flaw."""
    random = sum(flaw in RANDOM_FLAWS for flaw in flaws)
    # The stand-in takes as long, since most flaws act all the while.
    for ladder in (choice, replace(search.stand_in(choice), duration=choice.duration)):
        run = search.run_of(ladder)
        runs = int((search.effort / 8 / seconds_of(run) - len(flaws) - 1) / max(random, 1))
        if runs >= _ENOUGH_ALONE * bool(random):
            break
    runs = int(np.clip(runs, *_RUNS))

    def with_only(flaw: str | None) -> Problem:
        alone = without(run, [f for f in [*flaws, *UNEVEN] if f not in (flaw, _READOUT)])
        return alone if flaw == _READOUT else alone.with_values({("drive", "rise_time"): None})

    return ladder, [
        low_fidelity_call(with_only(flaw), runs * (flaw in RANDOM_FLAWS)) for flaw in [None, *flaws]
    ]


def simulated_shots(search: Search, choice: Choice) -> int:
    """From which the plan draws the sets that it tests. None are needed on a ladder that is too short for any order."""
    return min(search.problem.table(PlanTable).max_shots, MOST_SHOTS) * (choice.rungs >= FEWEST_RUNGS)


def _final(search: Search, choice: Choice, *, noisy: bool) -> tuple[Problem, list[Call[Any]]]:
    """With its number of runs; and the calls of it and of its control."""
    seconds = seconds_of(run := search.final_run(choice))
    runs = int(run.table(PrepareTable).runs or np.clip(search.effort / 5 / seconds, *_RUNS))
    # Without noise, they are only those that lose an atom.
    run = run.with_values({("prepare", "runs"): runs if noisy else FEWEST_RUNS})
    seconds, shots = seconds * (2 + runs * noisy), {("prepare", "shots"): simulated_shots(search, choice)}
    return run, [
        call(final_run, 1.1 * seconds, run.with_values(shots)),
        call(control_run, seconds, run, runs),
    ]


def performance(search: Search, choice: Choice, progress: Progress) -> Performance:
    given, (patterning, progress) = search.problem.tables.imperfections, progress.split([1, 6])
    flaws = [flaw for flaw in STATIC_FLAWS | RANDOM_FLAWS if flaw not in UNEVEN and getattr(given, flaw)]
    flaws += [_READOUT] * has_dipoles(search.problem.tables)
    uneven = worst_pattern(search, choice, patterning)
    if uneven:
        search = replace(search, seed=uneven.seed)
    notes = uneven.notes if uneven else []
    problem, whole = _final(search, choice, noisy=any(flaw in RANDOM_FLAWS for flaw in flaws))
    (driven, drive_calls), (budgeted, alone) = _true_drive(search, choice), _alone(search, choice, flaws)
    first, control, *others = search.computed(
        [*whole, *drive_calls, *alone], "running the experiment", progress
    )
    run, pair, (ideal, *flawed) = first.prepared, others[: len(drive_calls)], others[len(drive_calls) :]
    budget = _own_costs(flaws, ideal, flawed)
    static = [cost for flaw, cost in zip(flaws, budget, strict=False) if flaw in STATIC_FLAWS]
    hopeless = any(cost.factor is None for cost in static + (uneven.costs if uneven else []))
    if budget and budgeted != choice:
        how = f"on {budgeted.rungs} rungs" if budgeted.rungs != choice.rungs else "for a plainer ramp"
        notes.append(f"Within the time_budget, each flaw's own cost was found {how}.")
    if pair and most_telling(pair[1].signatures):
        budget.append(_cost(_DRIVE, pair[0], pair[1]))
    budget = costliest_first(budget + counted_costs(search, choice) + (uneven.costs if uneven else []))
    (kept, no_jump), signatures = search.kept(choice), []
    if run.signatures and control.signatures:
        signatures = beside(run.signatures, control.signatures, kept)
    notes += [note for note in run.notes if not (driven and note in first.expansion_notes)]
    parity = pair[0].parity if pair else None
    if run.dynamics == "driven":
        notes += (
            [f"The parity without noise is that of {driven.rungs} rungs."]
            if driven and driven != choice
            else []
        )
    elif driven == choice:
        signatures = signatures and _under_the_drive(signatures, pair[0], pair[1], kept, no_jump)
    else:
        where = f"on {driven.rungs} rungs only" if driven else "nowhere"
        notes.append(
            f"The signals are those under H_eff: within the time_budget, the true drive, which gives the parity, "
            f"was played {where}."
        )
    if uneven and signatures:
        signatures = against_even_control(signatures, [no_jump * loss for loss in uneven.weakening], kept)
    return Performance(run, signatures, budget, parity, problem, hopeless, first.read, notes, search.seed)
