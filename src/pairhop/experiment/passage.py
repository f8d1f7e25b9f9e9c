"""One run's way through a ramp, under H_eff or under the true drive, with whatever befalls it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.experiment.noise import Event, History, jittered
from pairhop.experiment.ramps import Schedule
from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.operators.network import used_modes
from pairhop.operators.operator import Operator
from pairhop.operators.rung import rotation
from pairhop.operators.varying import InTime
from pairhop.states.conversions import as_chain
from pairhop.states.forms import Form, Mover, Pace
from pairhop.states.vector import Vector

_SMALLEST_VALUE = 2e-7
_SEPARATE = 1e-9  # of a period: an event nearer than this to its ends is moved inside


class Passage:
    """``mover`` holds the state. ``jitter`` is the standard deviation of each pulse's relative area."""

    def __init__(
        self, schedule: Schedule, mover: Mover, pace: Pace, rng: np.random.Generator, jitter: float = 0.0
    ) -> None:
        self.mover, self.pace, self.rng, self.jitter = mover, pace, rng, jitter
        self.rungs, self._events, self._failed = mover.form.cell, list[Event](), False
        self._modes = used_modes(mover.form.network, self.rungs)
        self._step: Callable[[float, float], None] | None = None
        self.schedule = schedule
        self._wanders = bool(jitter) and any(
            s.angle and s.shape != "cosine" for s in schedule.drive_at(1.0).steps
        )

    @property
    def converged(self) -> bool:
        return self.mover.converged and not self._failed

    def become(self, form: Form, cut: float = 0.0) -> None:
        self._failed |= not self.mover.converged
        self.mover, self._step = form.mover(self.pace, self.mover.discarded + cut), None

    def _apply(self, site: int, *terms: tuple[int, int, float]) -> None:
        """Each term is whether it creates on the site, whether it annihilates, and its coefficient."""
        mode, form = self._modes[site], self.mover.form
        operator = Operator({(made << mode, taken << mode): c for made, taken, c in terms}, rungs=self.rungs)
        if isinstance(form, Vector):
            self.become(form.after(operator)[0])
        else:
            image, _, cut = as_chain(form).after(operator, Truncation(self.pace.bond_dim, _SMALLEST_VALUE))
            self.become(image, cut)

    def _densities(self) -> Array:
        return np.asarray(np.clip(self.mover.form.densities().T.ravel()[self._modes], 0, 1))

    def _site(self, weights: Array) -> int:
        return int(self.rng.choice(len(weights), p=weights / weights.sum()))

    def _lose_atom(self) -> None:
        self._apply(self._site(self._densities()), (0, 1, 1.0))

    def befall(self, history: History) -> None:
        """The start's defects at once, and the events when their time comes."""
        empty = 1 - self._densities() if history.displaced else np.zeros(0)
        for _ in range(history.displaced):
            self._lose_atom()
        for _ in range(history.displaced):
            self._apply(self._site(empty * (1 - self._densities())), (1, 0, 1.0))
        for _ in range(history.missing):
            self._lose_atom()
        self._events = history.events[::-1]

    def _pieces(self, start: float, stop: float) -> Iterator[tuple[float, float]]:
        """The stretches between the events. Each event is applied once its stretch has been gone through."""
        while self._events and self._events[-1].time < stop:
            event = self._events.pop()
            yield start, (start := max(event.time, start))
            if event.site is None:
                self._lose_atom()
            else:
                self._apply(event.site, (0, 0, 1.0), (1, 1, -2.0))
        yield start, stop

    def play(
        self, static: Operator | InTime, drive: Drive, begins: float, first: float = 0.0, last: float = 1.0
    ) -> None:
        """From one fraction to a later one of the period that ``begins`` at this time."""
        end = begins + last * drive.period
        for _, stop in self._pieces(begins + first * drive.period, end):
            # A kick at either end must be played once.
            share = (
                last
                if stop == end
                else min(max((stop - begins) / drive.period, first + _SEPARATE), last - _SEPARATE)
            )
            self.mover.driven(static, drive, first, share, clock=begins)
            first = share

    def step(
        self, parts: list[Operator], weights: Callable[[float], Array], start: float, stop: float
    ) -> None:
        """One step under Σ weights(t)[m] · parts[m], which must be the same sum at every call."""
        for begin, end in self._pieces(start, stop):
            self._step = self._step or self.mover.along(parts, weights)
            self._step(begin, end)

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
