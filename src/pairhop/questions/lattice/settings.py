"""The flags of `lattice`. Its keys are a table that all questions share."""

from pairhop.questions.interface import FINITE_KEYS, Interface
from pairhop.study.schema import LatticeTable

INTERFACE = Interface(
    """The hopping, the interactions and the quickest pulse of a ``species`` in a lattice of this ``spacing``.

    Each interaction is ∫∫ |wᵢ(r)|² V(r − r′) |wⱼ(r′)|², over the Wannier functions w of the lowest band.

    Examples
    --------
    >>> pairhop.lattice(species="Er-167", spacing="266 nm").interaction < 0
    True
    """,
    plotted="interaction_ratio",
    ignores=(*FINITE_KEYS, "model", "drive", "pulse_error", "leg_imbalance"),
    reads=(
        "hopping",
        "interaction",
        "rise_time",
        "max_rung_hopping",
    ),
    flags=(
        *LatticeTable.model_fields,
        "rise_time",
        "hopping",
        "leg_spacing",
        "dipole_angle",
        "dipole_azimuth",
    ),
    quick=True,
)
