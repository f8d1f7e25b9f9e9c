"""The keys and flags of `prepare`."""

from pairhop.experiment.settings import PrepareTable
from pairhop.questions.interface import CLUSTER_KEYS, EVOLUTION_KEYS, NOISE_KEYS, USUAL_FLAGS, Interface

INTERFACE = Interface(
    """Ramp from a superlattice to the study's H_eff, for each ``duration``. Default: 4 fermions on 8 rungs.

    The ground-state weight is Σ |⟨n|ψ⟩|² over the lowest state n of each parity.

    Examples
    --------
    >>> pairhop.prepare(rungs=4, particles=2, duration=40, control=False).ground_state_weight > 0.9
    True
    """,
    plotted="ground_state_weight",
    reads=(
        "max_rung_hopping",
        "sign_flip",
        *EVOLUTION_KEYS,
        *NOISE_KEYS,
        "entropy_per_atom",
        "readout_error",
        "max_iterations",
    ),
    table=PrepareTable,
    flags=(
        "start",
        "duration",
        "dynamics",
        "method",
        "shots",
        "runs",
        "edge_field",
        "fringe_shots",
        "rise_time",
        "workers",
        "scheduler",
        "slurm",
        *USUAL_FLAGS,
    ),
    assignments={"ramp": "ramps"},
    switches=("optimize",),
    writers=("save_shots", "save_control", "save_fringe"),
    borrows=("efficiency", "string_ends", "control", *CLUSTER_KEYS),
    switches_pulses=True,
)
