"""What a study needs to know of a named Hamiltonian."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pairhop.operators.operator import Operator


@dataclass(frozen=True)
class Coupling:
    """An energy that one model alone has. It is a key of [model], and giving it selects that model.

    With the ``rank`` 1 it is a list of energies, and with 2 a table.
    """

    symbol: str
    meaning: str
    rank: int = 0


@dataclass(frozen=True)
class Model:
    """``terms`` takes the model's own ``couplings`` as keywords, and returns what it adds to the bare ladder.

    ``interaction`` is the default U₀ in hoppings, and ``drive`` the default drive. A model with no infinite ladder
    has ``finite`` instead, which builds all of H₀ from the length, the hopping, U₀, ``periodic`` and its ``arrays``.
    """

    title: str
    terms: Callable[..., Operator] = lambda: Operator({})
    couplings: Mapping[str, Coupling] = field(default_factory=dict)
    interaction: float = 0.0
    drive: str = "none"
    finite: Callable[..., Operator] | None = None
    arrays: Mapping[str, Coupling] = field(default_factory=dict)
