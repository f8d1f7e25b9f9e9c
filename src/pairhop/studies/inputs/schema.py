"""The tables of a study file, format 1. docs/study-file.md describes every key."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from pairhop.operators.notation import MAX_SPAN
from pairhop.studies.inputs.expressions import whole_number
from pairhop.studies.inputs.fields import (
    Choice,
    ComplexEnergy,
    Count,
    Direction,
    Energy,
    Filling,
    Number,
    PartOfPeriod,
    RelativeError,
    Several,
    Table,
    Text,
    Time,
    within,
)

FORMAT = 1
Share = Annotated[Number, within(0, 1)]
Angle = Annotated[Number, within(-100, 100)]
Rungs = Annotated[Count, within(2, 10_000)]
BondDim = Annotated[Count, within(2)]
Positive = Annotated[Number, within(0, open_below=True)]


class TermTable(Table):
    operators: Text
    coefficient: ComplexEnergy
    conjugate: bool = False


class ModelTable(Table):
    kind: Choice[Literal["ladder", "pair-hopping", "custom"]] | None = None
    hopping: Energy = 1.0
    interaction: Energy | None = None
    pair_hopping: Energy | None = None
    filling: Filling | None = None
    rungs: Rungs | None = None
    particles: Annotated[Count, within(0)] | None = None
    boundary: Choice[Literal["open", "periodic"]] = "open"
    terms: list[TermTable] = Field(default_factory=list)


class ModulationTable(Table):
    mean: Number = 1.0
    amplitude: Number = 0.0
    harmonic: Annotated[Count, within(1, 50)] = 1
    phase: Number = 0.0

    @model_validator(mode="before")
    @classmethod
    def _constant(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"mean": given}


class StepTable(Table):
    start: PartOfPeriod | None = None
    duration: PartOfPeriod = (0.0, "fraction")
    axis: Direction = (1.0, 0.0, 0.0)
    angle: Angle = 0.0
    shape: Choice[Literal["square", "sine-squared", "gaussian", "cosine"]] = "square"
    hopping: ModulationTable | None = None
    interaction: ModulationTable | None = None


DriveKind = Literal[
    "pulses", "four-pulse", "balanced", "echo", "pure-pair-hopping", "continuous", "custom", "none"
]


class DriveTable(Table):
    kind: Choice[DriveKind] | None = None
    alpha: Share = 0.5
    eta: Angle = math.pi / 2
    period: Time = 0.2
    pulse_width: PartOfPeriod = (0.0, "fraction")
    pulse_shape: Choice[Literal["square", "sine-squared", "gaussian"]] = "square"
    pure: bool = False
    strength: Annotated[Number, within(-20, 20)] = 1.2024127788478865  # J₀(2K₀) = 0, the twin of α = 1/2
    order: Annotated[Count, within(0, 4)] = 0
    form: Choice[Literal["van-vleck", "stroboscopic"]] = "van-vleck"
    kick_time: Share = 0.0
    steps: Annotated[list[StepTable], Field(max_length=200)] = Field(default_factory=list)


class ImperfectionsTable(Table):
    pulse_error: RelativeError = 0.0
    leg_imbalance: RelativeError = 0.0
    trap: Energy = 0.0
    disorder: Annotated[Energy, within(0)] = 0.0
    rung_hopping: Energy = 0.0
    interleg_interaction: Energy = 0.0
    tail: Choice[Literal["none", "dipolar", "soft-core"]] = "none"
    tail_range: Annotated[Count, within(1, MAX_SPAN - 1)] = 3
    leg_spacing: Positive = 2.0
    dipole_angle: Angle = 0.0
    dipole_azimuth: Angle = 0.0
    soft_core_radius: Positive = 1.0


class SolverTable(Table):
    bond_dim: BondDim | None = None
    bond_dims: Annotated[Several[BondDim], Field(min_length=1)] | None = None
    thresholds: Annotated[Several[Annotated[Number, within(1e-8, 0.1)]], Field(min_length=1)] | None = None
    tolerance: Annotated[Number, within(1e-12, 1e-3)] = 1e-5
    max_iterations: Annotated[Count, within(1)] = 300
    momenta: Annotated[Count, within(2, 100)] = 4
    method: Choice[Literal["exact", "mps"]] | None = None
    time_step: Time = 0.1
    step_order: Annotated[Literal[2, 4], BeforeValidator(whole_number)] = 2
    step_tolerance: Annotated[Number, within(1e-12, 1)] = 0.005
    max_discarded: Annotated[Number, within(0, 1, open_below=True)] = 0.05
    threads: Annotated[Count, within(1)] | None = None


class SpectrumTable(Table):
    levels: Annotated[Count, within(1, 100)] | None = None
    floquet: bool = False


class EvolveTable(Table):
    periods: Annotated[Count, within(0, 100_000)] = 50
    start: Text | None = None
    samples: Annotated[Count, within(1, 1000)] = 1
    compare: bool = True


class EdgesTable(Table):
    parity: Choice[Literal["even", "odd"]] | None = None
    lengths: Annotated[Several[Rungs], Field(max_length=50)] | None = None
    levels: Annotated[Count, within(1, 20)] = 1


class KitaevTable(Table):
    chemical_potential: Energy = 0.0
    pairing: Energy | None = None


class FlowTable(Table):
    scheme: Choice[Literal["published", "symmetric"]] = "published"
    threshold: Annotated[Number, within(0.1, 1000)] = 9.0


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


Shots = Annotated[Count, within(0, 100_000)]


class PrepareTable(Table):
    start: Choice[Literal["filled-rungs", "polarized", "bonding"]] = "filled-rungs"
    duration: Annotated[Several[Time], Field(min_length=1, max_length=50)] = Field(
        default_factory=lambda: [100.0]
    )
    dynamics: Choice[Literal["effective", "driven"]] = "effective"
    depth: Annotated[Energy, within(0, open_below=True)] | None = None
    ramps: dict[str, RampTable] = Field(default_factory=dict)
    shots: Shots = 0


class DetectTable(Table):
    parity: Choice[Literal["even", "odd"]] = "even"
    shots: Shots = 1000
    efficiency: Share = 1.0
    resolution: Annotated[Energy, within(0, open_below=True)] | None = None


class PlanTable(Table):
    max_rung_hopping: Annotated[Energy, within(0, open_below=True)] | None = None
    sign_flip: bool = False
    lifetime: Time | None = None


Question = Literal[
    "gap", "flow", "effective", "spectrum", "evolve", "edges", "kitaev", "prepare", "detect", "plan"
]


class ScanTable(Table):
    question: Choice[Question] = "gap"
    vary: dict[str, Any] = Field(default_factory=dict)


class Tables(Table):
    format: Count = FORMAT
    title: Text = ""
    seed: Annotated[Count, within(0)] = 0
    model: ModelTable
    drive: DriveTable
    imperfections: ImperfectionsTable
    solver: SolverTable
    spectrum: SpectrumTable
    evolve: EvolveTable
    edges: EdgesTable
    kitaev: KitaevTable
    flow: FlowTable
    prepare: PrepareTable
    detect: DetectTable
    plan: PlanTable
    scan: ScanTable
