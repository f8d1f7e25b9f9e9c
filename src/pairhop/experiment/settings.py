"""The tables that describe a lab: its ramps, its imaging and its apparatus."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from pairhop.study.fields import (
    Choice,
    Number,
    PositiveEnergy,
    Several,
    Share,
    Shots,
    Table,
    Time,
    key,
    within,
)
from pairhop.study.schema import OwnTable


class RampTable(Table):
    initial: Any
    begin: Share = 0.0
    end: Share = 1.0
    power: Annotated[Number, within(1, 10)] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _short(cls, given: Any) -> Any:
        """A bare value, or a flag's INITIAL:BEGIN:END:POWER."""
        if isinstance(given, str) and given.count(":") < len(cls.model_fields):
            return dict(zip(cls.model_fields, given.split(":"), strict=False))
        return given if isinstance(given, dict) else {"initial": given}


class PrepareTable(OwnTable):
    section = "prepare"
    start: Choice[Literal["filled-rungs", "polarized", "bonding"]] = key(
        "filled-rungs", "filled-rungs (default), polarized or bonding."
    )
    duration: Annotated[Several[Time], Field(min_length=1, max_length=50)] = key(
        [100.0], "The ramp time, or several: 25,100,400. Default 100."
    )
    dynamics: Choice[Literal["effective", "driven"]] = key(
        "effective", "effective (default) or driven, under the true pulses."
    )
    depth: PositiveEnergy | None = key(None, "Of the superlattice at the start. Default 8 hoppings.")
    ramps: dict[str, RampTable] = key(
        {}, "Ramp a parameter to its value in the study: KEY=INITIAL[:BEGIN:END:POWER]."
    )
    shots: Shots = key(0, "Snapshots to take of the prepared state.")


class DetectTable(OwnTable):
    section = "detect"
    parity: Choice[Literal["even", "odd"]] = key("even", "even (default) or odd.")
    shots: Shots = key(1000, "How many snapshots. Default 1000.")
    efficiency: Share = key(1.0, "The probability of seeing an atom. Default 1.")
    resolution: PositiveEnergy | None = key(None, "The width of the spectral function's peaks. Default 0.02.")


class PlanTable(OwnTable):
    section = "plan"
    max_rung_hopping: PositiveEnergy | None = key(
        None, 'The largest hopping between the legs, such as "2 kHz".'
    )
    sign_flip: bool = key(False, "true if that hopping can change its sign. Default false.")
    lifetime: Time | None = key(None, 'An atom\'s lifetime in the lattice, such as "20 s".')
