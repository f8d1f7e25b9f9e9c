"""The keys and flags of `spectrum`."""

from typing import Annotated

from pairhop.questions.interface import DMRG_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Angle, Count, key, within
from pairhop.study.schema import OwnTable


class SpectrumTable(OwnTable):
    section = "spectrum"
    owns = ("levels",)
    levels: Annotated[Count, within(1, 100)] | None = key(
        None, "How many of each parity. Default 4, or 1 past four million states."
    )
    twist: Angle = key(0.0, "θ of a ring, on which one fermion then has the momenta (2πm + θ)/L. Default 0.")
    by_symmetry: bool = key(
        False, "On a ring, give so many levels of every momentum and symmetry. Default 1 of each."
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
    reads=(*DMRG_KEYS, "method"),
    table=SpectrumTable,
    flags=("legs", "numbers", "levels", "twist", "method", *USUAL_FLAGS),
    switches=("floquet", "by_symmetry"),
    networks=True,
    any_legs=True,
)
