"""The numbers that `prepare` finds."""

from dataclasses import dataclass, field

from pairhop.analysis.fringes import Fringe
from pairhop.dimensions import Energy, EnergyRate, Time
from pairhop.experiment.contrast import Signature
from pairhop.experiment.optimization import Search
from pairhop.experiment.snapshots import Snapshots
from pairhop.questions.readouts import ReadoutRecord
from pairhop.questions.record import record


@dataclass(frozen=True)
class Prepared:
    """The state at the end of one ramp. ``heating`` is the energy gained per rung and time as the drive runs on.

    ``ground_state_weight`` counts a run that has lost an atom as 0. The other numbers are means over the runs that
    have not, which are the share ``survival``. ``runs`` were simulated with noise.

    ``step_error`` is the time step's largest error in the weight, the parity, the signatures, the correlations and
    the energy per rung in units of τ. The weight's error also holds the noise's, and the truncation's, which is the
    square root of the discarded weight. ``correlation_error`` is that between the ends.
    """

    duration: Time
    ground_state_weight: float
    excess_energy: Energy
    parity: float
    correlation: list[float]
    discarded_weight: float
    heating: EnergyRate | None = None
    heating_error: EnergyRate | None = None
    snapshots: Snapshots | None = None
    step_error: float | None = None
    ground_state_weight_error: float | None = None
    excess_energy_error: Energy | None = None
    converged: bool = True
    survival: float = 1.0
    runs: int = 0
    weight_with_no_atom_lost: float | None = None
    weight_with_no_atom_lost_error: float | None = None
    energy_with_no_atom_lost: Energy | None = None
    signatures: list[Signature] = field(default_factory=list)
    search: Search | None = None
    parity_error: float | None = None
    correlation_error: float | None = None


@record
class PrepareRecord(ReadoutRecord):
    """One entry of ``ramps`` for each duration; the single numbers are the last one's, None if χ ran out.

    ``ground_state_weight`` is that in the lowest states of both parities. Correlations are |⟨a†₁aⱼ⟩|.
    ``step_error`` is the largest of the ramps'. The ``fringes`` are the last ramp's, on a shorter ladder and on this.
    Many shots share one simulated run. ``shot_trajectories`` numbers those with jumps, and has 0 for the other shots.
    """

    rungs: int
    particles: int
    start: str
    dynamics: str
    method: str
    ground_state_weight: float | None
    excess_energy: Energy | None
    ramps: list[Prepared]
    ground_state_correlation: list[float]
    ground_state_weight_error: float | None = None
    step_error: float | None = None
    fringes: list[Fringe] = field(default_factory=list)
    shot_trajectories: list[int] = field(default_factory=list)
