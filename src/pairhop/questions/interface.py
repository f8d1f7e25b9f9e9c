"""What a question's ``settings.py`` declares. Its function, its command and its place in scans follow from that."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pairhop.models.catalogue import OWNERS
from pairhop.study.schema import ClusterTable, OwnTable

LADDER_FLAGS = ("interaction", *OWNERS, "hopping", "filling", "rungs", "particles", "boundary")
DRIVE_FLAGS = ("drive", "alpha", "eta", "period", "frequency", "pulse_width", "order")
SOLVER_FLAGS = ("bond_dim", "threads", "seed")
CLUSTER_KEYS = tuple(ClusterTable.model_fields)
# Of the keys that describe the ladder, only some questions read these.
NOISE_KEYS = ("loss", "dephasing", "pulse_drift", "pulse_noise", "loading_error")
OPTIONAL_KEYS = (*NOISE_KEYS, "entropy_per_atom", "readout_error", "kick_time")
FINITE_KEYS = ("boundary", "trap", "disorder", "site_energies")
DMRG_KEYS = ("bond_dim", "max_iterations", "threads")
SERIES_KEYS = (
    *DMRG_KEYS,
    "bond_dims",
    "thresholds",
    "precision",
    "time_budget",
    "tolerance",
    "momenta",
    "level_spectroscopy",
    "parity_wall",
)
EVOLUTION_KEYS = (
    "bond_dim",
    "method",
    "time_step",
    "step_order",
    "step_tolerance",
    "max_discarded",
    "threads",
)
USUAL_FLAGS = (*LADDER_FLAGS, *DRIVE_FLAGS, *SOLVER_FLAGS)


@dataclass(frozen=True)
class Interface:
    """``plotted`` is the column that a scan draws. A ``quick`` question needs no checkpoint.

    Of the keys, ``flags`` get a flag with a value and ``switches`` one without. ``assignments`` are flags that fill
    a table as KEY=VALUE, and ``exports`` flags that print what a method of the result returns. ``writers`` are
    its methods that write a file, each with a flag. ``borrows`` names
    the keys of other questions that this one reads. It reads the keys that describe the ladder, but for the tables and
    keys that it ``ignores``, and for the ``OPTIONAL_KEYS``. ``reads`` names all the others that it does read.
    Only one that takes ``networks`` is asked about wires,
    and only one that takes ``any_legs`` about other legs than a and b. One that ``switches_pulses`` on or
    off takes no periodic H(t), and no step with a Hamiltonian of its own.
    """

    doc: str
    plotted: str
    table: type[OwnTable] | None = None
    flags: tuple[str, ...] = USUAL_FLAGS
    switches: tuple[str, ...] = ()
    assignments: Mapping[str, str] = field(default_factory=dict)
    exports: Mapping[str, str] = field(default_factory=dict)
    writers: tuple[str, ...] = ()
    borrows: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()
    ignores: tuple[str, ...] = ()
    quick: bool = False
    networks: bool = False
    any_legs: bool = False
    switches_pulses: bool = False
