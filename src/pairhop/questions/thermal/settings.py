"""The keys and flags of `thermal`."""

from typing import Annotated, Literal

from pydantic import Field

from pairhop.questions.interface import DMRG_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Choice, Energy, Several, key, within
from pairhop.study.schema import OwnTable


class ThermalTable(OwnTable):
    section = "thermal"
    temperature: (
        Annotated[Several[Annotated[Energy, within(0)]], Field(min_length=1, max_length=200)] | None
    ) = key(None, 'k_B T, or several: 0.05,0.1 or "0.2 nK". Default 0.1 τ.')
    parity: Choice[Literal["even", "odd", "both"]] = key("both", "even, odd or both (default).")


INTERFACE = Interface(
    """The canonical state of H_eff at each ``temperature``, or else at ``entropy_per_atom``. Default: 9 rungs.

    It is ρ = exp(−H_eff/T) / Z, and its entropy is S = −Tr ρ ln ρ.

    Examples
    --------
    >>> round(pairhop.thermal(rungs=3, temperature=100).entropy, 2)  # ln 15
    2.71
    """,
    plotted="string_order",
    reads=(*DMRG_KEYS, "method", "time_step", "step_tolerance", "entropy_per_atom"),
    table=ThermalTable,
    flags=("legs", "numbers", "temperature", "entropy_per_atom", "parity", "method", *USUAL_FLAGS),
    borrows=("string_ends",),
    any_legs=True,
)
