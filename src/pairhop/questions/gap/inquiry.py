"""The series goes on until its verdict is safe, checking on the way that the ladder stays uniform."""

import math
import time
from fractions import Fraction
from functools import partial

import numpy as np

from pairhop.algorithms.ground_state.infinite import require_infinite_ladder
from pairhop.analysis.convexity import Bound
from pairhop.analysis.series import extrapolated_gap, is_rigid
from pairhop.analysis.verdict import Verdict, judge, splits_into_walls
from pairhop.errors import InputError
from pairhop.execution.costs import series_seconds
from pairhop.mps.infinite.search import Ansatz
from pairhop.operators.other_symmetries import may_flip_otherwise
from pairhop.operators.scales import local_strength
from pairhop.operators.symmetries import parity_breaking
from pairhop.progress import Progress
from pairhop.questions.gap.excitations import PRECISION
from pairhop.questions.gap.schedule import USUAL_STEPS, Schedule
from pairhop.questions.gap.separation import Coexistence, Convexity
from pairhop.questions.gap.series import BondSeries
from pairhop.questions.gap.structure import structure_of
from pairhop.questions.gap.walls import WallGap, wall_gap

_WEAK_BREAKING = 0.5  # in hoppings, summed over the terms that touch a rung
_UNTESTED = 3e-3  # in hoppings: the error of a first step's energy, at least
_POOREST = 0.01  # in hoppings: the error of a state that is not at rest, whose variance says nothing
_PURE_END = 0.9  # of the string's end on one rung, that is pseudospin
_SURE_TIE = 1e-4  # in hoppings: a rougher one may yet turn out to be none
_MOST_GROWTH = 5.0  # of the time, when χ doubles: more than this was a step's own bad luck
_LATE = "its time budget"
_EXACT = 3e-9  # in hoppings: larger bonds would hold noise
_WALLS_DIM, _WALLS_ERROR = (
    20,
    2e-4,
)  # the least χ, and the most error of its energy in hoppings, for a stretch
_SURVEY = 1.2  # the search of the whole zone adds this much to the last step


class Inquiry:
    """``ended_by`` says why an automatic series stopped short of what was wanted."""

    def __init__(self, series: BondSeries, schedule: Schedule, progress: Progress) -> None:
        self.series, self.schedule, self.progress = series, schedule, progress
        self.structure = structure_of(series.hamiltonian, series.filling)
        self.walls: WallGap | None = None
        self.coexistence: Coexistence | None = None
        self.ended_by = ""
        self._begun = time.monotonic()
        self._convexity: Convexity | None = None

    def _spent(self) -> float:
        """Steps that came from a checkpoint count as what they took, so that a resumed run ends alike."""
        return max(time.monotonic() - self._begun, sum(self.series.seconds))

    @property
    def _at_boundary(self) -> bool:
        return bool(self.coexistence and self.coexistence.tie_within is not None)

    def _is_met(self) -> bool:
        if self.coexistence and (self.coexistence.tie_within or 0) > _SURE_TIE * self.series.scale:
            return False
        return self.schedule.is_met(self.verdict(), self.series.scale, at_boundary=self._at_boundary)

    def _other_symmetry(self) -> bool:
        """Weak terms leave the nearest parity the one that matters."""
        hamiltonian, last = self.series.hamiltonian, self.series.points[-1]
        near, size = last.parities[-1], np.linalg.norm(last.end_pseudospin)
        if near.conserved or size < _PURE_END:
            return False
        weak = (
            local_strength(parity_breaking(hamiltonian, np.array(near.axis)))
            < _WEAK_BREAKING * self.series.scale
        )
        return not weak and may_flip_otherwise(hamiltonian, np.array(last.end_pseudospin) / size)

    def verdict(self) -> Verdict:
        series = self.series
        walls = (self.walls.gap, self.walls.error) if self.walls else None
        return judge(
            series.points,
            self.structure,
            PRECISION * series.scale,
            wall_gap=walls,
            other_symmetry=self._other_symmetry(),
            at_boundary=self._at_boundary,
            narrow=self.schedule.is_narrow,
        )

    def _follow_walls(self) -> None:
        series = self.series
        if self.walls or self.structure.free or not splits_into_walls(series.points, self.structure):
            return
        # An ordered state needs little χ, and a stretch costs its cube.
        recent = series.trials[-USUAL_STEPS:]
        rough = recent[0].energy > recent[-1].energy + _WALLS_ERROR * series.scale
        trial = recent[rough or series.steps[-USUAL_STEPS].max_dim < _WALLS_DIM]
        find = partial(
            wall_gap,
            trial,
            series.seed,
            self.progress,
            rigid=is_rigid(series.points),
            wanted=self.schedule.wanted(series.points[-1].gap, series.scale),
            until=self._deadline() if self.schedule.automatic else 0.0,
        )
        name = f"walls {trial.ground.state.bond_dim} {self.schedule.precision} {self.schedule.seconds}"
        self.walls = series.checkpoint.remembered(name, WallGap, find)

    def _separates(self) -> bool:
        series = self.series
        if self.structure.free or len(self.schedule.steps) == 1:
            return False
        if not self._convexity:
            ansatz = Ansatz(series.descent.unconstrained)
            self._convexity = Convexity(
                series.hamiltonian, series.filling, ansatz, series.seed, self.progress, series.checkpoint
            )
        last = series.trials[-1]
        # Near the boundary the variance understates the error, and the gain of the last step does not.
        gain = (
            abs(series.trials[-2].energy - last.energy)
            if len(series.trials) > 1
            else _UNTESTED * series.scale
        )
        at_rest = last.ground.convergence.converged
        uniform = Bound(last.energy, max(gain, last.error) if at_rest else _POOREST * series.scale)
        if len(series.points) >= min(USUAL_STEPS, len(self.schedule.steps)):
            self.coexistence = self._convexity.against(uniform, series.points[-1])
        else:
            self.coexistence = self._convexity.below(uniform, at_rest=at_rest)
        return bool(self.coexistence and not self._at_boundary)

    def _forecast(self, bond_dim: int) -> float:
        return series_seconds([bond_dim], self.series.hamiltonian, self.series.filling)

    def _deadline(self) -> float:
        """On the clock. Only a budget that the user gave can end a series before it could have a verdict."""
        schedule, done = self.schedule, len(self.series.steps)
        binding = schedule.automatic and done >= (1 if schedule.seconds else USUAL_STEPS)
        return time.monotonic() + schedule.budget - self._spent() if binding else math.inf

    def _obstacle(self) -> str:
        """What keeps an automatic series from its next step."""
        series, schedule = self.series, self.schedule
        done, seconds = len(series.steps), series.seconds
        if done == len(schedule.steps):
            return "its largest bond dimension"
        if done >= USUAL_STEPS and series.trials[-1].error < _EXACT * series.scale:
            return "the rounding of its state"
        try:
            require_infinite_ladder(series.hamiltonian, series.filling, schedule.steps[done].max_dim)
        except InputError:
            return "the memory"
        before, after = (self._forecast(step.max_dim) for step in schedule.steps[done - 1 : done + 1])
        growth = max(after / before, min(seconds[-1] / max(seconds[-2:][0], 1e-3), _MOST_GROWTH))
        return _LATE if time.monotonic() + _SURVEY * growth * seconds[-1] > self._deadline() else ""

    def _is_over(self) -> bool:
        series = self.series
        if not self.schedule.automatic:
            return len(series.steps) == len(self.schedule.steps)
        self._follow_walls()
        verdict = self.verdict()
        # More χ does nothing for the walls' gap.
        if self.walls and verdict.phase == "trivial" and verdict.gap == self.walls.gap:
            self.ended_by = "" if self._is_met() else _LATE
            return True
        if self._is_met():
            series.survey(automatic=True)
            if self._is_met():
                return True
        self.ended_by = self._obstacle()
        return bool(self.ended_by)

    def energies(self) -> dict[Fraction, Bound]:
        """At every filling that was tried."""
        series, known = self.series, self._convexity.known if self._convexity else {}
        last, coupling = series.points[-1], series.trials[-1].ansatz.basis.mpo.largest_coupling
        own = Bound(last.energy_per_rung, min(last.variance / coupling, _POOREST * series.scale))
        return dict(sorted((known | {series.filling: own}).items()))

    def run(self) -> None:
        series = self.series
        series.begin(self.schedule.steps[0], self.progress)
        if self.schedule.automatic and series.checkpoint.remembered(
            "needs little", bool, series.needs_little
        ):
            self.schedule = self.schedule.halved()
        schedule = self.schedule
        parts = self.progress.split([self._forecast(dim) for dim in schedule.expected_dims])
        for number, truncation in enumerate(schedule.steps, 1):
            stage = f"step {number}" if schedule.automatic else f"step {number} of {len(schedule.steps)}"
            if not series.advance(truncation, stage, parts[:number][-1], self._deadline()):
                self.ended_by = _LATE
                break
            self.progress.estimate(
                "gap", *extrapolated_gap(series.points, PRECISION * series.scale), energy=True
            )
            if self._separates():
                return
            if self._is_over():
                break
        series.survey(automatic=schedule.automatic)
        self._follow_walls()
