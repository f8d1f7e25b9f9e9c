"""Does a ramp from a simple state reach the topological phase?"""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from pairhop.errors import InputError
from pairhop.exact.sector import Sector
from pairhop.mps.evolution import BondsExhausted, resolving
from pairhop.mps.patterns import spread
from pairhop.operators.scales import phase_rate
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies import costs
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint, PathLike
from pairhop.studies.finite_ladder import require_room
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.long_dynamics import mps_seconds
from pairhop.studies.preparation import HOLD, Experiment, Prepared
from pairhop.studies.ramps import Schedule
from pairhop.studies.result import Energy, Result
from pairhop.studies.simulators import DEFAULT_BOND_DIM, exact_step, exhausted_message, gate_step
from pairhop.studies.system import System

DEFAULT_RUNGS = 8
_MOST_EXACT_STATES = 20_000
_MOST_STEPS = 10**6


@dataclass(frozen=True, kw_only=True, repr=False)
class PrepareResult(Result):
    """One entry of ``ramps`` for each duration; the single numbers are the last one's, None if χ ran out.

    ``ground_state_weight`` is that in the lowest states of both parities. Correlations are |⟨a†₁aⱼ⟩|.
    ``step_error`` is the largest of the ramps'.
    """

    name: ClassVar[str] = "prepare"
    rungs: int
    particles: int
    start: str
    dynamics: str
    method: str
    ground_state_weight: float | None
    excess_energy: Energy | None
    ramps: list[Prepared]
    ground_state_correlation: list[float]
    ground_state_weight_error: float | None = None
    step_error: float | None = None

    def _lines(self) -> list[str]:
        under = "H_eff" if self.dynamics == "effective" else "the true drive"
        lines = [
            f"{self.particles} fermions on {self.rungs} rungs, {self.start} start, under {under} ({self.method})."
        ]
        lines.append(
            f"{'ramp, ' + self.units.time:>10}    weight  excess energy   parity  |⟨a†₁a_L⟩|  discarded"
            "  step error  heating a rung"
        )
        for r in self.ramps:
            heating = "–" if r.heating is None else f"{r.heating:.1e} ± {r.heating_error:.0e}"
            step = "–" if r.step_error is None else f"{r.step_error:.1e}"
            lines.append(
                f"{r.duration:10.5g}{r.ground_state_weight:10.4f}{r.excess_energy:15.4g}{r.parity:9.3f}"
                f"{r.correlation[-1]:12.4f}{r.discarded_weight:11.1e}{step:>12}  {heating}"
            )
        lines.append(f"In the ground state |⟨a†₁a_L⟩| is {self.ground_state_correlation[-1]:.4f}.")
        return lines + [str(r.snapshots) for r in self.ramps[-1:] if r.snapshots]


def _start_pattern(system: System) -> list[int]:
    rungs, particles = system.size(DEFAULT_RUNGS)
    filled = system.tables.prepare.start == "filled-rungs"
    if not 0 < particles < 2 * rungs or (particles % 2 if filled else particles > rungs):
        needs = "an even number of them" if filled else "no more than fit on one leg"
        raise InputError(
            f"particles = {particles} on {rungs} rungs does not suit this start, which needs {needs}."
        )
    wells = spread(rungs, particles // 2 if filled else particles)
    return [(3 if filled else 1) * (rung in wells) for rung in range(rungs)]


def _answer(
    system: System,
    schedule: Schedule,
    pattern: list[int],
    exact: bool,
    progress: Progress,
    checkpoint: Checkpoint,
) -> PrepareResult:
    tables, table, ramps, notes = system.tables, system.tables.prepare, [], []
    with using_threads(tables.solver.threads):
        progress("finding the start and the target")
        experiment = Experiment(system, schedule, pattern, progress, checkpoint, exact=exact)
        for number, duration in enumerate(table.duration, 1):
            try:
                prepared, remarks = experiment.ramp(number, len(table.duration), duration)
            except BondsExhausted:
                notes.append(exhausted_message(tables, f"{experiment.reached:.0%} into ramp {number}"))
            else:
                ramps.append(prepared)
                notes += remarks
    last = ramps[-1] if len(ramps) == len(table.duration) else None
    return PrepareResult(
        rungs=len(pattern),
        particles=sum(state.bit_count() for state in pattern),
        start=table.start,
        dynamics=table.dynamics,
        method="exact" if exact else "mps",
        ground_state_weight=last.ground_state_weight if last else None,
        ground_state_weight_error=last.ground_state_weight_error if last else None,
        excess_energy=last.excess_energy if last else None,
        step_error=max((ramp.step_error or 0.0 for ramp in ramps), default=None),
        ramps=ramps,
        ground_state_correlation=experiment.correlation.tolist(),
        converged=bool(last) and experiment.start.converged and all(ramp.converged for ramp in ramps),
        notes=system.notes + notes,
    )


def _require_steps(duration: float, step: float) -> None:
    if duration > _MOST_STEPS * step:
        raise InputError(f"duration = {duration:g} ħ/τ is past the limit of {_MOST_STEPS:,} steps.")


def _check(system: System) -> Task[PrepareResult]:
    model = system.study.tables.model
    if model.filling is None and model.particles is None:
        system = system.with_settings({"filling": "1/4"})
    tables, table, pattern, scale = (
        system.tables,
        system.tables.prepare,
        _start_pattern(system),
        system.energy_scale,
    )
    sector, driven = Sector(len(pattern), sum(s.bit_count() for s in pattern)), table.dynamics == "driven"
    exact = tables.solver.method == "exact" or (
        sector.size <= _MOST_EXACT_STATES and tables.solver.method is None
    )
    if exact:
        sector.require_room(16 * 40)
    else:
        require_room(sector.rungs, 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM), 3)
        if tables.model.boundary != "open":
            raise InputError("boundary = periodic is limited to the exact method. Use open, or fewer rungs.")
    schedule = Schedule(system, sector.rungs, [rung for rung, state in enumerate(pattern) if state])
    first, sample = schedule.at(0.0)[0], system.sample(sector.rungs)
    system.note_default_time("prepare", "duration", table.duration[0])
    time, longest = sum(table.duration), max(table.duration)
    if driven:
        system.note_default_time("drive", "period", system.drive.period)
        _require_steps(longest, system.drive.period)
        time += len(table.duration) * HOLD / scale
    if not exact:
        _require_steps(longest, gate_step(tables, scale))
        span = max(first.span, min(system.uniform.span, sector.rungs) if driven else sample.span)
        seconds = mps_seconds(system, sector.rungs, span, time, driven=driven)
        seconds += 3 * costs.dmrg_seconds(sector.rungs, 150, sample)
    elif driven:
        seconds = 4 * time / system.drive.period * costs.period_seconds(sector.size, first, system.drive)
    else:
        _require_steps(longest, exact_step(tables, scale))
        step = resolving(exact_step(tables, scale), phase_rate(first) / 2) / 4
        seconds = 4 * time / step * costs.exponential_seconds(sector.size, first, step)
    return Task(partial(_answer, system, schedule, pattern, exact), seconds)


QUESTION = Question(PrepareResult, _check)


def prepare(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> PrepareResult:
    """Ramp from a superlattice to the study's H_eff, for each ``duration``. Default: 4 fermions on 8 rungs.

    With ``checkpoint`` the finished ramps and the evolving state are kept in that file, and a run resumes.
    """
    return QUESTION.ask(study, settings, progress, checkpoint)
