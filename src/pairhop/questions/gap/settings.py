"""The keys and flags of `gap`."""

from pairhop.questions.interface import USUAL_FLAGS, Interface

INTERFACE = Interface(
    """The gap and the phase of the infinite ladder, from a series of bond dimensions.

    The gap is Δ = (Δ₊₁ + Δ₋₁)/2, where Δ_Q is the least energy of an excitation with Q more fermions.

    Examples
    --------
    >>> round(pairhop.gap(bond_dim=24).gap, 2)
    0.09
    """,
    plotted="gap",
    flags=("bond_dims", "thresholds", "precision", "time_budget", *USUAL_FLAGS),
    switches=("parity_wall",),
)
