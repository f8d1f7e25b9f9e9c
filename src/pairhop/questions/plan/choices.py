"""One way to run the experiment: as a problem that `prepare` takes, and as the study file that repeats it."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from pairhop.dimensions import Energy, Time
from pairhop.experiment.drive_options import ETA, Option, playing
from pairhop.experiment.settings import PlanTable, PrepareTable
from pairhop.study.barrier import has_dipoles
from pairhop.study.keys import Place
from pairhop.study.problem import Problem
from pairhop.study.reading import Reading
from pairhop.study.study import source_of_one_point

Source = dict[str, Any]
STATIC_FLAWS = {
    "pulse_error": "the error of the pulse area",
    "leg_imbalance": "the legs' unequal hopping",
    "rung_hopping": "the residual rung hopping",
    "disorder": "the disorder",
    "trap": "the trap",
    "site_energies": "the measured site energies",
    "readout_error": "the error of the readout",
}
RANDOM_FLAWS = {
    "entropy_per_atom": "the entropy of the loaded atoms",
    "dephasing": "the scattered light",
    "pulse_drift": "the pulse area's drift from shot to shot",
    "pulse_noise": "the pulse area's noise from pulse to pulse",
}


@dataclass(frozen=True)
class Choice:
    """The ``duration`` becomes whole periods, so that the true drive, H_eff and the control all take as long."""

    option: Option
    interaction: Energy
    rungs: int
    particles: int
    duration: Time = 1.0
    start: str = "filled-rungs"
    wells: list[int] = field(default_factory=list)
    shapes: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if period := self.option.period:
            object.__setattr__(self, "duration", period * max(round(self.duration / period), 1))

    @property
    def filling(self) -> Fraction:
        return Fraction(self.particles, 2 * self.rungs)


def loss_of(problem: Problem) -> float:
    """The study's rate, and that of the atoms' lifetime."""
    lifetime = problem.table(PlanTable).lifetime
    return problem.tables.imperfections.loss + (1 / lifetime if lifetime else 0.0)


def on_ladder_of(problem: Problem, choice: Choice) -> Problem:
    keys = "interaction", "rungs", "particles", "filling"
    return problem.with_values({("model", key): getattr(choice, key) for key in keys})


def run_of(problem: Problem, choice: Choice, dynamics: str = "effective") -> Problem:
    """The user's problem with this choice. It records anew what is read."""
    ramp: dict[str, object] = {
        "start": choice.start,
        "wells": choice.wells or None,
        "dynamics": dynamics,
        **choice.shapes,
    }
    ramp |= {"duration": [choice.duration], "shots": 0, "optimize": False, "objective": "string-order"}
    ramp |= {"edge_field": None}
    values: dict[Place, object] = {("prepare", key): value for key, value in ramp.items()}
    values |= {("imperfections", "loss"): loss_of(problem), ("plan", "lifetime"): None}
    chosen = playing(on_ladder_of(problem, choice), choice.option).with_values(values)
    return replace(chosen, reading=Reading(set(), chosen.reading.replaced))


def without(problem: Problem, flaws: Iterable[str]) -> Problem:
    return problem.with_values(
        {("imperfections", flaw): None if flaw == "site_energies" else 0.0 for flaw in flaws}
    )


def with_drift(problem: Problem) -> Problem:
    """With the rms error of the pulses' area in one run as their static error."""
    flaws = problem.tables.imperfections
    if not flaws.pulse_drift:
        return problem
    error = math.copysign(math.hypot(flaws.pulse_error, flaws.pulse_drift), flaws.pulse_error)
    return problem.with_values(
        {("imperfections", "pulse_error"): error, ("imperfections", "pulse_drift"): 0.0}
    )


def study_of(problem: Problem, choice: Choice, run: Problem) -> Source:
    """The user's study with the choice written in, in their units, and the seed, χ and runs that the plan took."""
    scales, source = problem.scales, copy.deepcopy(source_of_one_point(problem.study))
    option, unit = choice.option, scales.units.energy_symbol

    def time(value: float) -> str:
        return f"{value * scales.time:.12g} ms"

    model = {key: value for key, value in source.get("model", {}).items() if key != "filling"}
    source["model"] = model | {"rungs": choice.rungs, "particles": choice.particles}
    if (
        "model.interaction" not in set(problem.study.implied) - problem.reading.replaced
        or choice.interaction != problem.values.model.interaction
    ):
        source["model"]["interaction"] = f"{choice.interaction * scales.energy:.10g} {unit}"
    source["drive"] = {"kind": option.drive, "period": time(option.period or 0)}
    if option.pulse_length:
        source["drive"] |= {"eta": f"{math.degrees(ETA):g} deg", "pulse_width": time(option.pulse_length)}
    if option.rise_time:
        source["drive"]["rise_time"] = time(option.rise_time)
    ramp = {
        "start": choice.start,
        "wells": choice.wells,
        **choice.shapes,
        "trap_shape": [f"{v * scales.energy:.6g} {unit}" for v in choice.shapes.get("trap_shape") or ()],
        "dynamics": "driven",
        "runs": run.table(PrepareTable).runs,
    }
    kept = {key: value for key, value in source.get("prepare", {}).items() if key in ("depth", "ramps")}
    source["prepare"] = (
        kept | {key: value for key, value in ramp.items() if value} | {"duration": time(choice.duration)}
    )
    if problem.table(PlanTable).lifetime:
        loss = f"{1000 * loss_of(problem) / scales.time:.10g} /s"
        source["imperfections"] = source.get("imperfections", {}) | {"loss": loss}
    dipoles = has_dipoles(problem.values)  # whose readout is simulated in time
    source["plan"] = {k: v for k, v in source.get("plan", {}).items() if k == "max_rung_hopping" and dipoles}
    source["solver"] = {
        k: v for k, v in source.get("solver", {}).items() if k not in ("time_budget", "bond_dims", "threads")
    }
    if run.values.solver.bond_dim:
        source["solver"]["bond_dim"] = run.values.solver.bond_dim
    source = {name: table for name, table in source.items() if table != {}}
    return source | ({"seed": run.values.seed} if run.values.seed else {})
