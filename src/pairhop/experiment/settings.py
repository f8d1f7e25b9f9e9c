"""The tables that describe a lab: its ramps, its imaging and its apparatus."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, model_validator

from pairhop.study.fields import (
    Choice,
    Count,
    Energy,
    Hertz,
    Number,
    PositiveEnergy,
    Several,
    Share,
    Shots,
    Table,
    Text,
    Time,
    key,
    within,
)
from pairhop.study.schema import OwnTable

Value = TypeVar("Value")
_Shape = Annotated[Several[Value], Field(min_length=1, max_length=100)]
Control = Literal["depth", "travel", "interaction", "drive", "trap"]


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
    owns = ("duration", "dynamics", "optimize", "runs", "shots")
    start: Choice[Literal["filled-rungs", "polarized", "bonding", "flux", "ground"]] | None = key(
        None,
        "filled-rungs, polarized, bonding, flux, or ground for no ramp. Default: the first, or a search's choice.",
    )
    duration: Annotated[Several[Time], Field(min_length=1, max_length=50)] | None = key(
        None, "The ramp time, or several: 25,100,400. Default 100; a plan chooses it."
    )
    dynamics: Choice[Literal["effective", "driven"]] = key(
        "effective", "effective (default) or driven, under the true pulses."
    )
    depth: PositiveEnergy | None = key(None, "Of the superlattice at the start. Default 8 hoppings.")
    ramps: dict[str, RampTable] = key(
        {}, "Ramp a parameter to its value in the study: KEY=INITIAL[:BEGIN:END:POWER]."
    )
    shots: Shots = key(0, "Snapshots to take of the prepared state.")
    wells: Several[Count] | None = key(
        None, "The rungs that the atoms start on, from 0. Default: evenly spread."
    )
    depth_shape: _Shape[Share] | None = key(
        None, "The superlattice's shares of its depth at evenly spaced times inside the ramp."
    )
    travel: Annotated[Number, within(0, 0.9)] = key(
        0.0, "The share of the ramp by which the superlattice falls later at the ends than in the middle."
    )
    interaction_shape: _Shape[Annotated[Number, within(0, 10)]] | None = key(
        None, "The shares of U₀ at evenly spaced times inside the ramp."
    )
    drive_shape: _Shape[Share] | None = key(None, "The same for how far the drive has come on.")
    trap_shape: _Shape[Energy] | None = key(None, "What is added to the trap at such times.")
    optimize: bool = key(False, "Search the start and the ramp's shape for each duration.")
    controls: Annotated[Several[Choice[Control]], Field(min_length=1)] | None = key(
        None,
        "What that search shapes, of depth, travel, interaction, drive and trap. Default: most.",
    )
    objective: Choice[Literal["weight", "string-order"]] = key(
        "weight", "What it maximizes: weight (default) or string-order."
    )
    edge_field: PositiveEnergy | None = key(None, "h of the parity fringe, which is run if this is given.")
    fringe_shots: Shots = key(0, "Plain images at each hold of that fringe, on each of its two ladders.")
    runs: Annotated[Count, within(4, 100_000)] | None = key(
        None, "How many noisy runs. Default: a minute's worth, from 24 to 400."
    )


class DetectTable(OwnTable):
    section = "detect"
    parity: Choice[Literal["even", "odd"]] = key("even", "even (default) or odd.")
    shots: Shots = key(1000, "How many snapshots. Default 1000.")
    efficiency: Share = key(1.0, "The probability of seeing an atom. Default 1.")
    string_ends: Several[Count] | None = key(None, "The string's two rungs, from 0. Default L/4,3L/4.")
    control: bool = key(True, "Also run the control, without the pair hopping. Default true.")
    resolution: PositiveEnergy | None = key(
        None, "The width of spectral peaks. Default 0.02, and 0.05 in the maps."
    )
    bragg: bool = key(
        False, "Add the maps S(k, ω) and A(k, ω), the sound velocity and the Luttinger parameter."
    )
    bragg_steps: Annotated[Count, within(1, 200)] = key(
        12, "Intervals from k = 0 to π in those maps. Default 12."
    )


class AnalyzeTable(OwnTable):
    section = "analyze"
    select: bool | None = key(None, "Keep only the shots with every atom. Default: if enough are left.")
    layout: Choice[Literal["legs", "interleaved", "two-rows", "coordinates"]] | None = key(
        None,
        "A row is leg a and then b (legs), a₁ b₁ a₂ b₂ (interleaved), one leg (two-rows) or one atom (coordinates).",
    )
    dataset: Text | None = key(None, "Which array of a file, or of each of its groups.")
    region: Several[Text] | None = key(
        None, "The rows and columns of each ladder in a frame, such as 4:6,10:22."
    )
    where: Several[Text] | None = key(
        None, "Take only the shots with COLUMN=VALUE, such as drive=on,valid=1."
    )
    control_where: Several[Text] | None = key(
        None, "The same for the control, which may be in the same file."
    )
    signature: Choice[Literal["mean-string-order", "string-order", "edge-pseudospin"]] | None = key(
        None, "The planned one, which is compared with the control. Default mean-string-order."
    )


class CalibrateTable(OwnTable):
    section = "calibrate"
    measurement: Choice[Literal["rabi", "ramsey", "plaquette"]] = key(
        "rabi", "rabi (default), ramsey or plaquette."
    )
    applied_offset: Hertz = key(0.0, "The known offset of leg a that was added during a Ramsey fringe.")


class PlanTable(OwnTable):
    section = "plan"
    builds_on = "prepare"
    owns = ("lifetime",)
    max_rung_hopping: PositiveEnergy | None = key(
        None, 'The largest hopping between the legs, such as "2 kHz".'
    )
    sign_flip: bool = key(False, "true if that hopping can change its sign. Default false.")
    lifetime: Time | None = key(None, 'An atom\'s lifetime in the lattice, such as "20 s".')
    max_shots: Annotated[Count, within(1)] = key(
        100_000, "The most shots that you can take. Default 100,000."
    )
    sample_rate: Annotated[Hertz, within(0, open_below=True)] = key(2e5, "Of the waveforms. Default 200 kHz.")
    quick: bool = key(False, "Only estimate, in seconds, without simulating the run.")
