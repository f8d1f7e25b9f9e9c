"""Does a ramp from a simple state reach the topological phase?"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from pairhop.errors import InputError
from pairhop.exact.sector import Sector
from pairhop.experiment.preparation import HOLD, TARGET_BOND_DIM, Experiment, RampExhausted
from pairhop.experiment.ramps import Schedule
from pairhop.experiment.settings import PrepareTable
from pairhop.mps.evolution import resolving
from pairhop.mps.patterns import spread
from pairhop.operators.scales import phase_rate
from pairhop.progress import Progress
from pairhop.questions.prepare.result import PrepareRecord
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.states import costs
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.finite_ladder import require_room
from pairhop.states.forms import DEFAULT_BOND_DIM, Pace
from pairhop.states.gate_mover import exhausted_message
from pairhop.states.vector import EXACT_STEP
from pairhop.study.drive import drive_of
from pairhop.study.effective import sample_of
from pairhop.study.hamiltonian import varies
from pairhop.study.problem import Problem, default_period_notes, default_time_notes
from pairhop.study.sizes import size_notes, size_of

DEFAULT_RUNGS = 8
_USUAL_FILLING = Fraction(1, 4)  # that of the paper's sketch of a preparation
_MOST_EXACT_STATES = 20_000  # past this an MPS ramp is quicker
_MOST_STEPS = 10**6
_RUNS = 4  # the nominal one and its twin, and room for a halved step


def _start_pattern(problem: Problem) -> list[int]:
    rungs, particles = size_of(problem.tables, DEFAULT_RUNGS)
    if problem.table(PrepareTable).start == "filled-rungs":
        state, needs, suits = 3, "an even number of them", particles % 2 == 0
    else:
        state, needs, suits = 1, "no more than fit on one leg", particles <= rungs
    if not (suits and 0 < particles < 2 * rungs):
        raise InputError(
            f"particles = {particles} on {rungs} rungs does not suit this start, which needs {needs}."
        )
    wells = spread(rungs, particles // state.bit_count())
    return [state if rung in wells else 0 for rung in range(rungs)]


def _experiments(
    schedule: Schedule, pattern: list[int], exact: bool, progress: Progress, checkpoint: Checkpoint
) -> Iterator[Experiment]:
    """One for each duration. They differ only if coefficients depend on time, and with them the target."""
    durations = schedule.problem.table(PrepareTable).duration
    progress("finding the start and the target")
    if varies(schedule.problem.values):
        for duration in durations:
            yield Experiment(
                replace(schedule, duration=duration), pattern, progress, Checkpoint(), exact=exact
            )
    else:
        yield from [Experiment(schedule, pattern, progress, checkpoint, exact=exact)] * len(durations)


def _answer(
    schedule: Schedule, pattern: list[int], exact: bool, progress: Progress, checkpoint: Checkpoint
) -> PrepareRecord:
    solver, table = schedule.problem.tables.solver, schedule.problem.table(PrepareTable)
    first, *parts = progress.split([0.05 * sum(table.duration), *table.duration])
    ramps, notes, converged = [], [], True
    with using_threads(solver.threads):
        for number, experiment in enumerate(_experiments(schedule, pattern, exact, first, checkpoint), 1):
            try:
                prepared, remarks = experiment.ramp(number, parts[number - 1], checkpoint)
            except RampExhausted as stop:
                remarks = [exhausted_message(solver, f"{stop.args[0]:.0%} into ramp {number}")]
            else:
                ramps.append(prepared)
            notes += experiment.notes + remarks
            converged &= experiment.converged
    last = ramps[-1] if len(ramps) == len(table.duration) else None
    return PrepareRecord(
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
        converged=bool(last) and converged and all(ramp.converged for ramp in ramps),
        notes=notes,
    )


def _require_steps(duration: float, step: float) -> None:
    if duration > _MOST_STEPS * step:
        raise InputError(f"duration = {duration:g} ħ/τ is past the limit of {_MOST_STEPS:,} steps.")


def _seconds(schedule: Schedule, sector: Sector, exact: bool) -> float:
    """About how long all ramps take. Too many steps are refused."""
    problem, table = schedule.problem, schedule.problem.table(PrepareTable)
    solver, first, time, longest = (
        problem.tables.solver,
        schedule.at(0.0)[0],
        sum(table.duration),
        max(table.duration),
    )
    drive = drive_of(problem.tables) if table.dynamics == "driven" else None
    if drive:
        _require_steps(longest, drive.period)
        time += len(table.duration) * HOLD
    if not exact:
        _require_steps(longest, Pace(solver).step())
        sample = sample_of(problem, sector.rungs)
        targets = 3 * costs.dmrg_seconds(sector.rungs, TARGET_BOND_DIM, sample)
        return targets + costs.evolution_seconds(
            first if drive else sample, sector.rungs, solver, time, drive
        )
    if drive:
        return _RUNS * time / drive.period * costs.period_seconds(sector.size, first, drive)
    _require_steps(longest, Pace(solver).step(EXACT_STEP))
    step = resolving(Pace(solver).step(EXACT_STEP), phase_rate(first) / 2) / 4
    return _RUNS * time / step * costs.exponential_seconds(sector.size, first, step)


def check(problem: Problem) -> Task[PrepareRecord]:
    if problem.values.model.filling is None and problem.values.model.particles is None:
        problem = problem.with_values({("model", "filling"): _USUAL_FILLING})
    solver, pattern = problem.tables.solver, _start_pattern(problem)
    sector = Sector(len(pattern), sum(state.bit_count() for state in pattern))
    exact = solver.method == "exact" or (solver.method is None and sector.size <= _MOST_EXACT_STATES)
    if exact:
        sector.require_room(16 * 40)
    else:
        require_room(sector.rungs, 2 * (solver.bond_dim or DEFAULT_BOND_DIM), 3)
    schedule = Schedule.of(problem, sector.rungs, [rung for rung, state in enumerate(pattern) if state])
    notes = size_notes(problem.tables, sector.rungs, sector.particles) + schedule.notes
    notes += default_time_notes(problem, "prepare", "duration")
    if problem.table(PrepareTable).dynamics == "driven":
        notes += default_period_notes(problem)
    return Task(partial(_answer, schedule, pattern, exact), _seconds(schedule, sector, exact), notes)
