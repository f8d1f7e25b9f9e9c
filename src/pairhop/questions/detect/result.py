"""The numbers that `detect` finds."""

from dataclasses import dataclass, field

from pairhop.dimensions import Energy, InverseEnergy
from pairhop.experiment.snapshots import Snapshots
from pairhop.questions.readouts import ReadoutRecord
from pairhop.questions.record import record


@dataclass(frozen=True)
class Sound:
    """The charge mode: its ``velocity`` in rungs times the energy unit, and K₊, which is 1 for free fermions.

    What `flow` predicts to first order is beside them, if it covers the ladder.
    """

    velocity: Energy
    velocity_error: Energy
    luttinger_parameter: float
    luttinger_parameter_error: float
    flow_velocity: Energy | None
    flow_luttinger_parameter: float | None


@dataclass(frozen=True)
class Bragg:
    """``maps`` are as [momentum, frequency]: S(k, ω) of N, Jx, Jy and Jz, and A(k, ω) of leg a under "a".

    ``static`` holds their integrals over ω. ``lowest`` is the lowest |ω| at which each has weight, with what halving χ
    changes as its error. ``moved`` is the largest share of one momentum's weight that halving χ moves.
    The maps in which that is above the tolerance are ``unresolved``.
    ``sound`` is None if the charge has no linear mode.
    """

    momenta: list[float]
    frequencies: list[Energy]
    maps: dict[str, list[list[InverseEnergy]]]
    static: dict[str, list[float]]
    lowest: dict[str, Energy | None]
    lowest_error: dict[str, Energy | None]
    moved: dict[str, float]
    sound: Sound | None
    converged: bool
    unresolved: list[str] = field(default_factory=list)


@record
class DetectRecord(ReadoutRecord):
    """Snapshots beside the values they should average to, and leg a's local spectral function A(ω).

    ω is counted from the chemical potential. ``edge_weight`` and ``bulk_weight`` are the weights at
    |ω| < ``window``, which is the infinite ladder's gap less its error; None if it has no gap.
    """

    rungs: int
    particles: int
    snapshots: Snapshots | None
    density: list[list[float]]
    leg_parity: float
    half_parity: float
    frequencies: list[Energy]
    edge_spectrum: list[InverseEnergy]
    bulk_spectrum: list[InverseEnergy]
    resolution: Energy
    window: Energy | None
    edge_weight: float | None
    bulk_weight: float | None
    bragg: Bragg | None = None
