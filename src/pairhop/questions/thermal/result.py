"""The numbers that `thermal` finds."""

from dataclasses import dataclass

from pairhop.dimensions import Energy
from pairhop.questions.record import Record, record


@dataclass(frozen=True, kw_only=True)
class ThermalValues:
    """``entropy`` is the whole ladder's, in k_B.

    ⟨a†₁a_L⟩ is ``end_correlation`` · exp(i · ``end_correlation_phase``), with a phase in (−π/2, π/2] that is 0 for a
    real Hamiltonian. ``sorted_correlation`` is the same with the odd parity's sign reversed, as from shots that are
    sorted by parity. Errors are those at the given temperature, or at the given entropy.
    """

    temperature: Energy
    temperature_error: Energy
    energy: Energy
    energy_error: Energy
    entropy: float
    entropy_error: float
    entropy_per_atom: float
    end_correlation: float
    end_correlation_error: float
    sorted_correlation: float
    sorted_correlation_error: float
    string_order: float
    string_order_error: float
    parity_order: float
    parity_order_error: float
    edge_pseudospin: float
    edge_pseudospin_error: float
    end_correlation_phase: float = 0.0
    sorted_correlation_phase: float = 0.0


@dataclass(frozen=True)
class Fading:
    """Where a signature has fallen to half its ``ground_value``; None if that is below the coldest state."""

    name: str
    ground_value: float
    temperature: Energy | None = None
    temperature_error: Energy | None = None
    entropy_per_atom: float | None = None
    entropy_per_atom_error: float | None = None


@record
class ThermalRecord(ThermalValues, Record):
    """One of ``states`` for each that was asked for; the single numbers are the last one's.

    ``curve`` goes from cold to hot, and ``lost`` says where each signature of the ground state is halved.
    """

    rungs: int
    particles: int
    parity: str
    method: str
    bond_dim: int | None
    string_ends: list[int]
    states: list[ThermalValues]
    curve: list[ThermalValues]
    lost: list[Fading]
