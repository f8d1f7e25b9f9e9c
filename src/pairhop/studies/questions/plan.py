"""Can this apparatus do it, and with which drive?"""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

from pairhop.errors import InputError
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint, PathLike
from pairhop.studies.drive_options import DRIVES, Option, best_option, playing, simplest_of_best
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.inputs.units import NANOKELVIN_PER_HERTZ, LabUnits
from pairhop.studies.parity_lifetime import parity_lifetime
from pairhop.studies.questions.gap import GapResult, quick_gap
from pairhop.studies.result import Energy, Result, Time
from pairhop.studies.system import System

DEFAULT_RUNGS = 24
_STRONGEST = -1.8  # U₀/τ: the gap grows with the attraction, but the ladder separates at −2
_HORIZON = 1e5  # in ħ/τ, if the atoms' lifetime is not given
_RAMP_TIME = 0.35  # times L², in ħ/τ: docs/experiment.md says which simulations this is fitted to
_MODE_SIZE = 0.75  # times τ/Δ, in rungs: the correlator's decay length at the paper's point is 9.2
_LEAST_SURVIVAL = 0.1
_COMPARING = 5.0  # seconds, for the drives on a short ladder
_FLAWS = {
    "pulse_error": "the error of the pulse area",
    "leg_imbalance": "the legs' unequal hopping",
    "rung_hopping": "the residual rung hopping",
    "disorder": "the disorder",
}
_FLAWLESS = {("imperfections", key): 0.0 for key in _FLAWS}
_ORIGINS = {
    "period": "simulated",
    "pulse_length": "estimated",
    "gap": "simulated",
    "parity_lifetime": "estimated",
    "ramp_time": "estimated",
    "survival": "estimated",
    "mode_size": "estimated",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class PlanResult(Result):
    """The recommended drive, and the constraints that fail. ``origins`` marks each number simulated or estimated.

    ``lifetimes`` are the parity lifetimes with each imperfection alone. None is followed past ``horizon``.
    """

    name: ClassVar[str] = "plan"
    feasible: bool
    failures: list[str]
    options: list[Option]
    horizon: Time
    interaction: Energy
    rungs: int
    drive: str | None = None
    period: Time | None = None
    pulse_length: Time | None = None
    phase: str | None = None
    gap: Energy | None = None
    gap_error: Energy | None = None
    gap_hz: float | None = None
    gap_nanokelvin: float | None = None
    parity_lifetime: Time | None = None
    ramp_time: Time | None = None
    survival: float | None = None
    mode_size: float | None = None
    limited_by: str | None = None
    lifetimes: dict[str, Time] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)

    def _lines(self) -> list[str]:
        def time(value: float | None) -> str:
            if value is None:
                return "–"
            return f"{'over ' * (value >= 0.999 * self.horizon)}{float(f'{value:.3g}'):g} {self.units.time}"

        lines = [
            "Verdict: " + ("feasible" if self.feasible else "not feasible"),
            *(f"  {f}" for f in self.failures),
        ]
        if self.drive:
            gap = "not resolved"
            if self.gap_hz is not None:
                error = self.gap_hz * (self.gap_error or 0) / (self.gap or 1)
                gap = f"{self.gap_hz:.3g} ± {error:.2g} Hz (E/h), or {self.gap_nanokelvin:.3g} nK"
            rows = {
                "period": time(self.period),
                "pulse_length": time(self.pulse_length),
                "gap": gap,
                "parity_lifetime": time(self.parity_lifetime),
                "ramp_time": time(self.ramp_time),
                "survival": "–"
                if self.survival is None
                else f"{self.survival:.2g} of the runs keep every atom",
                "mode_size": "–" if self.mode_size is None else f"{self.mode_size:.2g} of {self.rungs} rungs",
            }
            lines.append(f'Best drive: "{self.drive}", at U₀ = {self.interaction:.4g} {self.units.energy}')
            lines += [
                f"  {k.replace('_', ' '):<16} {text}  [{self.origins[k]}]"
                for k, text in rows.items()
                if text != "–"
            ]
            lines.append(f"Limited by {self.limited_by}.")
        lines.append(f"  {'drive':<12}{'period':>12}{'pulse':>12}{'parity lifetime':>18}")
        for o in self.options:
            numbers = f"{time(o.period):>12}{time(o.pulse_length):>12}{time(o.parity_lifetime):>18}"
            lines.append(f"  {o.drive:<12}{o.obstacle or numbers}")
        return lines


def _lifetimes_alone(system: System, rungs: int, horizon: float) -> dict[str, float]:
    flaws, none = system.tables.imperfections, _FLAWLESS
    cases = {"the pulses' length and spacing": none}
    cases |= {
        text: none | {("imperfections", key): getattr(flaws, key)}
        for key, text in _FLAWS.items()
        if getattr(flaws, key)
    }
    return {text: parity_lifetime(system.with_values(v), rungs, horizon) for text, v in cases.items()}


def _assess(
    result: PlanResult, system: System, units: LabUnits, particles: int, bulk: GapResult | None
) -> PlanResult:
    """Add the gap, the ramp and the limits of the recommended drive."""
    rungs, lifetime, failures = result.rungs, system.tables.plan.lifetime, []
    ramp, parity = _RAMP_TIME * rungs**2, result.parity_lifetime or 0.0
    lifetimes = _lifetimes_alone(system, rungs, result.horizon)
    shortest = min(lifetimes.values())
    limit = next(text for text, value in lifetimes.items() if value <= 1.2 * shortest)
    if lifetime and lifetime / particles < parity:
        limit = "the loss of atoms"
    elif parity >= result.horizon:
        limit = "none of the imperfections given"
    gap = bulk.gap if bulk and bulk.least_gap else None
    survival = math.exp(-particles * ramp / lifetime) if lifetime else None
    if not bulk or bulk.phase != "topological":
        failures.append(
            f"The infinite ladder is {bulk.phase if bulk else 'out of reach at this filling'}, not topological."
        )
    if gap and 2 * _MODE_SIZE / gap > rungs:
        failures.append(f"The two edge modes overlap: they need about {2 * _MODE_SIZE / gap:.0f} rungs.")
    if parity < min(ramp, result.horizon):
        failures.append(f"Leg parity lasts {parity / ramp:.1%} of the ramp.")
    if survival is not None and survival < _LEAST_SURVIVAL:
        failures.append(f"Only {survival:.1g} of the runs keep every atom through the ramp.")
    if abs(system.tables.imperfections.trap) * rungs**2 / 4 > 1:
        failures.append("The trap at the ends exceeds the hopping, so the cloud does not fill the ladder.")
    return replace(
        result,
        feasible=not failures,
        failures=failures,
        phase=bulk.phase if bulk else None,
        gap=gap,
        gap_error=bulk.gap_error if bulk and gap else None,
        gap_hz=gap * units.hertz if gap else None,
        gap_nanokelvin=gap * units.hertz * NANOKELVIN_PER_HERTZ if gap else None,
        ramp_time=ramp,
        survival=survival,
        mode_size=_MODE_SIZE / gap if gap else None,
        limited_by=limit,
        lifetimes=lifetimes,
        origins=dict(_ORIGINS),
        converged=not bulk or bulk.converged,
    )


def _answer(system: System, units: LabUnits, progress: Progress, checkpoint: Checkpoint) -> PlanResult:
    (rungs, particles), horizon = system.size(DEFAULT_RUNGS), system.tables.plan.lifetime or _HORIZON

    def compared(drive: str) -> Option:
        progress(f"comparing the drives, {drive}")
        return best_option(system, drive, rungs, horizon)

    with using_threads(system.tables.solver.threads):
        options = [checkpoint.remembered(drive, Option, partial(compared, drive)) for drive in DRIVES]
        result = PlanResult(
            system=f"{particles} fermions on {rungs} rungs, τ = {units.hopping:g} {units.energy_unit}",
            feasible=False,
            failures=[
                "The rung hopping is too weak for any drive. Raise it, or lower the hopping and U₀ together."
            ],
            options=options,
            horizon=horizon,
            interaction=system.interaction,
            rungs=rungs,
        )
        playable = [option for option in options if not option.obstacle]
        if not playable:
            return result
        best = simplest_of_best(playable)
        result = replace(
            result,
            drive=best.drive,
            period=best.period,
            pulse_length=best.pulse_length,
            parity_lifetime=best.parity_lifetime,
        )
        infinite = quick_gap(playing(system, best).with_values(_FLAWLESS))
        bulk = infinite.solve(progress, checkpoint) if infinite else None
        return _assess(result, playing(system, best), units, particles, bulk)


def _check(system: System) -> Task[PlanResult]:
    apparatus, units = system.tables.plan, system.study.units
    if not units or apparatus.max_rung_hopping is None or system.kind != "ladder":
        raise InputError(
            "A plan needs the bare ladder in lab units: give hopping and max_rung_hopping, "
            'such as "100 Hz" and "2 kHz".'
        )
    if apparatus.lifetime is None:
        system.notes.append("No lifetime was given, so the loss of atoms is not counted.")
    system.size(DEFAULT_RUNGS)
    if system.interaction < _STRONGEST:
        system.notes.append(
            f"The plan uses U₀ = {_STRONGEST} τ, less than is reachable: the ladder separates at −2 τ."
        )
        system = system.with_values({("model", "interaction"): _STRONGEST})
    typical = quick_gap(playing(system, Option("pulses", 0.1)).with_values(_FLAWLESS))
    return Task(partial(_answer, system, units), _COMPARING + (typical.seconds if typical else 0))


QUESTION = Question(PlanResult, _check)


def plan(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> PlanResult:
    """Compare the drives that an apparatus can play, and recommend one. ``interaction`` is what it can reach."""
    return QUESTION.ask(study, settings, progress, checkpoint)
