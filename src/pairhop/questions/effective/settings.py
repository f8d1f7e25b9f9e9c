"""The keys and flags of `effective`."""

from pairhop.questions.interface import FINITE_KEYS, USUAL_FLAGS, Interface

INTERFACE = Interface(
    """The drive's effective Hamiltonian on the infinite ladder, through ``order`` in the period.

    At order 0 it is the mean of P†(t) H₀ P(t) over one period, where P(t) is the rotation that the pulses have made.

    Examples
    --------
    >>> pairhop.effective(interaction=-1, alpha=0.5).processes["pair hopping"][0].real
    0.25
    """,
    plotted="parity_breaking",
    ignores=(*FINITE_KEYS, "filling", "particles", "numbers"),
    reads=("kick_time",),
    flags=("legs", "form", *USUAL_FLAGS),
    exports={"latex": "latex", "terms": "term_list"},
    quick=True,
    any_legs=True,
)
