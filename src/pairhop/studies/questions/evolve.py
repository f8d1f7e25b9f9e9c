"""What does the true drive do, and does the effective Hamiltonian follow it?"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.dynamics import DENSE_LIMIT, DrivenLadder
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import evolved, pulsed
from pairhop.exact.sector import Sector
from pairhop.linalg.arrays import Array
from pairhop.operators.rung import axis_and_angle, rotation
from pairhop.progress import Progress, silent
from pairhop.resources import require_memory, using_threads
from pairhop.studies.inputs.patterns import pattern_text, read_pattern
from pairhop.studies.inputs.study import StudyLike, resolve
from pairhop.studies.result import Result, Time
from pairhop.studies.system import System

DEFAULT_RUNGS = 2
_MOST_TIMES = 10**6
_NAMED_STATES = 100  # up to this many, every pattern's population is reported
_RANDOM_STATES = 6  # of each parity


@dataclass(frozen=True)
class Trace:
    """Observables against time. ``populations`` and ``densities`` ([time][leg][rung]) need a start pattern."""

    times: list[Time]
    parity_change: list[float]
    populations: dict[str, list[float]]
    densities: list[list[list[float]]]


@dataclass(frozen=True, kw_only=True, repr=False)
class EvolveResult(Result):
    """The true drive and H_eff at every period, and the ``micromotion`` in between if it was sampled.

    ``mean_parity_change`` is the probability that leg parity differs from the start's, averaged over all
    occupation patterns unless one is given. ``fidelity`` is |⟨true|effective⟩|², averaged alike.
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

    def _lines(self) -> list[str]:
        start = f"from {self.start}" if self.start else "averaged over all occupation patterns"
        lines = [f"{self.particles} fermions on {self.rungs} rungs, {self.states:,} states, {start}."]
        lines.append(f"  period  {'time, ' + self.units.time:>10}  parity change   under H_eff      fidelity")
        for n in np.unique(np.linspace(0, len(self.times) - 1, 11).round().astype(int)):
            changes = f"{self.mean_parity_change[n]:13.6g} {self.effective.parity_change[n]:13.6g}"
            lines.append(f"{n:8d}  {self.times[n]:10.5g}  {changes} {self.fidelity[n]:13.8f}")
        return lines


class _Ensemble:
    """The starting states with their weights: one pattern, all of them, or random superpositions."""

    def __init__(self, sector: Sector, pattern: list[int] | None, rng: np.random.Generator) -> None:
        self.sector, self.pattern, self.odd = sector, pattern, sector.leg_parities() == 1
        self.dense = sector.size <= (200 if pattern else DENSE_LIMIT)
        self.sampled = not pattern and not self.dense
        if pattern:
            self.states = [np.zeros((sector.size, 1) if self.dense else sector.size, complex)]
            self.states[0][sector.index(pattern)] = 1
            self.starts_odd = self.odd[[sector.index(pattern)]]
        elif self.dense:
            self.states, self.starts_odd = [np.eye(sector.size, dtype=complex)], self.odd
        else:
            # Random phases make the cross terms vanish on average, which leaves the mean over patterns.
            self.starts_odd = np.repeat([False, True], _RANDOM_STATES)
            phases = (
                np.exp(2j * np.pi * rng.random(sector.size)) * (self.odd == odd) for odd in self.starts_odd
            )
            self.states = [state / np.linalg.norm(state) for state in phases]
        share = (
            np.where(self.starts_odd, self.odd.mean(), 1 - self.odd.mean())
            if self.sampled
            else np.ones(len(self.starts_odd))
        )
        self.weights = share / share.sum()

    def parity_changes(self, states: list[Array]) -> Array:
        weights = [np.abs(state) ** 2 for state in states]
        odd, even = (np.hstack([w[mask].sum(axis=0) for w in weights]) for mask in (self.odd, ~self.odd))
        return np.where(self.starts_odd, even, odd)

    def trace(self) -> Trace:
        named = (
            np.arange(self.sector.size)
            if self.sector.size <= _NAMED_STATES
            else np.array([self.sector.index(self.pattern)] if self.pattern else [], int)
        )
        names = map(pattern_text, self.sector.occupations(named).tolist()) if self.pattern else []
        return Trace([], [], {name: [] for name in names}, [])

    def record(self, trace: Trace, time: float, states: list[Array]) -> None:
        trace.times.append(time)
        trace.parity_change.append(float(self.weights @ self.parity_changes(states)))
        if self.pattern:
            probabilities = np.abs(states[0].ravel()) ** 2
            trace.densities.append(self.sector.densities(probabilities).tolist())
            named = (
                probabilities
                if len(trace.populations) > 1
                else probabilities[[self.sector.index(self.pattern)]]
            )
            for values, probability in zip(trace.populations.values(), named.tolist(), strict=True):
                values.append(probability)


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


def evolve(study: StudyLike = None, *, progress: Progress = silent, **settings: Any) -> EvolveResult:
    """Exact dynamics for ``periods`` periods, read ``samples`` times in each, from the pattern ``start``."""
    system = System(resolve(study, settings, "evolve"))
    table, drive = system.tables.evolve, system.drive
    sector, pattern = _sector_and_pattern(system)
    shaped = not all(step.is_constant for step in drive.steps)
    sector.require_room(16 * (14 + 18 * shaped + (0 if pattern else 6 * _RANDOM_STATES)))
    if table.periods * table.samples > _MOST_TIMES:
        raise InputError(
            f"periods × samples = {table.periods * table.samples} is past the limit of {_MOST_TIMES}."
        )
    ensemble = _Ensemble(sector, pattern, np.random.default_rng(system.tables.seed))
    if ensemble.dense:
        require_memory(
            16 * sector.size**2 * (table.samples + 25), f"samples = {table.samples}", "Take fewer."
        )
    expansion = system.expansion(sector.rungs, "stroboscopic")
    driven, effective, between = ensemble.trace(), ensemble.trace(), ensemble.trace()
    fidelity, errors = [], []

    with using_threads(system.tables.solver.threads, dense=ensemble.dense):
        ladder = DrivenLadder(system.static(sector.rungs), drive, sector)
        matrix = SectorMatrix(expansion.hamiltonian, sector)
        step = evolved(matrix, np.eye(sector.size), drive.period) if ensemble.dense else None
        # H_eff acts in the moving frame, which has turned by this much a period if the pulses do not close.
        axis, angle = axis_and_angle(drive.frames()[-1])
        cycle_axis = axis_and_angle(drive.repeated(expansion.frame.repeats).frames()[-1])[0]
        drift = expansion.frame.residual / expansion.frame.repeats
        true = model = ensemble.states
        ensemble.record(between, 0.0, true)
        for period in range(table.periods + 1):
            progress(f"evolving, period {period} of {table.periods}")
            for start, stop in pairwise(np.linspace(0, 1, table.samples + 1).tolist() if period else []):
                true = [
                    ladder.propagator(start, stop) @ s if ensemble.dense else ladder.advance(s, start, stop)
                    for s in true
                ]
                if table.samples > 1:
                    ensemble.record(between, (period - 1 + stop) * drive.period, true)
            if period:
                model = [evolved(matrix, s, drive.period) if step is None else step @ s for s in model]
            turn = rotation(axis, angle * period) @ rotation(cycle_axis, -drift * period)
            seen = [pulsed(sector, s, turn) for s in model] if axis_and_angle(turn)[1] > 1e-9 else model
            ensemble.record(driven, period * drive.period, true)
            ensemble.record(effective, period * drive.period, seen)
            overlaps = np.hstack([np.sum(a.conj() * b, axis=0) for a, b in zip(true, seen, strict=True)])
            fidelity.append(float(ensemble.weights @ np.abs(overlaps) ** 2))
            if ensemble.sampled:
                terms = (ensemble.weights * ensemble.parity_changes(true)).reshape(2, -1)
                errors.append(float(np.sqrt(_RANDOM_STATES * terms.var(axis=1, ddof=1).sum())))
    if ensemble.sampled:
        system.notes.append(
            f"Past {DENSE_LIMIT} states the average is estimated from {2 * _RANDOM_STATES} random superpositions, to "
            f"± {max(errors):.1g}. The fidelity is that of those superpositions."
        )
    result = EvolveResult(
        rungs=sector.rungs,
        particles=sector.particles,
        states=sector.size,
        start=pattern_text(pattern) if pattern else None,
        times=driven.times,
        mean_parity_change=driven.parity_change,
        sampling_error=errors or None,
        fidelity=fidelity,
        driven=driven,
        effective=effective,
        micromotion=between if table.samples > 1 else None,
        converged=ladder.converged,
    )
    return system.finish(result)
