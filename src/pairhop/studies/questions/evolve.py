"""What does the true drive do, and does the effective Hamiltonian follow it?"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.dynamics import DENSE_LIMIT
from pairhop.exact.sector import Sector
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint, PathLike
from pairhop.studies.ensembles import RANDOM_STATES, History, Trace
from pairhop.studies.inputs.patterns import pattern_text, read_pattern
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.long_dynamics import LongDynamics
from pairhop.studies.result import Result, Time
from pairhop.studies.short_dynamics import ShortDynamics
from pairhop.studies.simulators import exhausted_message
from pairhop.studies.system import System

DEFAULT_RUNGS = 2
_MOST_TIMES = 10**6


@dataclass(frozen=True, kw_only=True, repr=False)
class EvolveResult(Result):
    """The true drive and H_eff at every period, and the ``micromotion`` in between if it was sampled.

    ``mean_parity_change`` is the probability that leg parity differs from the start's, averaged over all
    occupation patterns unless one is given. ``fidelity`` is |⟨true|effective⟩|², averaged alike. With
    ``compare=False`` it and ``effective`` are empty. ``step_error`` estimates the time step's largest error in
    any probability, density or fidelity; the exact method has none.
    """

    name: ClassVar[str] = "evolve"
    rungs: int
    particles: int
    states: int
    start: str | None
    times: list[Time]
    mean_parity_change: list[float]
    sampling_error: list[float] | None
    fidelity: list[float]
    driven: Trace
    effective: Trace
    micromotion: Trace | None
    discarded_weight: float = 0.0
    step_error: float | None = None

    def _lines(self) -> list[str]:
        start = f"from {self.start}" if self.start else "averaged over all occupation patterns"
        lines = [f"{self.particles} fermions on {self.rungs} rungs, {self.states:,} states, {start}."]
        lines.append(f"  period  {'time, ' + self.units.time:>10}  parity change")
        lines[-1] += "   under H_eff      fidelity" * bool(self.fidelity)
        for n in np.unique(np.linspace(0, len(self.times) - 1, 11).round().astype(int)):
            lines.append(f"{n:8d}  {self.times[n]:10.5g}  {self.mean_parity_change[n]:13.6g}")
            if self.fidelity:
                lines[-1] += f" {self.effective.parity_change[n]:13.6g} {self.fidelity[n]:13.8f}"
        if self.discarded_weight or self.step_error:
            lines.append(f"Discarded weight: {self.discarded_weight:.1e}")
        if self.step_error:
            lines[-1] += f". Error of the time step: {self.step_error:.1e}"
        return lines


def _sector_and_pattern(system: System) -> tuple[Sector, list[int] | None]:
    text, model = system.tables.evolve.start, system.tables.model
    if text is None:
        rungs = model.rungs or (DEFAULT_RUNGS if model.filling is None else None)
        plaquette = rungs == DEFAULT_RUNGS and model.filling is None and model.particles is None
        return (Sector(2, 2) if plaquette else Sector(*system.size(DEFAULT_RUNGS))), None
    pattern = read_pattern(text)
    particles = sum(state.bit_count() for state in pattern)
    if len(pattern) != (model.rungs or max(len(pattern), 2)):
        raise InputError(
            f"start = {text!r} has {len(pattern)} rungs, but the ladder has {model.rungs or 'at least 2'}."
        )
    if model.particles not in (None, particles):
        raise InputError(f"start = {text!r} holds {particles} fermions, but particles = {model.particles}.")
    return Sector(len(pattern), particles), pattern


def _result(system: System, sector: Sector, pattern: list[int] | None, history: History) -> EvolveResult:
    table, notes = system.tables.evolve, []
    if history.periods < table.periods:
        notes.append(exhausted_message(system.tables, f"in period {history.periods + 1}"))
    if history.sampling_error:
        notes.append(
            f"Past {DENSE_LIMIT} states the average is estimated from {2 * RANDOM_STATES} random superpositions, to "
            f"± {max(history.sampling_error):.1g}. The fidelity is that of those superpositions."
        )
    return EvolveResult(
        rungs=sector.rungs,
        particles=sector.particles,
        states=sector.size,
        start=pattern_text(pattern) if pattern else None,
        times=history.driven.times,
        mean_parity_change=history.driven.parity_change,
        sampling_error=history.sampling_error or None,
        fidelity=history.fidelity,
        driven=history.driven,
        effective=history.effective,
        micromotion=history.between if table.samples > 1 else None,
        discarded_weight=history.discarded,
        step_error=0.0,
        converged=history.converged and history.periods == table.periods,
        notes=notes,
    )


def _check(system: System) -> Task[EvolveResult]:
    table = system.tables.evolve
    sector, pattern = _sector_and_pattern(system)
    if table.periods * table.samples > _MOST_TIMES:
        raise InputError(
            f"periods × samples = {table.periods * table.samples} is past the limit of {_MOST_TIMES}."
        )
    system.note_default_time("drive", "period", system.drive.period)
    if system.tables.solver.method != "mps":
        short = ShortDynamics(system, sector, pattern)
        return Task(lambda *hooks: _result(system, sector, pattern, short.solve(*hooks)), short.seconds)
    if not pattern:
        raise InputError("method = mps follows one state. Give start, an occupation pattern such as ab0ab0.")
    long = LongDynamics(system, pattern)

    def answer(progress: Progress, checkpoint: Checkpoint) -> EvolveResult:
        with using_threads(system.tables.solver.threads):
            found = long.solve(progress, checkpoint)
        result = _result(system, sector, pattern, found.run)
        converged = result.converged and not found.notes
        return replace(result, step_error=found.error, converged=converged, notes=result.notes + found.notes)

    return Task(answer, long.seconds)


QUESTION = Question(EvolveResult, _check)


def evolve(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> EvolveResult:
    """Dynamics for ``periods`` periods, read ``samples`` times in each, from the pattern ``start``.

    It is exact, unless ``method="mps"`` asks for a matrix product state, which reaches long ladders.
    """
    return QUESTION.ask(study, settings, progress, checkpoint)
