"""What will the microscope see after these waveforms?"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pairhop.algorithms.evolution.limits import require_steps
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.analysis.signatures import NAMES
from pairhop.dimensions import with_units
from pairhop.errors import InputError
from pairhop.experiment.contrast import Signature, beside, signatures_of
from pairhop.experiment.ensembles import ErrorModel, Outcome, clean_run
from pairhop.experiment.measuring import Moments
from pairhop.experiment.preparation import Experiment
from pairhop.experiment.replay import Replay, require_same_wells
from pairhop.experiment.waveforms import read_waveforms
from pairhop.files import PathLike
from pairhop.progress import Progress
from pairhop.progress_display import ProgressLike, reporting
from pairhop.questions.keywords import takes_keywords
from pairhop.questions.plan.choices import RANDOM_FLAWS
from pairhop.questions.prepare.setup import experiment_of
from pairhop.questions.replay.show import ReplayResult
from pairhop.questions.schema import resolve
from pairhop.resources import using_threads
from pairhop.study.ladder import given_rungs
from pairhop.study.options import magnus_options
from pairhop.study.problem import Problem
from pairhop.study.reading import unused_note
from pairhop.study.study import StudyLike


def _seen(experiment: Experiment, replay: Replay, progress: Progress) -> tuple[list[Signature], list[str]]:
    def run(options: EvolutionOptions, part: Progress) -> Outcome:
        part(options.label("playing the waveforms"))
        end, rng = replay.end(experiment.first.state, options), np.random.default_rng(0)
        moments = Moments.of(end.state, experiment.measurements.strings, rng)
        return Outcome(np.append(moments.means, moments.squares), end.discarded, end.diagnostics)

    means = np.repeat([1.0, 0.0], len(NAMES))
    # The string orders are of one size, and so are the parity orders.
    model = ErrorModel(np.array([0, 1, 0, 0, 1, *[2] * len(NAMES)]), means, means < 0, 0 * means, 0 * means)
    solver = experiment.schedule.problem.tables.solver
    options = magnus_options(solver) if experiment.exact else experiment.options
    found = clean_run(run, model, replace(options, order=2), progress).outcome
    (values, squares), errors = np.split(found.numbers, 2), found.errors[: len(NAMES)]
    return signatures_of(values, errors, values, errors, squares), found.diagnostics


@takes_keywords()
def replay(
    waveforms: PathLike, study: StudyLike = None, *, progress: ProgressLike = None, **settings: Any
) -> ReplayResult:
    """Simulate a plan's waveforms, or your own changes to them, from the study's start and with its static flaws.

    In a lattice, the hoppings and the interactions of each sample follow from its depths by the band structure.

    Parameters
    ----------
    waveforms
        The file that ``save_waveforms`` has written.

    Examples
    --------
    >>> pairhop.replay("waveforms.csv", "run.toml").signatures  # doctest: +SKIP
    """
    problem = Problem.of(resolve(study, settings, "prepare"))
    if not (problem.study.units and given_rungs(problem.tables)):
        raise InputError("`replay` needs the run's study in lab units, as `plan --save-study` writes it.")
    runs, experiment = read_waveforms(Path(waveforms)), experiment_of(problem, 0.0)
    assert experiment
    if "run" not in runs:
        raise InputError("The waveforms hold a control, and no run.")
    start = experiment.start
    replays = [Replay.of(runs[name], problem, start.rungs) for name in sorted(runs, reverse=True)]
    require_same_wells(runs["run"], start)
    for one in replays:
        require_steps(one.times[-1], 1 / max(one.fastest.mean(), 1 / experiment.options.step))
    with using_threads(problem.tables.solver.threads), reporting(progress) as report:
        found = list(
            map(partial(_seen, replace(experiment, weighs=False)), replays, report.split([1] * len(replays)))
        )
    diagnostics = [text for _, some in found for text in some]
    result = ReplayResult(
        system=f"{start.particles} fermions on {start.rungs} rungs, from the start {start.name}",
        rungs=start.rungs,
        particles=start.particles,
        duration=float(replays[0].times[-1]),
        signatures=beside(found[0][0], found[1][0], 1.0) if len(found) > 1 else found[0][0],
        converged=not diagnostics and experiment.first.converged,
        units=problem.scales.units,
    )
    left_out = [flaw for flaw in RANDOM_FLAWS if getattr(problem.values.imperfections, flaw)]
    notes = [f"The random flaws are left out: {', '.join(left_out)}. `prepare` counts them."] * bool(left_out)
    given = {
        ".".join(filter(None, problem.locate(name)))
        for name, value in settings.items()
        if value is not None and name != "hamiltonian"
    }
    notes += unused_note("replay", unused := [place for place in problem.unused if place in given])
    return replace(
        with_units(result, problem.scales), notes=[*problem.study.notes, *diagnostics, *notes], unused=unused
    )
