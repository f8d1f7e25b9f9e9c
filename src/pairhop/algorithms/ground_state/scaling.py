"""Finite-entanglement scaling: the series goes on until its verdict is safe, and the ladder must stay uniform.

The correlation length takes the place of a size (Pollmann et al., Phys. Rev. Lett. 102, 255701).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np

from pairhop.algorithms.excitations.bands import BandShape
from pairhop.algorithms.excitations.domain_walls import WallGap, wall_gap
from pairhop.algorithms.excitations.parity_wall import ParityWall, ParityWalls
from pairhop.algorithms.ground_state.infinite import require_infinite_ladder
from pairhop.algorithms.ground_state.schedule import USUAL_STEPS, Schedule
from pairhop.algorithms.ground_state.separation import UNDERCUT, Convexity, SeparationOptions
from pairhop.algorithms.ground_state.series import BondSeries
from pairhop.analysis.convexity import Bound, Coexistence
from pairhop.analysis.series import entropy_saturates, extrapolated_gap
from pairhop.analysis.series_findings import series_findings, splits_into_walls, verdict_parity
from pairhop.analysis.structure import Structure
from pairhop.analysis.verdict import Findings, Signs, Verdict, decide
from pairhop.console import with_error
from pairhop.errors import InputError
from pairhop.progress import Progress

Limit = Literal["its time budget", "its largest bond dimension", "the rounding of its state", "the memory"]


@dataclass(frozen=True)
class ScalingOptions:
    """Energies are in units of the hopping.

    Attributes
    ----------
    nearly_exact
        A start with a smaller error is so little entangled that the series begins at half its χ. At χ = 16 one band of
        fermions has 1e-5, and the paper's point 7e-4.
    exact
        Past this error of the energy, a larger χ would hold noise.
    sure_tie
        A rougher tie with other fillings may yet turn out to be none.
    walls_dim, walls_error
        The least χ, and the largest error of its energy, for the state that domain walls are put into.
    most_growth
        Of the cost when χ doubles. More than this was a step's own bad luck.
    """

    nearly_exact: float = 1e-4
    exact: float = 3e-9
    sure_tie: float = 1e-4
    walls_dim: int = 20
    walls_error: float = 2e-4
    most_growth: float = 5.0
    separation: SeparationOptions = field(default_factory=SeparationOptions)


class FiniteEntanglementScaling:
    """``ended_by`` says why an automatic series stopped early. ``forecast`` is the modelled cost of one χ.

    What other methods have found ``earlier`` counts toward the verdict. The ``parity_wall`` is solved where it could
    sharpen the gap of an automatic series, or if the user ``wants_wall``.
    """

    def __init__(
        self,
        series: BondSeries,
        structure: Structure,
        earlier: list[Findings],
        schedule: Schedule,
        forecast: Callable[[int], float],
        progress: Progress,
        *,
        wants_wall: bool = False,
    ) -> None:
        self.series, self.schedule, self.progress, self._forecast = series, schedule, progress, forecast
        self.structure, self.earlier, self.options = structure, earlier, ScalingOptions()
        self.walls: WallGap | None = None
        self.parity_wall: ParityWall | None = None
        self._wants_wall = wants_wall
        self._parity_walls: ParityWalls | None = None
        self.coexistence: Coexistence | None = None
        self.ended_by: Limit | None = None
        self._convexity: Convexity | None = None

    @property
    def _at_boundary(self) -> bool:
        return bool(self.coexistence and self.coexistence.tie_within is not None)

    @property
    def is_undercut(self) -> bool:
        return bool(self._convexity and self._convexity.is_undercut)

    def _is_met(self) -> bool:
        if (
            self.coexistence
            and (self.coexistence.tie_within or 0) > self.options.sure_tie * self.series.scale
        ):
            return False
        final = self.findings().final
        return self.schedule.is_met(
            self.verdict(), self.series.scale, final=final, at_boundary=self._at_boundary
        )

    def findings(self) -> Findings:
        """The wall between the parities gives the gap where its error is the smaller. The fermion is its check."""
        found, wall = self._fermion_findings(), self.parity_wall
        if not (wall and wall.converged and found.gap and found.gap_error and found.signs.protected):
            return found
        if (distance := abs(wall.gap - found.gap)) > wall.error + found.gap_error:
            said = "A fermion and a domain wall between the parities differ in energy. The gap's error covers both."
            return replace(found, gap_error=distance + wall.error, evidence=[*found.evidence, said])
        if wall.error >= found.gap_error:
            return found
        ratio = with_error(found.gap / wall.gap, found.gap_error / wall.gap)
        said = f"The gap is the energy of a domain wall between the two parities. A fermion costs {ratio} times that."
        return replace(found, gap=wall.gap, gap_error=wall.error, evidence=[*found.evidence, said])

    def _follow_parity_wall(self) -> None:
        series, schedule, self.parity_wall = self.series, self.schedule, None
        sharpens = schedule.automatic and not (schedule.precision and self._is_met())
        if not (self._wants_wall or sharpens) or series.numbers or self._at_boundary:
            return
        if not (self.findings().signs.protected and self.verdict().phase == "topological"):
            return
        last = series.points[-1]
        axis = last.parities[verdict_parity(series.points, self.structure)].axis
        trials = [one for one in series.trials if one.ansatz == series.trials[-1].ansatz]
        if not axis or len(trials) < USUAL_STEPS:
            return
        if not (self._parity_walls and np.allclose(self._parity_walls.axis, axis)):
            self._parity_walls = ParityWalls(np.array(axis), series.options.excitations)
        shape = BandShape.of(series.hamiltonian, max(last.gap, series.precision))
        find = partial(self._parity_walls.above, trials, shape, self.progress.between(1, 1))
        name = f"parity wall {[one.ground.state.bond_dim for one in trials]} {last.energy_per_rung!r}"
        self.parity_wall = series.store.remembered(name, ParityWall, find)

    def _fermion_findings(self) -> Findings:
        series, mixture = self.series, self.coexistence
        if mixture and not self._at_boundary:
            return Findings("MPS", Signs(uniform=False), [])
        if self.is_undercut:
            return Findings("MPS", Signs(), [UNDERCUT], final=True)
        walls = (self.walls.gap, self.walls.error) if self.walls else None
        return series_findings(
            series.points,
            self.structure,
            series.precision,
            wall_gap=walls,
            at_boundary=self._at_boundary,
            narrow=self.schedule.is_narrow,
        )

    def verdict(self) -> Verdict:
        """Exact bands need no second opinion."""
        exact = [one for one in self.earlier if one.method == "bands"]
        return decide(exact or [*self.earlier, self.findings()])

    def _follow_walls(self) -> None:
        series = self.series
        if self.walls or self.structure.free or not splits_into_walls(series.points, self.structure):
            return
        # An ordered state needs little χ, and a stretch costs its cube.
        recent, gapped = series.trials[-USUAL_STEPS:], entropy_saturates(series.points)
        rough = recent[0].energy > recent[-1].energy + self.options.walls_error * series.scale
        place = int(rough or series.steps[-USUAL_STEPS].max_dim < self.options.walls_dim) - len(recent)
        trial = recent[place]
        find = partial(
            wall_gap,
            trial,
            series.options.seed,
            series.options.walls,
            self.progress,
            gapped=gapped,
            wanted=self.schedule.wanted(series.points[-1].gap, series.scale),
            products=(self._budget() - sum(series.seconds))
            / max(series.product_seconds(trial.ground.state), 1e-9),
        )
        name = f"walls {trial.ground.state.bond_dim} {self.schedule.precision} {self._budget():g}"
        walls = series.store.remembered(name, WallGap, find)
        # Beside a gapless mode, the finite χ of the state around the stretch raises every gap alike.
        raised = series.points[place].gap - extrapolated_gap(series.points, series.precision)[0]
        self.walls = walls if gapped else replace(walls, error=walls.error + max(raised, 0.0))

    def _separates(self, *, last_step: bool) -> bool:
        series = self.series
        if self.structure.free or len(self.schedule.steps) == 1:
            return False
        convexity = self._convexity = self._convexity or Convexity(
            series, self.options.separation, self.progress
        )
        thorough = last_step or len(series.points) >= USUAL_STEPS
        self.coexistence = convexity.against() if thorough else convexity.below()
        return bool(self.coexistence and not self._at_boundary)

    def _budget(self) -> float:
        schedule = self.schedule
        return (
            schedule.budget
            if schedule.automatic and len(self.series.steps) >= schedule.fewest_steps
            else math.inf
        )

    def _limit(self) -> Limit | None:
        """What keeps an automatic series from its next step."""
        series, schedule = self.series, self.schedule
        done, seconds = len(series.steps), series.seconds
        if done == len(schedule.steps):
            return "its largest bond dimension"
        if done >= USUAL_STEPS and series.trials[-1].error < self.options.exact * series.scale:
            return "the rounding of its state"
        try:
            require_infinite_ladder(
                series.hamiltonian, series.filling, schedule.steps[done].max_dim, series.numbers
            )
        except InputError:
            return "the memory"
        before, after = (self._forecast(step.max_dim) for step in schedule.steps[done - 1 : done + 1])
        growth = max(after / before, min(seconds[-1] / max(seconds[-2:][0], 1e-3), self.options.most_growth))
        return "its time budget" if sum(seconds) + growth * seconds[-1] > self._budget() else None

    def _is_over(self) -> bool:
        if not self.schedule.automatic:
            return len(self.series.steps) == len(self.schedule.steps)
        verdict = self.verdict()
        # More χ does nothing for the walls' gap.
        if self._is_met() or (self.walls and verdict.phase == "trivial" and verdict.gap == self.walls.gap):
            return True
        self.ended_by = self._limit()
        return bool(self.ended_by)

    def energies(self) -> dict[Fraction, Bound]:
        """At every filling that was tried."""
        return self._convexity.energies() if self._convexity else {}

    def run(self) -> None:
        series, first = self.series, self.schedule.steps[0]
        series.begin(first, self.progress)
        if (
            self.schedule.automatic
            and series.store.remembered("first error", float, series.first_error)
            < self.options.nearly_exact * series.scale
        ):
            self.schedule = self.schedule.halved()
        schedule = self.schedule
        earlier = series.lead_up_to(schedule.steps[0], schedule.expected_dims[0])
        parts = self.progress.split(
            [self._forecast(dim) for dim in [*(t.max_dim for t in earlier), *schedule.expected_dims]]
        )
        for truncation, part in zip(earlier, parts, strict=False):
            series.advance(truncation, "a smaller χ", part, measured=False)
        for number, truncation in enumerate(schedule.steps, 1):
            label = f"step {number}" if schedule.automatic else f"step {number} of {len(schedule.steps)}"
            if not series.advance(truncation, label, parts[: len(earlier) + number][-1], self._budget()):
                self.ended_by = "its time budget"
                break
            self.progress.estimate("gap", *extrapolated_gap(series.points, series.precision), energy=True)
            if self._separates(last_step=number == len(schedule.steps)):
                return
            self._follow_walls()
            self._follow_parity_wall()
            if self._is_over():
                break
        if self.ended_by and len(series.points) == 2:  # as the series of these two would end
            self._separates(last_step=True)
