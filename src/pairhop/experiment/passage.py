"""One run's way through a ramp, under H_eff or under the true drive."""

import math
from collections.abc import Iterator

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.experiment.noise import jittered
from pairhop.experiment.noisy_mover import NoisyMover
from pairhop.experiment.ramps import Schedule
from pairhop.linalg.arrays import Array
from pairhop.operators.rung import rotation
from pairhop.states.forms import Mover, Pace
from pairhop.states.vector import Vector


class Passage(NoisyMover):
    def __init__(
        self, schedule: Schedule, mover: Mover, pace: Pace, rng: np.random.Generator, jitter: float = 0.0
    ) -> None:
        super().__init__(mover, pace, rng, jitter)
        self.schedule = schedule
        self._wanders = bool(jitter) and any(
            s.angle and s.shape != "cosine" for s in schedule.drive_at(1.0).steps
        )

    def periods(self, duration: float, done: int) -> Iterator[float]:
        """Whole ones, each with the parameters of its middle. Yields the share of the ramp after each."""
        for begins, period in self.schedule.periods(duration)[done:]:
            static, drive = self.schedule.around((begins + period / 2) / duration)
            self.play(static, jittered(drive, self.jitter, self.rng), begins)
            yield min((begins + period) / duration, 1.0)

    def _wander(self, drive: Drive, time: float) -> None:
        """Under H_eff the pulses' errors add up to a random turn, about each one's axis in the moving frame."""
        turn: Array = np.eye(2)
        for step, before in zip(drive.steps, drive.frames(), strict=False):
            if step.angle and step.shape != "cosine":
                error = self.rng.normal(0, self.jitter * abs(step.angle) * math.sqrt(time / drive.period))
                turn = before.conj().T @ rotation(step.axis, error) @ before @ turn
        self.become(self.mover.form.turned(turn).fit_for(None))

    def steps(self, duration: float, done: int) -> Iterator[float]:
        """Under H_eff. Yields the share of the ramp after each."""
        path = self.schedule.effective
        at_once = path.is_constant and isinstance(self.mover.form, Vector) and not self._wanders
        steps = [(0.0, duration)] if at_once else path.steps(duration, self.mover.step_count)
        for start, stop in steps[done:]:
            self.step(path.parts, lambda time: path.weights(time / duration), start, stop)
            if self._wanders:
                self._wander(self.schedule.drive_at((start + stop) / 2 / duration), stop - start)
            yield stop / duration
