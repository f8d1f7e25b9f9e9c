"""The runs of a parity fringe: the ramp, a field on the left half of the ladder, and a plain image after each hold."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pairhop.algorithms.evolution.evolve import record_evolution
from pairhop.algorithms.evolution.integrators import Evolved
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.evolution.spans import DrivenSpan, Span, TimeSpan
from pairhop.algorithms.ground_state.edge_modes import left_pseudospin
from pairhop.algorithms.store import Store
from pairhop.analysis.fringes import Fringe, with_fit
from pairhop.drives.drive import Drive, Modulation
from pairhop.errors import InputError
from pairhop.experiment.ensembles import ErrorModel, Outcome, RunRequest
from pairhop.experiment.noise import Noise
from pairhop.experiment.preparation import Experiment
from pairhop.experiment.ramps import Schedule
from pairhop.experiment.readout import images
from pairhop.experiment.settings import DetectTable, PrepareTable
from pairhop.experiment.starts import Start, centred_wells, well_count
from pairhop.operators.operator import Operator
from pairhop.progress import Progress, silent
from pairhop.study.drive import drive_of
from pairhop.study.effective import effective_of
from pairhop.study.hamiltonian import static_hamiltonian
from pairhop.study.keys import Place
from pairhop.study.ladder import has_own_length
from pairhop.study.problem import Problem
from pairhop.wavefunctions.algebra import leg_parity

HOLDS = 9  # from 0 to one period of the modes' fringe, which is two of an atom's


def shorter_ladder(problem: Problem) -> Problem:
    """With the nearest filling, and about two thirds as many rungs. Its ramp is the same."""
    start = Start.of(problem)
    if has_own_length(problem.values) or start.rungs < 4:
        raise InputError(
            "A fringe is also run on a shorter ladder. So it needs 4 rungs, and no placed terms or site energies."
        )
    sizes = [(r, n) for r in range(2, start.rungs) for n in range(2 - start.particles % 2, 2 * r, 2)]
    density = Fraction(start.particles, start.rungs)
    rungs, particles = min(
        sizes, key=lambda s: (abs(Fraction(s[1], s[0]) - density), abs(3 * s[0] - 2 * start.rungs))
    )
    values: dict[Place, object] = {
        ("model", "rungs"): rungs,
        ("model", "particles"): particles,
        ("model", "filling"): None,
    }
    values["prepare", "wells"] = centred_wells(rungs, well_count(start.name, rungs, particles) or 0) or None
    if shape := problem.table(PrepareTable).trap_shape:
        values["prepare", "trap_shape"] = [(start.rungs / rungs) ** 2 * value for value in shape]
    return problem.with_values(values)


@dataclass(frozen=True)
class FringeExperiment(Experiment):
    """An outcome's numbers are the leg parities after each hold, and each of its images joins one of every hold."""

    @property
    def field(self) -> float:
        return self.schedule.problem.table(PrepareTable).edge_field or 0.0

    @cached_property
    def _spacing(self) -> tuple[int, float]:
        """How many spans lie between two holds, and the length of each. The true drive is played in whole periods."""
        wanted = 2 * math.tau / self.field / (HOLDS - 1)
        drive = drive_of(self.schedule.problem.tables)
        if any(
            (step.angle and abs(step.axis[0]) != 1) or step.hopping != Modulation() for step in drive.steps
        ):
            raise InputError(
                "A fringe needs a drive whose pulses are about x and leave the hopping on, like its field."
            )
        if not self.driven:
            return 1, wanted
        if drive.period > wanted:
            raise InputError("The fringe is too fast to be sampled in whole periods. Lower the edge_field.")
        return round(wanted / drive.period), drive.period

    @property
    def hold_time(self) -> float:
        """The longest."""
        return (HOLDS - 1) * math.prod(self._spacing)

    @cached_property
    def error_model(self) -> ErrorModel:
        ones = np.ones(HOLDS)
        return ErrorModel(np.zeros(HOLDS, int), ones / 2, ones == 0, ones, 2 * ones)

    def noise(self, duration: float) -> Noise:
        noise = super().noise(duration)
        return replace(noise, duration=noise.duration + self.hold_time)

    def _with_field(self, schedule: Schedule) -> Operator:
        rungs, time = self.start.rungs, schedule.duration
        field = -self.field * left_pseudospin("x", rungs)
        if self.driven:
            return static_hamiltonian(schedule.problem.tables, rungs, time) + field
        return effective_of(schedule.problem, rungs, time=time).hamiltonian + field

    def _ramp(
        self,
        schedule: Schedule,
        duration: float,
        options: EvolutionOptions,
        change: Callable[[Drive], Drive] | None = None,
    ) -> tuple[int, Callable[[int], Span]]:
        """With the holds after it."""
        (count, ramp), (each, length) = super()._ramp(schedule, duration, options, change), self._spacing
        held, end = self._with_field(schedule), self.ramp_length(duration)
        drive = drive_of(schedule.problem.tables, self.start.rungs)

        def span(number: int) -> Span:
            begins = end + (number - count) * length
            if number < count:
                return ramp(number)
            if self.driven:
                return DrivenSpan(held, change(drive) if change else drive, begins)
            return TimeSpan(held, begins, begins + length)

        return count + each * (HOLDS - 1), span

    def _imaged(self, now: Evolved, shots: int, rng: np.random.Generator) -> Outcome:
        state, efficiency = now.state.in_leg_basis(), self.schedule.problem.table(DetectTable).efficiency
        return Outcome(
            np.array([leg_parity(state)]),
            now.discarded,
            now.diagnostics,
            images(state, shots, efficiency, rng),
        )

    def without_noise(
        self,
        name: str,
        duration: float,
        request: RunRequest,
        store: Store,
        options: EvolutionOptions,
        progress: Progress,
    ) -> Outcome:
        (count, spans), each = self._ramp(self.schedule, duration, options), self._spacing[0]

        def measure(done: int, states: list[Evolved]) -> Outcome | None:
            if (count - done) % each or count - done > each * (HOLDS - 1):
                return None
            return self._imaged(states[0], request.shots, np.random.default_rng([*request.seed, done]))

        found = record_evolution(
            [(self.first.state, spans)], count, measure, Outcome, options, progress, store, name
        )
        if found.spans < count:
            return Outcome(
                np.zeros(0), found.discarded, [options.stopped(f"{found.spans / count:.0%} into {name}")]
            )
        return _joined(found.rows)

    def with_noise(
        self, duration: float, request: RunRequest, options: EvolutionOptions, _: Progress = silent
    ) -> Outcome:
        rng, noise, each = np.random.default_rng(request.seed), self.noise(duration), self._spacing[0]
        realization = noise.realization(request.kind or "no jump", rng)
        if realization.lost == noise.particles:
            return Outcome(np.zeros(0), images=["0" * HOLDS * self.start.rungs] * request.shots)
        states = deque(self._trajectory(duration, realization, options, rng), maxlen=each * (HOLDS - 1) + 1)
        return _joined([self._imaged(now, request.shots, rng) for now in list(states)[::each]])

    def fringe(self, found: Outcome) -> Fringe:
        """Of the runs that keep every atom to the last hold."""
        rungs, holds = self.start.rungs, np.linspace(0, self.hold_time, HOLDS)
        shots = [[image[k * rungs : (k + 1) * rungs] for image in found.images] for k in range(HOLDS)]
        times = holds.tolist(), (self.field * holds).tolist()
        fringe = Fringe(
            rungs, self.start.particles, self.field, *times, found.numbers.tolist(), found.errors.tolist()
        )
        return with_fit(replace(fringe, shots=shots if found.images else []))


def _joined(holds: list[Outcome]) -> Outcome:
    joined = list(map("".join, zip(*(one.images for one in holds), strict=True)))
    return replace(holds[-1], numbers=np.concatenate([one.numbers for one in holds]), images=joined)
