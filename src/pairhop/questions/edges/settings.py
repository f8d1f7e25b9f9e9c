"""The keys and flags of `edges`."""

from typing import Annotated, Literal

from pydantic import Field

from pairhop.questions.interface import DMRG_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Choice, Count, Rungs, Several, key, within
from pairhop.study.schema import OwnTable


class EdgesTable(OwnTable):
    section = "edges"
    owns = ("lengths", "parity")
    parity: Choice[Literal["even", "odd"]] | None = key(None, "even or odd. Default: both are solved.")
    lengths: Annotated[Several[Rungs], Field(max_length=50)] | None = key(
        None, "Other lengths to compare, such as 24,48,96. Default with both parities: L/2 and L/4."
    )
    levels: Annotated[Count, within(1, 20)] = key(1, "How many states of each parity. Default 1.")


INTERFACE = Interface(
    """DMRG on an open ladder: parity splitting, entanglement spectrum and the end-to-end correlator.

    The splitting is E(odd) − E(even), and the correlator ⟨a†₁aⱼ⟩.

    Examples
    --------
    >>> round(pairhop.edges(rungs=6, particles=4).energy, 5)
    -6.7338
    """,
    plotted="end_correlation",
    reads=DMRG_KEYS,
    table=EdgesTable,
    flags=("legs", "numbers", "parity", "lengths", "levels", *USUAL_FLAGS),
    any_legs=True,
)
