"""The keys and flags of `gap`."""

from pairhop.questions.interface import USUAL_FLAGS, Interface

INTERFACE = Interface(
    "The gap Δ = (Δ₊₁ + Δ₋₁)/2 and the phase of the infinite ladder, from a series of bond dimensions.",
    plotted="gap",
    flags=("bond_dims", "thresholds", "precision", "time_budget", *USUAL_FLAGS),
    switches=("parity_wall",),
)
