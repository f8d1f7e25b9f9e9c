"""A long ladder's dynamics from an occupation pattern, by MPS: the true drive and H_eff side by side."""

from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from itertools import pairwise

import numpy as np
from pydantic import TypeAdapter

from pairhop.mps.conserved import Conserved
from pairhop.mps.evolution import BondsExhausted
from pairhop.mps.finite.state import product_state
from pairhop.operators.varying import at_time
from pairhop.progress import Progress
from pairhop.questions.evolve.comparison import Comparison
from pairhop.questions.evolve.ensembles import History
from pairhop.questions.evolve.result import Trace
from pairhop.questions.evolve.settings import EvolveTable
from pairhop.states.chain import Chain
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.costs import evolution_seconds
from pairhop.states.finite_ladder import require_room
from pairhop.states.forms import DEFAULT_BOND_DIM, UNCUT, Mover, Pace
from pairhop.states.groups import Saved
from pairhop.states.observables import string_from_start
from pairhop.states.state import State
from pairhop.states.step_error import Refined, refined, stepping
from pairhop.study.drive import drive_of
from pairhop.study.effective import sample_of
from pairhop.study.hamiltonian import bare_hamiltonian, checked_at_all_times
from pairhop.study.patterns import pattern_text
from pairhop.study.problem import Problem


class LongDynamics:
    def __init__(self, problem: Problem, pattern: list[int]) -> None:
        self.solver, self.table, self.pattern = problem.tables.solver, problem.table(EvolveTable), pattern
        self.drive, rungs = drive_of(problem.tables), len(pattern)
        require_room(rungs, 2 * (self.solver.bond_dim or DEFAULT_BOND_DIM))
        self.start = Chain(product_state(pattern, Conserved()))
        self.static = checked_at_all_times(bare_hamiltonian(problem.tables, rungs))
        self.comparison = Comparison(problem, rungs) if self.table.compare else None
        time, first = self.table.periods * self.drive.period, at_time(self.static, 0.0)
        self.seconds = evolution_seconds(first, rungs, self.solver, time, self.drive, self.table.samples)
        if self.comparison:
            self.seconds += evolution_seconds(
                sample_of(problem, rungs, "stroboscopic"), rungs, self.solver, time
            )

    def _record(self, trace: Trace, periods: float, state: State) -> None:
        sign = (-1) ** sum(rung & 1 for rung in self.pattern)
        trace.times.append(periods * self.drive.period)
        trace.parity_change.append((1 - sign * string_from_start(state, "leg parity", len(self.pattern))) / 2)
        trace.populations[pattern_text(self.pattern)].append(abs(State(self.start).overlap(state)) ** 2)
        trace.densities.append(state.density().tolist())

    def _beginning(self) -> History:
        driven, effective, between = (Trace([], [], {pattern_text(self.pattern): []}, []) for _ in range(3))
        history = History(driven, effective, between)
        for trace in (history.driven, history.between):
            self._record(trace, 0, State(self.start))
        if self.comparison:
            self._record(history.effective, 0, State(self.start))
            history.fidelity.append(1.0)
        return history

    def _period(self, history: History, true: Mover, model: Mover) -> None:
        done, samples, period = history.periods, self.table.samples, self.drive.period
        for start, stop in pairwise(np.linspace(0, 1, samples + 1).tolist()):
            true.driven(self.static, self.drive, start, stop, done * period)
            if samples > 1:
                self._record(history.between, done + stop, State(true.form))
        state = State(true.form)
        if self.comparison:
            model.under(self.comparison.hamiltonian(done), 0.0, period)
            seen = State(model.form.turned(self.comparison.turn_after(done + 1)).fit_for(None))
            self._record(history.effective, done + 1, seen)
            history.fidelity.append(abs(state.overlap(seen)) ** 2)
        self._record(history.driven, done + 1, state)

    def _run(
        self, name: str, pace: Pace, periods: int, progress: Progress, checkpoint: Checkpoint
    ) -> History:
        """As many of the periods as the bond dimension allows."""
        saved, rungs = checkpoint.current(name), len(self.pattern)
        if saved:
            history = TypeAdapter(History).validate_python(saved.record["history"])
            halves = zip(
                (saved.tensors[:rungs], saved.tensors[rungs:]), saved.record["discarded"], strict=True
            )
            true, model = (Chain(sites).mover(pace, discarded) for sites, discarded in halves)
        else:
            history, true, model = self._beginning(), self.start.mover(pace), self.start.mover(pace)

        def as_saved() -> Saved:
            record = {"history": asdict(history), "discarded": [true.discarded, model.discarded]}
            return Saved(true.form.saved().tensors + model.form.saved().tensors, record)

        with suppress(BondsExhausted):
            while history.periods < periods:
                progress.estimate("parity change", history.driven.parity_change[-1])
                progress(f"{name}, period {history.periods + 1} of {periods}", history.periods / periods)
                self._period(history, true, model)
                checkpoint.offer(name, as_saved)
        return replace(history, discarded=max(true.discarded, model.discarded))

    def solve(self, progress: Progress, checkpoint: Checkpoint) -> tuple[Refined[History], float]:
        """The run with the error of its steps; and how far a twin with half the bonds is from it."""
        periods, (main, last) = self.table.periods, progress.split([4, 1])

        def run(pace: Pace, part: Progress) -> History:
            nonlocal periods
            name = pace.label("evolving")
            history = checkpoint.remembered(
                name, History, partial(self._run, name, pace, periods, part, checkpoint)
            )
            periods = history.periods  # the later runs need go no further
            return history

        rule = stepping(self.solver, exact=False)
        found = refined(
            lambda fineness, part: run(Pace(self.solver, fineness), part), History.difference, rule, main
        )
        if found.run.discarded < UNCUT:
            return found, 0.0
        return found, found.run.difference(
            run(Pace(self.solver, found.fineness, stops=False, narrow=True), last)
        )
