"""The keys and flags of `effective`."""

from pairhop.questions.interface import USUAL_FLAGS, Interface

INTERFACE = Interface(
    "The drive's effective Hamiltonian on the infinite ladder, through ``order`` in the period.",
    plotted="parity_breaking",
    flags=("form", *USUAL_FLAGS),
    exports={"latex": "latex", "terms": "term_list"},
    quick=True,
)
