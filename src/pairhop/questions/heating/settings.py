"""The keys and flags of `heating`."""

from pairhop.questions.interface import FINITE_KEYS, SERIES_KEYS, USUAL_FLAGS, Interface

INTERFACE = Interface(
    """How fast the drive heats the ground state of H_eff, and how long its phase lives.

    The ``rate`` is the energy that a rung absorbs in a unit of time, Σ 2π mω S_m(mω) by the golden rule. The
    ``lifetime`` is Δ²/(τ · rate), in which the ladder gets as hot as its gap Δ.

    Examples
    --------
    >>> round(pairhop.heating(interaction=-0.1, period=1.5).rate, 4)
    0.0003
    """,
    plotted="rate",
    ignores=FINITE_KEYS,
    reads=SERIES_KEYS,
    flags=("legs", "numbers", "precision", *USUAL_FLAGS),
    borrows=("symmetry", "antiunitary"),
    any_legs=True,
)
