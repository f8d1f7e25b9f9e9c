"""Does a ramp from a simple state reach the topological phase, and what will a microscope see there?"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pairhop.algorithms.ground_state.finite_ladder import require_room
from pairhop.algorithms.store import Store
from pairhop.analysis.fringes import Fringe
from pairhop.analysis.signatures import Strings
from pairhop.cluster.calls import Cluster
from pairhop.errors import InputError
from pairhop.execution import costs
from pairhop.experiment.contrast import beside
from pairhop.experiment.controls import applicable
from pairhop.experiment.ensembles import Clean, Outcome, RunRequest
from pairhop.experiment.noise import LIGHT_UNDER_H_EFF
from pairhop.experiment.optimization import TRIALS, Search, searched, with_ramp
from pairhop.experiment.outcomes import (
    ENERGY,
    HEATING,
    HEATING_ERROR,
    PARITY,
    WEIGHT,
    correlation_sizes,
    signatures_in,
)
from pairhop.experiment.preparation import HOLD, READINGS, TARGET_BOND_DIM, Experiment
from pairhop.experiment.ramp_ensembles import RampEnsemble
from pairhop.experiment.settings import DetectTable, PrepareTable
from pairhop.experiment.snapshots import summarized
from pairhop.operators.sector import Sector
from pairhop.progress import Progress
from pairhop.questions.prepare.result import Prepared, PrepareRecord
from pairhop.questions.prepare.setup import (
    USUAL_DURATION,
    cluster_for,
    durations_of,
    experiment_of,
    fringes_of,
    run_seconds,
    with_usual_filling,
)
from pairhop.questions.readouts import readout_fields
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.states.observables import along_leg_a
from pairhop.states.state import State
from pairhop.study.barrier import Barrier, lowers_barrier
from pairhop.study.drive import drive_kind, drive_of, period_of
from pairhop.study.effective import sample_of
from pairhop.study.ladder import varies
from pairhop.study.problem import Problem, default_period_notes, default_time_notes
from pairhop.study.sizes import size_notes

_RUNS, _ENSEMBLE_SECONDS = (24, 400), 60.0


@dataclass(frozen=True)
class _Effort:
    """For one duration: about how many ``seconds`` a run takes, the ``runs`` to make, and how many are noisy."""

    duration: float
    seconds: float
    runs: int
    noisy: int

    @classmethod
    def of(cls, experiment: Experiment, duration: float) -> "_Effort":
        table, seconds = experiment.schedule.problem.table(PrepareTable), run_seconds(experiment, duration)
        runs = int(np.clip(_ENSEMBLE_SECONDS / seconds, *_RUNS))
        noise = experiment.noise(duration)
        rng = np.random.default_rng(0)
        if any(stratum.runs for stratum in noise.strata(runs, table.shots, rng)):
            runs = table.runs or runs
        return cls(
            duration, seconds, runs, sum(stratum.runs for stratum in noise.strata(runs, table.shots, rng))
        )


@dataclass(frozen=True)
class _Ramp:
    """Nothing is ``prepared`` if χ was too small."""

    prepared: Prepared | None
    notes: list[str]
    kept: float = 0.0
    shots: list[str] = field(default_factory=list)
    trajectories: list[int] = field(default_factory=list)
    control_shots: list[str] = field(default_factory=list)
    fringes: list[Fringe] = field(default_factory=list)


def _prepared(experiment: Experiment, clean: Clean, found: Outcome, duration: float, runs: int) -> Prepared:
    noise = experiment.noise(duration)
    numbers = found.numbers
    errors = found.errors
    model = experiment.measurements.error_model
    heating, heats = clean.outcome, experiment.driven
    return Prepared(
        noise.duration,
        float(noise.survival * numbers[WEIGHT]),
        float(numbers[ENERGY] - min(one.energy for one in experiment.lowest)),
        float(numbers[PARITY]),
        correlation_sizes(numbers).tolist(),
        found.discarded,
        heating=float(heating.numbers[HEATING]) if heats else None,
        heating_error=float(heating.numbers[HEATING_ERROR] + heating.errors[HEATING]) if heats else None,
        snapshots=summarized(found.images),
        step_error=float(np.max(model.judged * clean.step_errors)),
        ground_state_weight_error=float(noise.survival * errors[WEIGHT]),
        excess_energy_error=float(errors[ENERGY] + max(one.error for one in experiment.lowest)),
        converged=not found.diagnostics and all(one.converged for one in experiment.lowest),
        survival=noise.survival,
        runs=runs,
        weight_with_no_atom_lost=float(numbers[WEIGHT]),
        weight_with_no_atom_lost_error=float(errors[WEIGHT]),
        energy_with_no_atom_lost=float(numbers[ENERGY]),
        signatures=signatures_in(found),
        parity_error=float(errors[PARITY]),
        correlation_error=float(correlation_sizes(errors)[-1]),
    )


def _with_fringes(
    ramp: _Ramp, like: RampEnsemble, cluster: Cluster, progress: Progress, checkpoint: Store
) -> _Ramp:
    problem = like.experiment.schedule.problem
    experiments = fringes_of(problem, like.duration)
    for index, (one, part) in enumerate(zip(experiments, progress.split([1, 2]), strict=False)):
        request = RunRequest([*like.request.seed, 10 + index], problem.table(PrepareTable).fringe_shots)
        ensemble = replace(
            like, experiment=one, name=f"the fringe of {one.start.rungs} rungs", request=request
        )
        found = ensemble.simulated(checkpoint, cluster, part)[1]
        fringes = [one.fringe(found)] if found.numbers.size else []
        ramp = replace(ramp, notes=ramp.notes + found.diagnostics, fringes=ramp.fringes + fringes)
    return ramp


def _ramp(
    experiment: Experiment,
    number: int,
    effort: _Effort,
    cluster: Cluster,
    progress: Progress,
    checkpoint: Store,
) -> _Ramp:
    problem, search = experiment.schedule.problem, None
    table = problem.table(PrepareTable)
    imaging = problem.table(DetectTable)
    which = f"{number} of {len(durations_of(problem))}"
    runs = [2 + effort.noisy] * 2 + [3 * (2 + effort.noisy) * bool(table.edge_field)]
    searching, own, other, holding = progress.split([2 * TRIALS * table.optimize, *runs])
    if table.optimize:
        search = checkpoint.remembered(
            f"search for ramp {which}", Search, partial(searched, experiment, effort.duration, searching)
        )
        experiment = experiment.with_problem(with_ramp(problem, search.best.settings()))
        search = replace(search, best=search.best.with_unit_of(problem))
    request = RunRequest([problem.tables.seed, number - 1], table.shots)
    ensemble = RampEnsemble(
        experiment, f"ramp {which}", effort.duration, request, effort.runs, effort.seconds
    )
    clean, found = ensemble.simulated(checkpoint, cluster, own)
    if not found.numbers.size:
        return _Ramp(None, found.diagnostics)
    strata = experiment.noise(effort.duration).strata(
        effort.runs, table.shots, np.random.default_rng([*request.seed, 0])
    )
    prepared = replace(
        _prepared(experiment, clean, found, effort.duration, sum(s.runs for s in strata)), search=search
    )
    progress.estimate("ground-state weight", prepared.ground_state_weight, prepared.ground_state_weight_error)
    ramp = _Ramp(
        prepared,
        found.diagnostics,
        prepared.survival * imaging.efficiency**experiment.start.particles,
        found.shots,
        found.trajectories,
    )
    if number == len(durations_of(problem)):
        ramp = _with_fringes(ramp, ensemble, cluster, holding, checkpoint)
    control = imaging.control and experiment_of(experiment.schedule.problem, effort.duration, control=True)
    if not control:
        return ramp
    request = replace(request, seed=[*request.seed, 1])
    ensemble = replace(
        ensemble, experiment=control, name=f"control {which}", duration=prepared.duration, request=request
    )
    plain = ensemble.simulated(checkpoint, cluster, other)[1]
    if not plain.numbers.size:
        return replace(ramp, notes=[*ramp.notes, "The control discarded too much weight."])
    signatures = beside(prepared.signatures, signatures_in(plain), ramp.kept)
    return replace(ramp, prepared=replace(prepared, signatures=signatures), control_shots=plain.shots)


def _answer(
    usual: Experiment, efforts: list[_Effort], progress: Progress, checkpoint: Store
) -> PrepareRecord:
    problem, durations = usual.schedule.problem, [effort.duration for effort in efforts]
    first, *parts = progress.split([0.05 * sum(durations), *durations])
    usual, ramps, notes = replace(usual, progress=first, checkpoint=checkpoint), list[_Ramp](), list[str]()
    first("finding the start and the target")
    with (
        using_threads(problem.tables.solver.threads),
        cluster_for(problem, sum(2 * e.noisy * e.seconds for e in efforts)) as cluster,
    ):
        for number, (effort, part) in enumerate(zip(efforts, parts, strict=True), 1):
            if varies(problem.values):  # and with them the target
                usual = Experiment(
                    replace(usual.schedule, duration=effort.duration), usual.exact, progress=first
                )
            ramps.append(_ramp(usual, number, effort, cluster, part, checkpoint))
            notes += usual.target.notes + ramps[-1].notes
        ground = min(usual.lowest, key=lambda one: one.energy)
    finished = [ramp.prepared for ramp in ramps if ramp.prepared]
    found = PrepareRecord(
        rungs=usual.start.rungs,
        particles=usual.start.particles,
        start=usual.start.name,
        dynamics=problem.table(PrepareTable).dynamics,
        method="exact" if usual.exact else "mps",
        ground_state_weight=None,
        excess_energy=None,
        step_error=max((one.step_error or 0.0 for one in finished), default=None),
        ramps=finished,
        ground_state_correlation=np.abs(along_leg_a(State(ground.state))).tolist(),
        converged=len(finished) == len(efforts) and all(one.converged for one in finished),
        notes=notes,
    )
    if len(finished) < len(efforts):
        return found
    last = finished[-1]
    return replace(
        found,
        start=last.search.best.start if last.search else usual.start.name,
        ground_state_weight=last.ground_state_weight,
        ground_state_weight_error=last.ground_state_weight_error,
        excess_energy=last.excess_energy,
        converged=found.converged and not ramps[-1].notes,
        fringes=ramps[-1].fringes,
        readout_shots=ramps[-1].shots,
        shot_trajectories=ramps[-1].trajectories,
        control_shots=ramps[-1].control_shots,
        **readout_fields(last.signatures, ramps[-1].kept),
    )


def _noise_notes(experiment: Experiment) -> list[str]:
    tables = experiment.schedule.problem.tables
    flaws, kind = tables.imperfections, drive_kind(tables)
    if experiment.start.name == "ground" and flaws.entropy_per_atom:
        raise InputError("start = ground has no entropy. Use `thermal` for the state at an entropy_per_atom.")
    notes = []
    if Barrier.of(tables) and not tables.drive.rise_time and any(map(lowers_barrier, drive_of(tables).steps)):
        notes.append(
            "No rise_time is given, so no atom is lost to higher bands, and the readout takes no time."
        )
    if experiment.driven or kind == "none":
        return notes
    if flaws.dephasing:
        notes.append(LIGHT_UNDER_H_EFF)
    if flaws.pulse_noise and kind == "continuous":
        notes.append(
            "Under H_eff pulse_noise of the continuous drive acts on the readout alone. Use dynamics = driven."
        )
    return notes


def check(problem: Problem) -> Task[PrepareRecord]:
    problem = with_usual_filling(problem)
    table, usual = problem.table(PrepareTable), experiment_of(problem, 0.0)
    assert usual
    rungs, particles = usual.start.rungs, usual.start.particles
    if table.optimize and table.start == "ground":
        raise InputError("start = ground has no ramp to optimize. Choose another start, or none.")
    if table.optimize:
        applicable(usual.schedule)
    Strings.on(rungs, problem.table(DetectTable).string_ends)
    durations = durations_of(problem)
    if bond_dim := usual.options.bond_dim:
        require_room(rungs, 2 * bond_dim, 3)
    else:
        Sector(rungs, particles).require_room(16 * (40 + round(10 * max(durations)) * table.optimize))
    notes = size_notes(problem.tables, rungs, particles) + usual.schedule.notes + _noise_notes(usual)
    notes += [] if table.duration else default_time_notes(problem, "duration", USUAL_DURATION)
    notes += default_period_notes(problem) if usual.driven else []
    efforts = [_Effort.of(usual, duration) for duration in durations]
    sides = 1 + problem.table(DetectTable).control
    if sides > 1 and (control := experiment_of(problem, 0.0, control=True)):
        run_seconds(control, max(durations))  # it runs under H_eff, and may take more steps than the drive
    hold = max(HOLD, READINGS * period_of(problem.tables.drive)) if usual.driven else 0.0
    seconds = 3 * costs.dmrg_seconds(rungs, TARGET_BOND_DIM, sample_of(problem, rungs)) if bond_dim else 0.0
    for effort in efforts:
        clean = costs.refined_seconds(partial(run_seconds, usual, effort.duration), usual.options)
        seconds += clean * (sides + hold / effort.duration) + effort.seconds * (
            sides * effort.noisy + TRIALS * table.optimize
        )
    seconds += sum(
        run_seconds(one, durations[-1]) * (2 + efforts[-1].noisy)
        for one in fringes_of(problem, durations[-1])
    )
    return Task(partial(_answer, usual, efforts), seconds, notes)
