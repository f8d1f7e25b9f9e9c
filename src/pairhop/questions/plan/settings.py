"""The keys and flags of `plan`."""

from pairhop.experiment.settings import PlanTable
from pairhop.questions.interface import CLUSTER_KEYS, EVOLUTION_KEYS, NOISE_KEYS, SERIES_KEYS, Interface

INTERFACE = Interface(
    """Choose the run that needs the fewest shots, simulate it, and say which claims it can support.

    ``interaction`` is what the apparatus can reach. A signature that differs by d from its control needs 25 (v + v′)/d²
    shots of each for 5σ, where v and v′ are their variances in one shot.

    Examples
    --------
    >>> pairhop.plan(hopping="100 Hz", interaction="-170 Hz", max_rung_hopping="2 kHz")  # doctest: +SKIP
    """,
    plotted="gap_hz",
    ignores=("drive",),
    reads=(
        "rise_time",
        "string_ends",
        "wells",
        "ramps",
        "travel",
        "depth_shape",
        "drive_shape",
        "interaction_shape",
        "trap_shape",
        *SERIES_KEYS,
        *EVOLUTION_KEYS,
        *NOISE_KEYS,
        "entropy_per_atom",
        "readout_error",
    ),
    table=PlanTable,
    flags=(
        "max_rung_hopping",
        "sign_flip",
        "rise_time",
        "sample_rate",
        "pulse_error",
        "lifetime",
        "max_shots",
        "entropy_per_atom",
        "efficiency",
        "species",
        "spacing",
        "lattice_depth",
        "hopping",
        "interaction",
        "filling",
        "rungs",
        "particles",
        "time_budget",
        "workers",
        "scheduler",
        "slurm",
        "threads",
        "seed",
    ),
    switches=("quick",),
    writers=("save_study", "save_sequence", "save_waveforms"),
    borrows=("efficiency", "start", "duration", "depth", "runs", "controls", "edge_field", *CLUSTER_KEYS),
    switches_pulses=True,
)
