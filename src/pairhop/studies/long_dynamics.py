"""A long ladder's dynamics from an occupation pattern, by MPS: the true drive and H_eff side by side."""

import math
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from pydantic import TypeAdapter

from pairhop.drives.expansion import Expansion
from pairhop.drives.moving_frame import frame_after
from pairhop.errors import InputError
from pairhop.linalg.contraction import mix_labels
from pairhop.mps.conserved import Conserved
from pairhop.mps.evolution import BondsExhausted, Evolution, resolving
from pairhop.mps.finite import measurements
from pairhop.mps.finite.state import FiniteState, product_state
from pairhop.operators.operator import Operator
from pairhop.operators.rung import rung_matrix
from pairhop.operators.scales import phase_rate
from pairhop.progress import Progress
from pairhop.studies.checkpoints import Checkpoint, Saved
from pairhop.studies.costs import gate_seconds
from pairhop.studies.ensembles import History, Trace
from pairhop.studies.finite_ladder import require_room
from pairhop.studies.inputs.patterns import pattern_text
from pairhop.studies.simulators import DEFAULT_BOND_DIM, evolution_from, gate_step, stepping
from pairhop.studies.step_error import NOMINAL, TWIN, Refined, refined, step_label
from pairhop.studies.system import System


def mps_seconds(
    system: System, rungs: int, span: int, time: float, *, driven: bool, samples: int = 1
) -> float:
    """About how long this time takes, at the nominal step and at its twin's. Too long a term is refused."""
    solver, step = (
        system.tables.solver,
        resolving(gate_step(system.tables, system.energy_scale), phase_rate(system.uniform)),
    )
    pairs = time / step / 2
    if driven:
        period, stretches = system.drive.period, [s.duration for s in system.drive.steps if s.duration]
        pairs = (
            time / period * (samples - 1 + sum(math.ceil(s * period / step / 2 - 1e-9) for s in stretches))
        )
    stages = (NOMINAL + TWIN) * pairs * (5 if solver.step_order == 4 else 1)
    return stages * gate_seconds(rungs, solver.bond_dim or DEFAULT_BOND_DIM, span)


class LongDynamics:
    def __init__(self, system: System, pattern: list[int]) -> None:
        tables, rungs = system.tables, len(pattern)
        require_room(rungs, 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM))
        if tables.model.boundary != "open":
            raise InputError("boundary = periodic is limited to the exact method.")
        self.system, self.table, self.pattern = system, tables.evolve, pattern
        self.drive, self.start = system.drive, product_state(pattern, Conserved())
        time, span = self.table.periods * self.drive.period, min(system.uniform.span, rungs)
        self.seconds = mps_seconds(system, rungs, span, time, driven=True, samples=self.table.samples)
        if self.table.compare:
            self.seconds += mps_seconds(
                system, rungs, system.sample(rungs, "stroboscopic").span, time, driven=False
            )

    @cached_property
    def static(self) -> Operator:
        return self.system.static(len(self.pattern))

    @cached_property
    def expansion(self) -> Expansion | None:
        return self.system.expansion(len(self.pattern), "stroboscopic") if self.table.compare else None

    def _record(self, trace: Trace, periods: float, state: FiniteState) -> None:
        sign = (-1) ** sum(rung & 1 for rung in self.pattern)
        trace.times.append(periods * self.drive.period)
        trace.parity_change.append((1 - sign * measurements.leg_parity(state)) / 2)
        trace.populations[pattern_text(self.pattern)].append(
            abs(measurements.overlap(self.start, state)) ** 2
        )
        trace.densities.append(measurements.leg_densities(measurements.profiles(state)[0]).tolist())

    def _beginning(self) -> History:
        driven, effective, between = (Trace([], [], {pattern_text(self.pattern): []}, []) for _ in range(3))
        history = History(driven, effective, between)
        for trace in (history.driven, history.between):
            self._record(trace, 0, self.start)
        if self.expansion:
            self._record(history.effective, 0, self.start)
            history.fidelity.append(1.0)
        return history

    def _period(self, history: History, true: Evolution, model: Evolution) -> None:
        period, samples = history.periods + 1, self.table.samples
        for start, stop in pairwise(np.linspace(0, 1, samples + 1).tolist()):
            true.driven(self.static, self.drive, start, stop)
            if samples > 1:
                self._record(history.between, period - 1 + stop, true.state)
        if self.expansion:
            hamiltonian = self.expansion.hamiltonian
            model.under(
                lambda _: hamiltonian,
                0.0,
                self.drive.period,
                model.step_count(self.drive.period, phase_rate(hamiltonian)),
            )
            turn = rung_matrix(frame_after(period, self.drive, self.expansion.frame))
            seen = [mix_labels(turn, site) for site in model.state]
            self._record(history.effective, period, seen)
            history.fidelity.append(abs(measurements.overlap(true.state, seen)) ** 2)
        self._record(history.driven, period, true.state)

    def _run(
        self, name: str, fineness: int, periods: int, progress: Progress, checkpoint: Checkpoint
    ) -> History:
        """As many of the periods as the bond dimension allows."""
        saved, rungs = checkpoint.current(name), len(self.start)
        history = (
            TypeAdapter(History).validate_python(saved.record["history"]) if saved else self._beginning()
        )
        true, model = (
            evolution_from(state, np.eye(2), self.system.tables, self.system.energy_scale, fineness)
            for state in (
                (saved.tensors[:rungs], saved.tensors[rungs:]) if saved else (self.start, self.start)
            )
        )
        true.discarded, model.discarded = saved.record["discarded"] if saved else (0.0, 0.0)

        def as_saved() -> Saved:
            record = {"history": asdict(history), "discarded": [true.discarded, model.discarded]}
            return Saved(true.state + model.state, record)

        with suppress(BondsExhausted):
            while history.periods < periods:
                progress(f"{name}, period {history.periods + 1} of {periods}")
                self._period(history, true, model)
                checkpoint.offer(name, as_saved)
        return replace(history, discarded=max(true.discarded, model.discarded))

    def solve(self, progress: Progress, checkpoint: Checkpoint) -> Refined[History]:
        periods = self.table.periods

        def run(fineness: int) -> History:
            nonlocal periods
            name = "evolving" + step_label(fineness)
            history = checkpoint.remembered(
                name, History, partial(self._run, name, fineness, periods, progress, checkpoint)
            )
            periods = history.periods  # the later runs need go no further
            return history

        return refined(run, History.difference, stepping(self.system.tables, exact=False))
