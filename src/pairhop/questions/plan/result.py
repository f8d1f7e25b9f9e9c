"""The numbers that `plan` finds."""

from dataclasses import field

from pairhop.experiment.drive_options import Option
from pairhop.questions.gap.breaking import Breaking
from pairhop.questions.record import Record, record
from pairhop.study.dimensions import Energy, Time


@record
class PlanRecord(Record):
    """The recommended drive, and the constraints that fail. ``origins`` marks each number simulated or estimated.

    ``lifetimes`` are the parity lifetimes with each imperfection alone. None is followed past ``horizon``.
    ``breaking`` is what `gap` says of this drive, if the imperfections leave it no protecting parity.
    """

    feasible: bool
    failures: list[str]
    options: list[Option]
    horizon: Time
    interaction: Energy
    rungs: int
    drive: str | None = None
    period: Time | None = None
    pulse_length: Time | None = None
    phase: str | None = None
    gap: Energy | None = None
    gap_error: Energy | None = None
    gap_hz: float | None = None
    gap_nanokelvin: float | None = None
    parity_lifetime: Time | None = None
    ramp_time: Time | None = None
    survival: float | None = None
    mode_size: float | None = None
    limited_by: str | None = None
    lifetimes: dict[str, Time] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    breaking: Breaking | None = None
