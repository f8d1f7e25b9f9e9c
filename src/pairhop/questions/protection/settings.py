"""The keys and flags of `protection`."""

from typing import Annotated

from pydantic import Field

from pairhop.questions.interface import SERIES_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Rungs, Several, key
from pairhop.study.schema import OwnTable


class ProtectionTable(OwnTable):
    section = "protection"
    lengths: Annotated[Several[Rungs], Field(max_length=50)] | None = key(
        None, "Other lengths to compare, such as 12,24,36. Default: L/4, L/2 and 3L/4."
    )


INTERFACE = Interface(
    """The edge modes' size, their splitting against the length, and how strongly their parity may be broken.

    The overlap of the two modes splits the parities by an energy that falls as exp(−L/ξ), with their size ξ.

    Examples
    --------
    >>> pairhop.protection(rungs=24).localization_length  # doctest: +SKIP
    """,
    plotted="splitting",
    reads=SERIES_KEYS,
    table=ProtectionTable,
    flags=("lengths", "bond_dims", "precision", "time_budget", *USUAL_FLAGS),
)
