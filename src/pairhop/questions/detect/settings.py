"""The keys and flags of `detect`."""

from pairhop.experiment.settings import DetectTable
from pairhop.questions.interface import SERIES_KEYS, USUAL_FLAGS, Interface

INTERFACE = Interface(
    """The signatures, site-resolved snapshots and the spectra of an open ladder's ground state.

    The local spectrum is A(ω) = Σₙ |⟨n|a†ⱼ|0⟩|² δ(ω − Eₙ + E₀) + |⟨n|aⱼ|0⟩|² δ(ω + Eₙ − E₀), counted from μ.

    Examples
    --------
    >>> len(pairhop.detect(rungs=6, shots=50, bond_dims=[8, 12], control=False).snapshots.patterns)
    50
    """,
    plotted="edge_weight",
    reads=("pulse_drift", "pulse_noise", *SERIES_KEYS, "readout_error", "step_tolerance"),
    table=DetectTable,
    flags=("parity", "shots", "efficiency", "resolution", "bragg_steps", *USUAL_FLAGS),
    switches=("bragg",),
    writers=("save_shots", "save_control"),
    switches_pulses=True,
)
