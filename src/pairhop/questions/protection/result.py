"""The numbers that `protection` finds."""

from dataclasses import dataclass, field

from pairhop.analysis.verdict import Kind, Phase
from pairhop.dimensions import Energy
from pairhop.questions.gap.breaking import Breaking
from pairhop.questions.record import Record, record


@dataclass(frozen=True)
class Overlap:
    """E(odd) − E(even) of an open ladder, without the terms that break the parity."""

    rungs: int
    particles: int
    splitting: Energy
    error: Energy
    converged: bool


@record
class ProtectionRecord(Record):
    """``localization_length`` is the infinite ladder's, and ``fitted_length`` that of the ``overlaps``.

    ``splitting`` is that of the overlap on ``rungs``. ``breaking`` is about the ladder's own terms that break the
    parity about ``parity_axis``. Where it has none, ``stray_field`` is about the most harmful uniform field.
    """

    phase: Phase
    kind: Kind | None
    gap: Energy | None
    gap_error: Energy | None
    rungs: int
    parity_axis: list[float] | None = None
    localization_length: float | None = None
    localization_length_error: float | None = None
    fitted_length: float | None = None
    splitting: Energy | None = None
    splitting_error: Energy | None = None
    tolerable_strength: Energy | None = None
    overlaps: list[Overlap] = field(default_factory=list)
    breaking: Breaking | None = None
    stray_field: Breaking | None = None
