"""How long work tells its caller what it is doing, how far it has come, and what it has found so far."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from pairhop.console import with_error
from pairhop.errors import warn

Messages = Callable[[str], None]  # all that a solver needs
_WORTH_SAYING = 60.0  # seconds: nobody walks away from less
_WORTH_A_WARNING = 3600.0  # for a caller that listens to no progress
_TRUST_IN_FORECAST = 0.15  # the forecast counts as much as having timed this share of the work
_UNITS = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}


@dataclass(frozen=True)
class RunningEstimate:
    """The answer as far as it is known, in the result's units."""

    name: str
    value: float
    error: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        number = with_error(self.value, self.error)
        return f"{self.name} ≈ {number} {self.unit}".rstrip()


class ProgressEvent(str):
    """What ``progress`` is called with. It is the message's text, and has these fields besides.

    ``fraction`` of the work is done, and about ``seconds_left`` remain; None where that cannot be told yet. A
    ``lasting`` message should stay in sight, where the others give way to the next.
    """

    fraction: float = 0.0
    seconds_left: float | None = None
    estimate: RunningEstimate | None = None
    lasting: bool = False

    @property
    def stage(self) -> str:
        """The part of the text that stays the same from one iteration to the next."""
        return self.partition(",")[0]


Listener = Callable[[ProgressEvent], object]


@dataclass
class _Course:
    """What all parts of one piece of work share."""

    listener: Listener
    begun: float = field(default_factory=time.monotonic)
    forecast: float = 0.0
    fraction: float = 0.0
    estimate: RunningEstimate | None = None

    def seconds_left(self) -> float | None:
        trust = _TRUST_IN_FORECAST if self.forecast else 0.0
        if not self.fraction + trust:
            return None
        return (
            (1 - self.fraction)
            * (time.monotonic() - self.begun + trust * self.forecast)
            / (self.fraction + trust)
        )


@dataclass(frozen=True)
class Progress:
    """Reports on the part of the work between the fractions ``low`` and ``high``. By itself it is silent.

    ``energy`` is the hopping in the result's units, and the name of those.
    """

    course: _Course | None = None
    low: float = 0.0
    high: float = 1.0
    energy: tuple[float, str] = (1.0, "τ")

    @classmethod
    def to(cls, listener: Listener) -> "Progress":
        return cls(_Course(listener))

    def __call__(self, text: str, done: float = 0.0, *, lasting: bool = False) -> None:
        """``done`` is the share of this part that lies behind."""
        if course := self.course:
            course.fraction = max(course.fraction, self.low + (self.high - self.low) * min(done, 1.0))
            event = ProgressEvent(text)
            event.fraction, event.seconds_left = course.fraction, course.seconds_left()
            event.estimate, event.lasting = course.estimate, lasting
            course.listener(event)

    def between(self, low: float, high: float) -> "Progress":
        width = self.high - self.low
        return replace(self, low=self.low + width * low, high=self.low + width * high)

    def split(self, weights: Sequence[float]) -> list["Progress"]:
        """Consecutive parts, whose lengths go as the weights."""
        total = sum(weights) or 1.0
        return [self.between(a / total, b / total) for a, b in pairwise(accumulate(weights, initial=0.0))]

    def estimate(self, name: str, value: float, error: float | None = None, *, energy: bool = False) -> None:
        """Goes out with the next message. An ``energy`` is given in hoppings."""
        if self.course:
            factor, unit = self.energy if energy else (1.0, "")
            self.course.estimate = RunningEstimate(name, factor * value, error and factor * error, unit)

    def withdraw_estimate(self) -> None:
        if self.course:
            self.course.estimate = None

    def announce(self, seconds: float, where: str = "") -> None:
        """Say how long the whole will take, so that no work of days starts without a word."""
        message = f"Estimated time{where}: about {duration_text(seconds)}, to a factor of 3."
        if self.course:
            self.course.forecast = seconds
        elif seconds >= _WORTH_A_WARNING:
            warn(message)
        if seconds >= _WORTH_SAYING:
            self(message, lasting=True)


silent = Progress()


def duration_text(seconds: float) -> str:
    for unit, size in _UNITS.items():
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {unit}"
    return f"{seconds:.0f} seconds"
