"""The numbers that `kitaev` finds."""

from dataclasses import dataclass

from pairhop.dimensions import Energy
from pairhop.questions.record import Record, record


@dataclass(frozen=True)
class ChainState:
    """One description. ``energy`` is per site on the infinite chain; ``order`` is the Jordan–Wigner |⟨σˣ⟩|."""

    energy: Energy
    bond_dim: int
    order: float
    entanglement_spectrum: list[float]
    converged: bool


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
