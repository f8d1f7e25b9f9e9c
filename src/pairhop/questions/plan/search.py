"""The interaction, the filling, the length, the ramp and the drive that need the fewest shots, one after the other.

The search leaves out the disorder, which the lab does not know. For the random flaws it counts only the runs that
they spare.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from pairhop.algorithms.store import Store
from pairhop.analysis.protection import ramp_time
from pairhop.analysis.support import FEWEST_RUNGS
from pairhop.cluster.calls import Cluster
from pairhop.errors import InputError
from pairhop.execution.tasks import Cache, Call, cached_map
from pairhop.experiment.band_loss import with_band_losses
from pairhop.experiment.contrast import least_shots, most_telling
from pairhop.experiment.controls import SHAPING
from pairhop.experiment.drive_options import LONGEST_LADDER, Option, playing, simplest_of_best
from pairhop.experiment.noise import Noise
from pairhop.experiment.optimization import TRIALS
from pairhop.experiment.ramps import DEFAULT_DEPTH
from pairhop.experiment.settings import DetectTable, PlanTable, PrepareTable
from pairhop.experiment.starts import centred_wells, well_count
from pairhop.progress import Progress, silent
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.plan import calls
from pairhop.questions.plan.calls import seconds_of
from pairhop.questions.plan.choices import (
    RANDOM_FLAWS,
    STATIC_FLAWS,
    Choice,
    loss_of,
    on_ladder_of,
    run_of,
    without,
)
from pairhop.questions.plan.estimate import breaking_of, mode_size
from pairhop.questions.plan.result import Trial
from pairhop.questions.prepare.setup import is_exact
from pairhop.resources import using_threads
from pairhop.study.keys import Place
from pairhop.study.ladder import given_rungs, has_own_length, interaction_of
from pairhop.study.problem import Problem
from pairhop.study.sizes import filling_of, size_of

_FILLINGS = (Fraction(1, 2), Fraction(1, 3))
_WEAKER, _ROUNDS = 0.15, 3  # in hoppings: the step between attractions; and how many pairs are tried
_SHORTEST = 8  # rungs: on fewer, no string lies in the bulk
_DURATIONS = (1.0, 0.5, 2.0, 4.0)  # in the usual ramp times
_RUNS = 25  # that the effort must pay for, of the ladder that is chosen
_BOND_DIMS = (96, 72, 48)  # the chosen run takes the first that it can afford, and all others the last
_FINAL_RUNS = (8, 16)  # the same at that χ, without and with noise
_BULK_SECONDS = 15.0
FEWEST_PATTERNS, FEWEST_RUNS = 3, 4  # of the disorder, and of an ensemble
USUAL_EFFORT = 600.0
_AS_CHEAP = 2.0
_AS_FEW = 1.15  # shots this close are no reason for a drive that keeps the parity worse


def plays_flux(problem: Problem) -> bool:
    depth, apparatus = problem.table(PrepareTable).depth or DEFAULT_DEPTH, problem.table(PlanTable)
    return apparatus.sign_flip and depth <= 2 * (apparatus.max_rung_hopping or 0)


@dataclass
class Search:
    """``effort`` is in modelled seconds of one core. ``bulks`` are the infinite ladders that were tried."""

    problem: Problem
    options: list[Option]
    effort: float
    cluster: Cluster
    cache: Cache
    trials: list[Trial] = field(default_factory=list)
    bulks: dict[tuple[Fraction, float], GapRecord | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    seed: int | None = None
    tries_weaker: bool = True

    def computed(self, wanted: Sequence[Call[Any]], label: str, progress: Progress) -> list[Any]:
        return cached_map(wanted, self.cache, self.cluster, progress, label)

    def run_of(self, choice: Choice, dynamics: str = "effective", bond_dim: int = _BOND_DIMS[-1]) -> Problem:
        values: dict[Place, object] = {} if self.seed is None else {("", "seed"): self.seed}
        if not (
            is_exact(self.problem, choice.rungs, choice.particles) or self.problem.values.solver.bond_dim
        ):
            values["solver", "bond_dim"] = bond_dim
        return run_of(self.problem, choice, dynamics).with_values(values)

    def final_run(self, choice: Choice) -> Problem:
        """Under the true drive, unless that is dear and costs far more than H_eff."""
        driven, plain = (
            [self.run_of(choice, kind, dim) for dim in _BOND_DIMS] for kind in ("driven", "effective")
        )
        runs = _FINAL_RUNS[any(getattr(self.problem.tables.imperfections, flaw) for flaw in RANDOM_FLAWS)]
        cheap = seconds_of(driven[-1]) <= max(self.effort / runs, _AS_CHEAP * seconds_of(plain[-1]))
        problems = driven if cheap else plain
        return next((one for one in problems if runs * seconds_of(one) <= self.effort), problems[-1])

    def _known(self, choice: Choice) -> Problem:
        return without(self.run_of(choice), ["disorder", *RANDOM_FLAWS])

    def kept(self, choice: Choice) -> tuple[float, float]:
        """The share of the shots that show every atom, and of those that have no jump."""
        lossy = playing(self.problem, choice.option).with_values(
            {("imperfections", "loss"): loss_of(self.problem)}
        )
        flaws = with_band_losses(lossy).tables.imperfections
        noise = Noise(flaws, 2 * choice.rungs, choice.particles, choice.duration)
        return noise.survival * self.problem.table(DetectTable).efficiency ** choice.particles, noise.no_jump

    def is_hopeless(self, choice: Choice) -> bool:
        """Whether so many shots are thrown away that no signal would do."""
        return least_shots(self.kept(choice)[0]) > self.problem.table(PlanTable).max_shots

    def least_effort(self, choice: Choice) -> float:
        """Of one low-fidelity run, the patterns of disorder, and the final run and control with their references."""
        flaws = self.problem.tables.imperfections
        runs = 2 + FEWEST_RUNS * any(getattr(flaws, flaw) for flaw in RANDOM_FLAWS)
        return seconds_of(self.run_of(choice)) * (1 + FEWEST_PATTERNS * bool(flaws.disorder) + 2 * runs)

    def is_too_slow(self, choice: Choice) -> bool:
        """A small budget is overrun rather than spent on nothing."""
        return self.least_effort(choice) > max(self.effort, USUAL_EFFORT)

    def is_simulated(self, choice: Choice) -> bool:
        return not self.is_hopeless(choice) and not self.is_too_slow(choice)

    def stays_ordered(self, choice: Choice, progress: Progress) -> bool:
        """Filled rungs have no order to keep."""
        if choice.start == "filled-rungs":
            return False
        (found,) = self.computed(
            [calls.low_fidelity_call(self._known(choice))], "the start's order", progress
        )
        return bool(found.ordered)

    def _scored(self, choices: list[Choice], text: str, progress: Progress) -> list[tuple[float, Choice]]:
        if not any(map(self.is_simulated, choices)):
            return [(least_shots(self.kept(choice)[0]), choice) for choice in choices]
        found = self.computed([calls.low_fidelity_call(self._known(c)) for c in choices], text, progress)
        scored = []
        for choice, one in zip(choices, found, strict=True):
            best, (kept, no_jump) = None if one.ordered else most_telling(one.signatures), self.kept(choice)
            shots = (best.shots or 0) / max(kept * no_jump**2, 1e-100) if best else math.inf
            scored.append((shots, choice))
            if (trial := Trial.of(choice, shots)) not in self.trials:
                self.trials.append(trial)
        return scored

    def _best(self, choices: list[Choice], text: str, progress: Progress) -> Choice:
        shots, choice = min(self._scored(choices, text, progress), key=lambda pair: pair[0])
        if shots < math.inf:
            progress.estimate("shots", float(f"{shots:.2g}"))
        return choice

    def _fillings(self) -> list[Fraction]:
        model, rungs = self.problem.tables.model, given_rungs(self.problem.tables)
        if model.filling or model.particles is not None:
            return [
                Fraction(size_of(self.problem.tables, 0)[1], 2 * rungs)
                if rungs
                else filling_of(self.problem.tables)
            ]
        fitting = [filling for filling in _FILLINGS if not rungs or (2 * rungs * filling).denominator == 1]
        return sorted(fitting, key=lambda filling: 2 * (rungs or 0) * filling % 2)[
            : 1 if rungs and rungs % 2 else 2
        ]

    def _flawless(self, option: Option, filling: Fraction, interaction: float) -> Problem:
        choice = Choice(option, interaction, filling.denominator, 2 * filling.numerator)
        infinite = run_of(self.problem, choice).with_values(
            {("model", "rungs"): None, ("model", "particles"): None}
        )
        return without(infinite, STATIC_FLAWS)

    def _solve_bulks(self, option: Option, progress: Progress) -> None:
        """The gap grows with the attraction until the ladder separates. So weaker ones are tried only past that."""
        strongest, fillings = interaction_of(self.problem.tables), self._fillings()
        for turn, part in enumerate(progress.split([4, *[1] * (_ROUNDS - 1)])):
            steps = [2 * turn - 1, 2 * turn] if turn else [0]
            points = [(filling, strongest + _WEAKER * step) for filling in fillings for step in steps]
            points = [point for point in points if self.tries_weaker or point[1] == strongest]
            wanted = [
                calls.call(calls.bulk, _BULK_SECONDS, self._flawless(option, *point)) for point in points
            ]
            for point, found in zip(points, self.computed(wanted, "the infinite ladder", part), strict=True):
                self.problem.reading.read.update(found.read)
                self.bulks[point] = found.gap
            phases = {
                filling: [b and b.phase for (f, _), b in self.bulks.items() if f == filling]
                for filling in fillings
            }
            fillings = [
                f for f, seen in phases.items() if "topological" not in seen and "phase-separated" in seen
            ]

    def bulk(self, choice: Choice) -> GapRecord | None:
        return self.bulks[choice.filling, choice.interaction]

    def _length(self, filling: Fraction, interaction: float, least: int = _SHORTEST) -> int:
        """The shortest that holds the two modes side by side."""
        needed = min(max(2 * (mode_size(self.bulks[filling, interaction]) or 0), least), LONGEST_LADDER)
        return given_rungs(self.problem.tables) or filling.denominator * math.ceil(
            needed / filling.denominator
        )

    def _sized(self, choice: Choice, rungs: int, factor: float = 1.0) -> Choice | None:
        """With the user's own wells and duration, if they gave any. None if the start does not suit."""
        table, particles = self.problem.table(PrepareTable), int(2 * rungs * choice.filling)
        if not (count := well_count(choice.start, rungs, particles)):
            return None
        duration = table.duration[0] if table.duration else factor * ramp_time(rungs)
        own = rungs == given_rungs(self.problem.tables)
        wells = (own and table.wells) or centred_wells(rungs, count)
        return replace(
            choice,
            rungs=rungs,
            particles=particles,
            duration=duration,
            wells=wells,
            shapes={name: getattr(table, name) for name in SHAPING},
        )

    def _affordable(self, choice: Choice) -> bool:
        return _RUNS * seconds_of(self.run_of(choice)) <= self.effort

    def stand_in(self, choice: Choice) -> Choice:
        """A short ladder of the same kind, where this one is too slow to compare many of."""
        stride = choice.filling.denominator
        short = self._sized(choice, min(stride * math.ceil(_SHORTEST / stride), choice.rungs))
        return choice if not short or has_own_length(self.problem.values) else short

    def _comparable(self, choices: list[Choice]) -> list[Choice]:
        """Themselves if that is affordable; or else with their quickest ramps; or else their stand-ins."""
        quickest = [self._sized(choice, choice.rungs, min(_DURATIONS)) or choice for choice in choices]
        for some, share in ((choices, 1 / 12), (quickest, 1 / 6)):
            if sum(seconds_of(self.run_of(choice)) for choice in some) <= share * self.effort:
                return some
        return list(map(self.stand_in, choices))

    def _starts(self) -> list[str]:
        table = self.problem.table(PrepareTable)
        if table.start or table.wells:
            return [table.start or "filled-rungs"]
        return ["filled-rungs", *["flux"] * plays_flux(self.problem)]

    def _ladders(self, option: Option) -> list[Choice]:
        """The shortest whose modes fit, among the topological ones; failing those, whatever comes closest.

        Each filling has its strongest attraction, and so its largest gap.
        """

        def rank(point: tuple[Fraction, float]) -> tuple[int, int]:
            bulk, rungs = self.bulks[point], self._length(*point, FEWEST_RUNGS)
            fits = 2 * (mode_size(bulk) or 0) <= rungs
            kind = {"topological": 1 - fits, "unresolved": 2}.get(bulk.phase if bulk else "unresolved", 3)
            return kind, rungs * (not kind)

        points = [point for point in self.bulks if rank(point) == min(map(rank, self.bulks))]
        points = list({filling: (filling, interaction) for filling, interaction in points[::-1]}.values())[
            ::-1
        ]
        points = points[:1] if rank(points[0])[0] == 3 else points
        for starts in (self._starts(), ["bonding"]):
            found = [
                self._sized(
                    Choice(option, interaction, filling.denominator, 2 * filling.numerator, start=start),
                    self._length(filling, interaction),
                )
                for filling, interaction in points
                for start in starts
            ]
            if any(found):
                return [choice for choice in found if choice]
        raise InputError("No start suits this number of fermions. Give an even one.")

    def _most_rungs(self, choice: Choice) -> float:
        """Of a ladder whose ramp tolerates the splitting of the modes by the flaws."""
        problem = playing(on_ladder_of(self.problem, choice), choice.option)
        with using_threads(1):
            found = breaking_of(problem, self.bulk(choice), choice.rungs, silent, Store())
        if not found or found.longest_ladder is None:
            return math.inf
        return max(found.longest_ladder, choice.rungs) if found.is_tolerable else 0

    def _with_length(self, choice: Choice, progress: Progress) -> Choice:
        """Long enough for every claim, if the flaws and the effort allow. A longer ladder is only harder to prepare."""
        rungs = self._length(choice.filling, choice.interaction, FEWEST_RUNGS)
        longer = self._sized(choice, rungs, min(_DURATIONS))
        if rungs > choice.rungs and (
            not longer or self.is_too_slow(longer) or rungs > self._most_rungs(choice)
        ):
            rungs = choice.rungs
        ramps = [one for factor in sorted(_DURATIONS) if (one := self._sized(choice, rungs, factor))]
        chosen, spent = list[Choice](), 0.0
        for one in ramps:
            spent += seconds_of(self.run_of(one))
            if chosen and (not self._affordable(one) or spent > self.effort / 6):
                break
            chosen.append(one)
        best = self._best(chosen, "comparing ramp times", progress)
        if best == chosen[-1] != ramps[-1] and self.is_simulated(best):
            self.notes.append(
                "The slowest ramp within the time_budget is the best. A slower one may need fewer shots."
            )
        return best

    def _with_drive(self, choice: Choice, progress: Progress) -> Choice:
        """Among those that keep the parity through the ramp, if any does."""
        options = [o for o in self.options if (o.parity_lifetime or 0) >= choice.duration] or [choice.option]
        if len(options) == 1:
            return replace(choice, option=options[0])
        choices = self._comparable([replace(choice, option=option) for option in options])
        scored = self._scored(choices, "comparing the drives' signals", progress)
        fewest = min(shots for shots, _ in scored)
        return replace(
            choice, option=simplest_of_best([c.option for shots, c in scored if shots <= _AS_FEW * fewest])
        )

    def _with_shape(self, choice: Choice, progress: Progress) -> Choice:
        run, (first, last) = self._known(choice), progress.split([5, 1])
        trials = min(int(self.effort / 8 / seconds_of(run) / 2), TRIALS)
        if (
            trials < 4
            or not self.is_simulated(choice)
            or any(choice.shapes.values())
            or "depth" in self.problem.table(PrepareTable).ramps
        ):
            return choice
        (found,) = self.computed([calls.call(calls.shaped_ramp, 1.0, run, trials)], "shaping the ramp", first)
        return self._best(
            [choice, replace(choice, shapes={name: getattr(found, name) for name in SHAPING})],
            "trying that shape",
            last,
        )

    def ladder(self, progress: Progress) -> Choice:
        """The interaction, the filling and the start."""
        bulks, ladders = progress.split([1, 1])
        option = simplest_of_best(self.options)
        self._solve_bulks(option, bulks)
        choices = self._ladders(option)
        if len(choices) > 1:
            choices = [choice for choice in choices if self._most_rungs(choice)] or choices
        if len(choices) > 1:
            short = self._comparable(choices)
            choices = [choices[short.index(self._best(short, "comparing fillings and starts", ladders))]]
        return choices[0]

    def run_on(self, ladder: Choice, progress: Progress) -> Choice:
        """The length, the ramp's time, the drive and the ramp's shape."""
        lengths, drives, shapes = progress.split([3, 1, 2])
        return self._with_shape(self._with_drive(self._with_length(ladder, lengths), drives), shapes)
