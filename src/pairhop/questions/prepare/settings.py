"""The keys and flags of `prepare`."""

from pairhop.experiment.settings import PrepareTable
from pairhop.questions.interface import CLUSTER_KEYS, USUAL_FLAGS, Interface

INTERFACE = Interface(
    "Ramp from a superlattice to the study's H_eff, for each ``duration``. Default: 4 fermions on 8 rungs.",
    plotted="ground_state_weight",
    table=PrepareTable,
    flags=(
        "start",
        "duration",
        "dynamics",
        "method",
        "shots",
        "runs",
        "workers",
        "scheduler",
        "slurm",
        *USUAL_FLAGS,
    ),
    assignments={"ramp": "ramps"},
    switches=("optimize",),
    writers=("save_shots", "save_control"),
    borrows=("efficiency", "string_ends", "control", *CLUSTER_KEYS),
)
