"""The numbers that `flow` finds."""

from dataclasses import field

from pairhop.dimensions import Energy
from pairhop.questions.record import Record, record


@record
class FlowRecord(Record):
    """``inverse_correlation_length`` is e^−l* of the pair coupling, and 0 if that does not win.

    Velocities are in rungs times the energy unit. ``couplings`` are y₋, y_p and y_bs along ``scales``.
    What the theory cannot give, outside its range, is None. ``measured`` are the same couplings from rings
    with the ``measured_rungs``, and the other measured numbers are those rings' limit.
    """

    scheme: str
    threshold: float
    in_range: bool
    winner: str | None = None
    inverse_correlation_length: float | None = None
    flow_length: float | None = None
    luttinger_plus: float | None = None
    luttinger_minus: float | None = None
    velocity_plus: Energy | None = None
    velocity_minus: Energy | None = None
    scales: list[float] = field(default_factory=list)
    couplings: dict[str, list[float]] = field(default_factory=dict)
    measured_rungs: list[int] = field(default_factory=list)
    measured: dict[str, list[float]] = field(default_factory=dict)
    measured_luttinger_plus: float | None = None
    measured_luttinger_plus_error: float | None = None
    measured_velocity_plus: Energy | None = None
    measured_velocity_plus_error: Energy | None = None
    measured_velocity_minus: Energy | None = None
    measured_velocity_minus_error: Energy | None = None
