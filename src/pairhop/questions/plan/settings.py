"""The keys and flags of `plan`."""

from pairhop.experiment.settings import PlanTable
from pairhop.questions.interface import Interface

INTERFACE = Interface(
    "Compare the drives that an apparatus can play, and recommend one. ``interaction`` is what it can reach.",
    plotted="gap_hz",
    table=PlanTable,
    flags=(
        "max_rung_hopping",
        "sign_flip",
        "pulse_error",
        "lifetime",
        "hopping",
        "interaction",
        "filling",
        "rungs",
        "particles",
        "threads",
        "seed",
    ),
)
