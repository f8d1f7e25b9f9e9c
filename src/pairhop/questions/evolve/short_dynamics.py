"""A short ladder's exact dynamics: the true drive and H_eff side by side."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from itertools import pairwise

import numpy as np
from pydantic import TypeAdapter

from pairhop.exact.dynamics import DrivenLadder
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import evolved, pulsed
from pairhop.exact.sector import Sector
from pairhop.exact.varying import VaryingLadder
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.rung import axis_and_angle
from pairhop.operators.symmetries import leg_changes
from pairhop.operators.varying import at_time
from pairhop.progress import Progress
from pairhop.questions.evolve.comparison import Comparison
from pairhop.questions.evolve.ensembles import RANDOM_STATES, Ensemble, History, is_dense
from pairhop.questions.evolve.settings import EvolveTable
from pairhop.resources import require_memory, using_threads
from pairhop.states import costs
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.forms import Pace
from pairhop.states.groups import Saved
from pairhop.study.drive import drive_of
from pairhop.study.hamiltonian import bare_hamiltonian, checked_at_all_times, varies
from pairhop.study.problem import Problem

_NAME = "evolving"
_VECTORS, _INTEGRATOR_VECTORS = 14, 18  # held at once
_NO_TURN = 1e-9  # radians: pulses that close leave only rounding


def _period_under(hamiltonian: Operator, ensemble: Ensemble, period: float) -> Callable[[Array], Array]:
    """The evolution through one period. Where leg parity is conserved, only the state's own half is touched."""
    sector = ensemble.sector
    if ensemble.dense:
        return evolved(SectorMatrix(hamiltonian, sector), np.eye(sector.size), period).__matmul__
    if any(leg_changes(monomial)[0] % 2 for monomial in hamiltonian.terms):
        return partial(evolved, SectorMatrix(hamiltonian, sector), time=period)
    halves = [replace(sector, parity=parity) for parity in set(ensemble.starts_odd.astype(int).tolist())]
    blocks = [(half.part_of(sector), SectorMatrix(hamiltonian, half)) for half in halves]

    def step(state: Array) -> Array:
        result = np.zeros_like(state)
        for inside, matrix in blocks:
            if state[inside].any():
                result[inside] = evolved(matrix, state[inside], period)
        return result

    return step


class ShortDynamics:
    def __init__(self, problem: Problem, sector: Sector, pattern: list[int] | None) -> None:
        self.tables, self.table, self.sector, self.pattern = (
            problem.tables,
            problem.table(EvolveTable),
            sector,
            pattern,
        )
        self.drive, samples = drive_of(self.tables), self.table.samples
        self.integrates = varies(problem.values) or not all(step.is_constant for step in self.drive.steps)
        vectors = (
            _VECTORS + (_INTEGRATOR_VECTORS if self.integrates else 0) + (0 if pattern else 6 * RANDOM_STATES)
        )
        sector.require_room(16 * vectors)
        if is_dense(sector, pattern):
            require_memory(16 * sector.size**2 * (samples + 25), f"samples = {samples}", "Take fewer.")
        self.static = checked_at_all_times(bare_hamiltonian(self.tables, sector.rungs))
        self.comparison = Comparison(problem, sector.rungs) if self.table.compare else None

    @property
    def seconds(self) -> float:
        size, drive, samples, first = (
            self.sector.size,
            self.drive,
            self.table.samples,
            at_time(self.static, 0.0),
        )
        columns, once = 1 if self.pattern else 2 * RANDOM_STATES, 0.0
        if is_dense(self.sector, self.pattern):
            columns = 1 if self.pattern else size
            product = costs.dense_seconds(size, columns)
            once, each = (
                (1000 * costs.dense_seconds(size, size) if self.integrates else 0.0),
                (samples + 2) * product,
            )
        else:
            product = columns * costs.product_seconds(size, len(first.terms))
            each = columns * costs.period_seconds(size, first, drive, samples)
            if self.comparison:
                each += columns * costs.exponential_seconds(
                    size, self.comparison.hamiltonian(0), drive.period
                )
        if not isinstance(self.static, Operator):
            each += costs.varying_seconds(first, drive.period, len(drive.steps) + samples, product)
        return once + self.table.periods * each

    def _record(self, history: History, ensemble: Ensemble, true: list[Array], model: list[Array]) -> None:
        period = len(history.driven.times)
        ensemble.record(history.driven, period * self.drive.period, true)
        if self.comparison:
            turn = self.comparison.turn_after(period)
            seen = (
                [pulsed(self.sector, s, turn) for s in model] if axis_and_angle(turn)[1] > _NO_TURN else model
            )
            ensemble.record(history.effective, period * self.drive.period, seen)
            overlaps = np.hstack([np.sum(a.conj() * b, axis=0) for a, b in zip(true, seen, strict=True)])
            history.fidelity.append(float(ensemble.weights @ np.abs(overlaps) ** 2))
        if ensemble.sampled:
            terms = (ensemble.weights * ensemble.parity_changes(true)).reshape(2, -1)
            history.sampling_error.append(float(np.sqrt(RANDOM_STATES * terms.var(axis=1, ddof=1).sum())))

    def _beginning(self, ensemble: Ensemble, saved: Saved | None) -> tuple[History, list[Array], list[Array]]:
        """The history so far, and the states under the true drive and under H_eff."""
        if saved and saved.vector is not None:
            true, model = saved.vector.reshape(2, len(ensemble.states), *ensemble.states[0].shape)
            return TypeAdapter(History).validate_python(saved.record["history"]), list(true), list(model)
        history = History(ensemble.trace(), ensemble.trace(), ensemble.trace())
        ensemble.record(history.between, 0.0, ensemble.states)
        self._record(history, ensemble, ensemble.states, ensemble.states)
        return history, ensemble.states, ensemble.states

    def _ladder(self) -> DrivenLadder | VaryingLadder:
        if isinstance(self.static, Operator):
            return DrivenLadder(self.static, self.drive, self.sector)
        return VaryingLadder(self.static, self.sector, Pace(self.tables.solver).step())

    def _advanced(
        self, ladder: DrivenLadder | VaryingLadder, state: Array, number: int, start: float, stop: float
    ) -> Array:
        if isinstance(ladder, VaryingLadder):
            return ladder.driven(state, self.drive, start, stop, number * self.drive.period)
        return (
            ladder.propagator(start, stop) @ state if state.ndim == 2 else ladder.advance(state, start, stop)
        )

    def solve(self, progress: Progress, checkpoint: Checkpoint) -> History:
        table, period, comparison = self.table, self.drive.period, self.comparison
        ensemble = Ensemble(self.sector, self.pattern, lambda: np.random.default_rng(self.tables.seed))

        def as_saved() -> Saved:
            known = asdict(replace(history, converged=history.converged and ladder.converged))
            return Saved([], {"history": known}, np.ravel([true, model]))

        with using_threads(self.tables.solver.threads, dense=self.sector.size if ensemble.dense else 0):
            ladder, effective = self._ladder(), None
            history, true, model = self._beginning(ensemble, checkpoint.current(_NAME))
            for number in range(history.periods, table.periods):
                progress.estimate("parity change", history.driven.parity_change[-1])
                progress(f"{_NAME}, period {number + 1} of {table.periods}", number / table.periods)
                for start, stop in pairwise(np.linspace(0, 1, table.samples + 1).tolist()):
                    true = [self._advanced(ladder, state, number, start, stop) for state in true]
                    if table.samples > 1:
                        ensemble.record(history.between, (number + stop) * period, true)
                if comparison:
                    if effective is None or comparison.varies:
                        effective = _period_under(comparison.hamiltonian(number), ensemble, period)
                    model = list(map(effective, model))
                self._record(history, ensemble, true, model)
                checkpoint.offer(_NAME, as_saved)
        return replace(history, converged=history.converged and ladder.converged)
