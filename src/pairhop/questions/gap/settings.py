"""The keys and flags of `gap`."""

from pairhop.questions.interface import FINITE_KEYS, SERIES_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import ComplexRows, key
from pairhop.study.schema import OwnTable


class GapTable(OwnTable):
    section = "gap"
    symmetry: ComplexRows | None = key(
        None, "One more symmetry: a unitary matrix between the legs. It is checked."
    )
    antiunitary: bool = key(False, "That matrix follows complex conjugation.")
    judge_drive: bool = key(
        True, "Count the heating and the next order in the period. With false, H_eff alone is judged."
    )


INTERFACE = Interface(
    """The gap and the phase of the infinite ladder, from a series of bond dimensions.

    Under a drive the ``phase`` is that of the driven ladder, which must outlast ħ/Δ, and the ``effective_phase`` that
    of H_eff. The gap is Δ = (Δ₊₁ + Δ₋₁)/2, where Δ_Q is the least energy of an excitation with Q more fermions.

    Examples
    --------
    >>> round(pairhop.gap(bond_dim=24).gap, 2)
    0.09
    """,
    plotted="gap",
    ignores=FINITE_KEYS,
    reads=SERIES_KEYS,
    table=GapTable,
    flags=("legs", "numbers", "bond_dims", "thresholds", "precision", "time_budget", *USUAL_FLAGS),
    switches=("parity_wall",),
    any_legs=True,
)
