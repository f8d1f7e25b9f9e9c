"""The keys and flags of `spectrum`."""

from typing import Annotated

from pairhop.questions.interface import USUAL_FLAGS, Interface
from pairhop.study.fields import Count, key, within
from pairhop.study.schema import OwnTable


class SpectrumTable(OwnTable):
    section = "spectrum"
    owns = ("levels",)
    levels: Annotated[Count, within(1, 100)] | None = key(
        None, "How many of each parity. Default 4, or 1 past four million states."
    )
    floquet: bool = key(False, "Add the true drive's quasienergies.")


INTERFACE = Interface(
    """The lowest levels of H_eff on a finite ladder, exactly, and on a ring also its gap; or those of a network.

    The ring's gap is [E(N + 1) + E(N − 1)]/2 − E(N).

    Examples
    --------
    >>> round(pairhop.spectrum(rungs=6, particles=4).levels[0], 6)
    -6.733802
    """,
    plotted="levels_first",
    table=SpectrumTable,
    flags=("levels", "method", *USUAL_FLAGS),
    switches=("floquet",),
    networks=True,
)
