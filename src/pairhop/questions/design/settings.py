"""The keys and flags of `design`."""

from typing import Annotated, Literal

from pydantic import Field

from pairhop.questions.interface import FINITE_KEYS, LADDER_FLAGS, SERIES_KEYS, Interface
from pairhop.study.fields import Choice, Several, Time, key
from pairhop.study.schema import OwnTable, TermTable

Flaw = Literal["pulse-area", "unequal-legs", "leg-offset", "rung-hopping", "pulse-width"]


class DesignTable(OwnTable):
    section = "design"
    target: list[TermTable] | None = key(
        None, "The wanted H_eff, as terms. Default: that of the largest gap."
    )
    lifetime: Time | None = key(None, "How long the phase must outlast the heating. Default ħ/Δ.")
    axes: Annotated[Several[Choice[Literal["x", "y", "z"]]], Field(min_length=1)] = key(
        ["x", "z"], "Of the pulses. Default x,z: the rung hopping, and an offset between the legs."
    )
    cancel: Several[Choice[Flaw]] = key(
        [], "Any of: pulse-area, unequal-legs, leg-offset, rung-hopping, pulse-width."
    )


INTERFACE = Interface(
    """The drive that makes the ``target`` of H₀; or, without one, the largest gap whose phase has this ``lifetime``.

    H_eff = Σ pₖ Rₖ† H₀ Rₖ is linear in the shares pₖ of the period that the drive spends in the frames Rₖ. If no drive
    reaches the target, the result is the nearest, is not converged, and gives the ``reason``.

    Examples
    --------
    >>> target = pairhop.effective(alpha=0.7).operator
    >>> pairhop.effective(drive=pairhop.design(target=target).drive).operator == target
    True
    """,
    plotted="miss",
    ignores=(*FINITE_KEYS, "alpha", "eta", "strength", "steps"),
    reads=SERIES_KEYS,
    table=DesignTable,
    flags=(
        "lifetime",
        "max_rung_hopping",
        "sign_flip",
        "rise_time",
        "axes",
        "cancel",
        "period",
        "legs",
        *LADDER_FLAGS,
        "threads",
        "seed",
    ),
    exports={"toml": "drive_table"},
    borrows=("max_rung_hopping", "sign_flip"),
    any_legs=True,
)
