"""The numbers that `prepare` finds."""

from pairhop.experiment.preparation import Prepared
from pairhop.questions.record import Record, record
from pairhop.study.dimensions import Energy


@record
class PrepareRecord(Record):
    """One entry of ``ramps`` for each duration; the single numbers are the last one's, None if χ ran out.

    ``ground_state_weight`` is that in the lowest states of both parities. Correlations are |⟨a†₁aⱼ⟩|.
    ``step_error`` is the largest of the ramps'.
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
