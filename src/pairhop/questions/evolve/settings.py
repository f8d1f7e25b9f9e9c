"""The keys and flags of `evolve`."""

from typing import Annotated

from pairhop.questions.interface import EVOLUTION_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Count, Text, key, within
from pairhop.study.schema import OwnTable


class EvolveTable(OwnTable):
    section = "evolve"
    owns = ("start",)
    periods: Annotated[Count, within(0, 100_000)] = key(50, "How many periods. Default 50.")
    start: Text | None = key(
        None, "An occupation pattern, such as aa0b or 1100/0001. Default: the average over all."
    )
    samples: Annotated[Count, within(1, 1000)] = key(
        1, "Readings a period; more than 1 shows the micromotion."
    )
    compare: bool = key(True, "false leaves H_eff out, which is most of the time on a large sector.")


INTERFACE = Interface(
    """Dynamics for ``periods`` periods, read ``samples`` times in each, from the pattern ``start``.

    It solves i d|ψ⟩/dt = H(t)|ψ⟩ under the true drive, and beside it under H_eff. It is exact, unless ``method="mps"``
    asks for a matrix product state, which reaches long ladders.

    Examples
    --------
    >>> pairhop.evolve(start="aa", periods=5).fidelity[-1] > 0.99
    True
    """,
    plotted="mean_parity_change_last",
    reads=EVOLUTION_KEYS,
    table=EvolveTable,
    flags=("legs", "periods", "start", "method", "compare", "samples", *USUAL_FLAGS),
    any_legs=True,
)
