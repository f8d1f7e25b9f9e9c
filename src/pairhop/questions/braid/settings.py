"""The keys and flags of `braid`."""

import math
from typing import Annotated, Literal

from pydantic import Field

from pairhop.questions.interface import EVOLUTION_KEYS, NOISE_KEYS, USUAL_FLAGS, Interface
from pairhop.study.fields import Angle, Choice, Count, Number, Rungs, Several, Shots, Time, key, within
from pairhop.study.schema import OwnTable


class BraidTable(OwnTable):
    section = "braid"
    protocol: Choice[Literal["field", "tweezer", "junction", "two-exchanges"]] = key(
        "field", "field (default), tweezer, junction, or two-exchanges that do not commute."
    )
    duration: Annotated[Several[Time], Field(min_length=1, max_length=50)] | None = key(
        None, "Of one loop, or several: 40,80,160. Default 20π ħ/τ for the field, 160 for the tweezer."
    )
    loops: Annotated[Count, within(1, 20)] = key(1, "How often the loop is run. Default 1.")
    direction: Choice[Literal["forward", "backward"]] = key("forward", "forward (default) or backward.")
    junction_phase: Angle = key(
        0.4 * math.pi, "πθ, the phase of the hopping between the arms. Default 0.4 pi."
    )
    axis: Choice[Literal["x", "y"]] = key(
        "x", "The pseudospin that the field and the tweezer turn about. Default x."
    )
    mistuning: Annotated[Number, within(-0.9, 0.9)] = key(
        0.0, "The relative error of the field's area, the tweezer's mixing angle or the junction's phase."
    )
    dynamics: Choice[Literal["effective", "driven"]] = key(
        "effective", "effective (default) or driven, under the true pulses."
    )
    optimize: bool = key(False, "Search the duration that gives the highest fidelity.")
    protection: bool = key(False, "Add the gate's error by length: tuned, mistuned, and outside the phase.")
    lengths: Annotated[Several[Rungs], Field(min_length=1, max_length=20)] | None = key(
        None, "Those lengths. Default: four or five, up to rungs."
    )
    shots: Shots = key(0, "Snapshots to take after the last loop.")
    runs: Annotated[Count, within(4, 100_000)] = key(24, "How many noisy runs. Default 24.")


INTERFACE = Interface(
    """Exchange the edge modes by a field (24 rungs by default), a tweezer (9) or a junction (arms of 4).

    The gate is ⟨m|U|n⟩ between the two ground states after each loop. In the adiabatic limit it is the holonomy, which
    for an exchange of two Majorana modes is exp(π γ₁γ₂ / 4).

    Examples
    --------
    >>> pairhop.braid(protocol="junction").berry_phase  # doctest: +SKIP
    """,
    plotted="fidelity",
    reads=(*EVOLUTION_KEYS, *NOISE_KEYS, "max_iterations"),
    table=BraidTable,
    flags=(
        *("protocol", "duration", "loops", "direction", "junction_phase", "mistuning", "dynamics"),
        *("lengths", "shots", "runs", "method", *USUAL_FLAGS),
    ),
    switches=("optimize", "protection"),
    borrows=("efficiency",),
    switches_pulses=True,
)
