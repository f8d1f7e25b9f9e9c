"""The numbers that `gap` finds."""

from dataclasses import dataclass, field

from pairhop.analysis.verdict import RESOLVED, Phase, SeriesPoint
from pairhop.questions.record import Record, record
from pairhop.study.dimensions import Energy


@dataclass(frozen=True)
class Dispersion:
    """The lowest excitation with ``charge`` more fermions, by momentum per rung. No μ is subtracted."""

    charge: int
    momenta: list[float]
    energies: list[Energy]


@dataclass(frozen=True)
class Level:
    """−ln of a Schmidt weight, and the number of fermions left of the cut, counted from the lowest level's."""

    level: float
    charge: int


@record
class GapRecord(Record):
    """The verdict. ``gap`` is extrapolated in χ; the other numbers are those of the largest χ."""

    phase: Phase
    gap: Energy | None
    gap_error: Energy | None
    energy_per_rung: Energy
    parity_breaking: float | None
    evidence: list[str]
    filling: str
    parity_axis: list[float] | None
    local_order: float | None = None
    neutral_gap: Energy | None = None
    correlation_length: float | None = None
    central_charge: float | None = None
    central_charge_error: float | None = None
    tensor_symmetry: str = ""
    series: list[SeriesPoint] = field(default_factory=list)
    dispersion: list[Dispersion] = field(default_factory=list)
    entanglement_spectrum: list[Level] = field(default_factory=list)

    @property
    def least_gap(self) -> float | None:
        """The gap less its error, if the gap is resolved from zero."""
        resolved = (
            self.gap is not None and self.gap_error is not None and self.gap > RESOLVED * self.gap_error
        )
        return (self.gap or 0) - (self.gap_error or 0) if resolved else None
