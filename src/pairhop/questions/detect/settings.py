"""The keys and flags of `detect`."""

from pairhop.experiment.settings import DetectTable
from pairhop.questions.interface import USUAL_FLAGS, Interface

INTERFACE = Interface(
    "The signatures, site-resolved snapshots and the spectra of an open ladder's ground state.",
    plotted="edge_weight",
    table=DetectTable,
    flags=("parity", "shots", "efficiency", "resolution", "bragg_steps", *USUAL_FLAGS),
    switches=("bragg",),
    writers=("save_shots", "save_control"),
)
