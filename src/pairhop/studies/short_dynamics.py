"""A short ladder's exact dynamics: the true drive and H_eff side by side."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from itertools import pairwise

import numpy as np
from pydantic import TypeAdapter

from pairhop.drives.moving_frame import frame_after
from pairhop.exact.dynamics import DrivenLadder
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import evolved, pulsed
from pairhop.exact.sector import Sector
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.rung import axis_and_angle
from pairhop.operators.symmetries import leg_changes
from pairhop.progress import Progress
from pairhop.resources import require_memory, using_threads
from pairhop.studies import costs
from pairhop.studies.checkpoints import Checkpoint, Saved
from pairhop.studies.ensembles import RANDOM_STATES, Ensemble, History, is_dense
from pairhop.studies.system import System

_NAME = "evolving"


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
    def __init__(self, system: System, sector: Sector, pattern: list[int] | None) -> None:
        self.tables, self.table, self.sector, self.pattern = (
            system.tables,
            system.tables.evolve,
            sector,
            pattern,
        )
        self.drive, samples = system.drive, self.table.samples
        shaped = not all(step.is_constant for step in self.drive.steps)
        sector.require_room(16 * (14 + 18 * shaped + (0 if pattern else 6 * RANDOM_STATES)))
        if is_dense(sector, pattern):
            require_memory(16 * sector.size**2 * (samples + 25), f"samples = {samples}", "Take fewer.")
        self.static = system.static(sector.rungs)
        self.expansion = system.expansion(sector.rungs, "stroboscopic") if self.table.compare else None
        if is_dense(sector, pattern):
            each = (samples + 2) * costs.dense_seconds(sector.size, 1 if pattern else sector.size)
        else:
            each = costs.period_seconds(sector.size, self.static, self.drive, samples)
            if self.expansion:
                each += costs.exponential_seconds(sector.size, self.expansion.hamiltonian, self.drive.period)
            each *= 1 if pattern else 2 * RANDOM_STATES
        self.seconds = self.table.periods * each
        if shaped and is_dense(sector, pattern):  # the propagator is integrated once
            self.seconds += 1000 * costs.dense_seconds(sector.size, sector.size)

    def _record(self, history: History, ensemble: Ensemble, true: list[Array], model: list[Array]) -> None:
        period = len(history.driven.times)
        ensemble.record(history.driven, period * self.drive.period, true)
        if self.expansion:
            turn = frame_after(period, self.drive, self.expansion.frame)
            seen = [pulsed(self.sector, s, turn) for s in model] if axis_and_angle(turn)[1] > 1e-9 else model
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

    def solve(self, progress: Progress, checkpoint: Checkpoint) -> History:
        table, period = self.table, self.drive.period
        ensemble = Ensemble(self.sector, self.pattern, lambda: np.random.default_rng(self.tables.seed))

        def as_saved() -> Saved:
            known = asdict(replace(history, converged=history.converged and ladder.converged))
            return Saved([], {"history": known}, np.ravel([true, model]))

        with using_threads(self.tables.solver.threads, dense=self.sector.size if ensemble.dense else 0):
            ladder = DrivenLadder(self.static, self.drive, self.sector)
            effective = (
                _period_under(self.expansion.hamiltonian, ensemble, period) if self.expansion else None
            )
            history, true, model = self._beginning(ensemble, checkpoint.current(_NAME))
            for number in range(history.periods, table.periods):
                progress(f"{_NAME}, period {number + 1} of {table.periods}")
                for start, stop in pairwise(np.linspace(0, 1, table.samples + 1).tolist()):
                    true = [
                        ladder.propagator(start, stop) @ s
                        if ensemble.dense
                        else ladder.advance(s, start, stop)
                        for s in true
                    ]
                    if table.samples > 1:
                        ensemble.record(history.between, (number + stop) * period, true)
                model = list(map(effective, model)) if effective else model
                self._record(history, ensemble, true, model)
                checkpoint.offer(_NAME, as_saved)
        return replace(history, converged=history.converged and ladder.converged)
