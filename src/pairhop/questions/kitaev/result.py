"""The numbers that `kitaev` finds."""

from pairhop.algorithms.ground_state.single_chain import ChainState
from pairhop.dimensions import Energy
from pairhop.questions.record import Record, record


@record
class KitaevRecord(Record):
    """``dispersion`` is the lowest odd excitation at each of ``momenta``, and ``bogoliubov`` the exact band.

    ``finite`` holds the open chain's ``spin``, ``even`` and ``odd`` states, if a length was given.
    ``gap_error`` is the distance of the ``gap`` from the exact one.
    """

    phase: str
    gap: Energy
    spin: ChainState
    fermionic: ChainState
    exact_energy: Energy
    momenta: list[float]
    dispersion: list[Energy]
    bogoliubov: list[Energy]
    finite: dict[str, ChainState]
    gap_error: Energy | None = None
