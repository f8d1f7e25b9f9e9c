"""The keys and flags of `flow`."""

from typing import Annotated, Literal

from pairhop.questions.interface import FINITE_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Choice, Number, key, within
from pairhop.study.schema import OwnTable


class FlowTable(OwnTable):
    section = "flow"
    scheme: Choice[Literal["published", "symmetric"]] = key("published", "published (default) or symmetric.")
    threshold: Annotated[Number, within(0.1, 1000)] = key(9.0, "Where the flow stops. Default 9.")
    measured: bool = key(True, "Add the couplings that the levels of two small rings give. Default true.")


INTERFACE = Interface(
    """Luttinger parameters and the RG flow of H_eff, in the ``published`` or the ``symmetric`` scheme.

    The flow ends at the scale l* where a coupling becomes strong, and 1/ξ is proportional to exp(−l*).

    Examples
    --------
    >>> pairhop.flow(interaction=-1.0).winner
    'pair hopping'
    """,
    plotted="inverse_correlation_length",
    ignores=FINITE_KEYS,
    reads=("threads",),
    table=FlowTable,
    flags=("scheme", "threshold", *USUAL_FLAGS),
    quick=True,
)
