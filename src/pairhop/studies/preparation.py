"""Ramps from a simple state, each held against the target's two lowest states."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from pairhop.operators.rung import frame, rotation
from pairhop.operators.symmetries import X, Y, conserves_parity, in_parity_frame, leg_changes, perpendicular
from pairhop.progress import Progress
from pairhop.studies.checkpoints import Checkpoint
from pairhop.studies.ramps import Schedule
from pairhop.studies.result import Energy, EnergyRate, Time
from pairhop.studies.simulators import ExactSimulator, MpsSimulator, Simulator, stepping
from pairhop.studies.snapshots import Snapshots, photograph
from pairhop.studies.step_error import NOMINAL, refined, step_label
from pairhop.studies.system import System

HOLD = 10.0  # in ħ/τ: how long the drive runs on after the ramp, to measure the heating
_READINGS = 10
_FIRST_PULSE = {"polarized": rotation(X, np.pi / 2), "bonding": rotation(Y, -np.pi / 2)}


@dataclass(frozen=True)
class Prepared:
    """The state at the end of one ramp. ``heating`` is the energy gained per rung and time as the drive runs on.

    ``step_error`` is the time step's largest error in the weight, the parity, the correlations and the energy
    per rung in units of τ. The weight's error also holds the truncation's, the square root of the discarded weight.
    """

    duration: Time
    ground_state_weight: float
    excess_energy: Energy
    parity: float
    correlation: list[float]
    discarded_weight: float
    heating: EnergyRate | None = None
    heating_error: EnergyRate | None = None
    snapshots: Snapshots | None = None
    step_error: float | None = None
    ground_state_weight_error: float | None = None
    excess_energy_error: Energy | None = None
    converged: bool = True


@dataclass
class _Position:
    """How far a run has come: the steps or periods of the ramp, and then the readings of the heating."""

    steps: int = 0
    time: float = 0.0
    prepared: Prepared | None = None
    energies: list[float] = field(default_factory=list)


def _start(system: System, schedule: Schedule, pattern: list[int], *, exact: bool) -> Simulator:
    start = system.tables.prepare.start
    separate = schedule.at(0.0)[0].select(lambda monomial: not leg_changes(monomial)[0])
    exchange = start == "filled-rungs" and all(
        conserves_parity(static, X) and all(abs(step.axis[0]) == 1 for step in drive.steps)
        for static, drive in map(schedule.at, (0.0, 0.3, 0.6, 1.0))
    )
    arguments = separate, pattern, system.tables, system.energy_scale
    simulator = ExactSimulator(*arguments) if exact else MpsSimulator(*arguments, exchange=exchange)
    simulator.turn(_FIRST_PULSE.get(start, np.eye(2)))
    return simulator


class Experiment:
    """``reached`` is the share of the ramp that the last run has passed."""

    def __init__(
        self,
        system: System,
        schedule: Schedule,
        pattern: list[int],
        progress: Progress,
        checkpoint: Checkpoint,
        *,
        exact: bool,
    ) -> None:
        self.system, self.schedule, self.rungs, self.exact = system, schedule, len(pattern), exact
        self.progress, self.checkpoint = progress, checkpoint
        self.driven, self.reached = system.tables.prepare.dynamics == "driven", 0.0
        self.start = _start(system, schedule, pattern, exact=exact)
        self.target = system.expansion(self.rungs).hamiltonian
        in_frame, axis = in_parity_frame(self.target)
        self.into_frame = np.eye(2) if axis is None else frame(axis, perpendicular(axis)).conj().T
        found = self.start.lowest_pair(in_frame, axis is not None, progress, checkpoint)
        self.lowest = sorted(found, key=lambda pair: pair[0])
        self.correlation = np.abs(self.start.correlation(self.lowest[0][1]))

    def _periods(self, simulator: Simulator, duration: float, position: _Position) -> Iterator[float]:
        """Whole periods, each with the parameters of its middle. Yields the share of the ramp after each."""
        while True:
            period = self.schedule.period_at(position.time / duration)
            if position.time + period / 2 >= duration:
                return
            static, drive = self.schedule.at((position.time + period / 2) / duration)
            simulator.drive(static, drive)
            position.time += drive.period
            yield min(position.time / duration, 1.0)

    def _measured(self, simulator: Simulator, duration: float, number: int) -> Prepared:
        tables, snapshots = self.system.tables, None
        if tables.prepare.shots:
            rng = np.random.default_rng([tables.seed, number - 1])
            snapshots = photograph(
                simulator.patterns(tables.prepare.shots, rng), tables.detect.efficiency, rng
            )
        return Prepared(
            duration,
            simulator.weight([state for _, state in self.lowest], self.into_frame),
            simulator.energy(self.target) - self.lowest[0][0],
            simulator.parity(),
            np.abs(simulator.correlation()).tolist(),
            simulator.discarded,
            snapshots=snapshots,
        )

    def _run(self, name: str, number: int, duration: float, fineness: int) -> Prepared:
        saved = self.checkpoint.current(name)
        simulator = self.start.copy(fineness, saved)
        position = TypeAdapter(_Position).validate_python(saved.record["position"]) if saved else _Position()

        def keep() -> None:
            self.checkpoint.offer(name, lambda: simulator.saved(position=asdict(position)))

        if position.prepared is None:
            if self.driven:
                shares = self._periods(simulator, duration, position)
            else:
                shares = simulator.ramp(self.schedule.effective, duration, position.steps)
            self.reached = 0.0
            for self.reached in shares:
                position.steps += 1
                keep()
                self.progress(f"{name}, {self.reached:.0%}")
            position.prepared = self._measured(simulator, position.time if self.driven else duration, number)
        if not self.driven:
            return replace(position.prepared, converged=simulator.converged)
        static, drive = self.system.static(self.rungs), self.system.drive
        between = max(1, round(HOLD / self.system.energy_scale / drive.period / _READINGS))
        while len(position.energies) < _READINGS:
            for _ in range(between):
                simulator.drive(static, drive)
            position.energies.append(simulator.energy(self.target) / self.rungs)
            keep()
        slope, error = _slope(between * drive.period, position.energies)
        return replace(position.prepared, heating=slope, heating_error=error, converged=simulator.converged)

    def _difference(self, first: Prepared, second: Prepared) -> float:
        unit = self.rungs * self.system.energy_scale
        numbers = [
            [r.ground_state_weight, r.parity, r.excess_energy / unit, *r.correlation] for r in (first, second)
        ]
        return float(np.abs(np.diff(numbers, axis=0)).max())

    def ramp(self, number: int, count: int, duration: float) -> tuple[Prepared, list[str]]:
        """The ramp of this ``number`` among ``count``, with its errors; and notes if those are too large."""

        def run(fineness: int) -> Prepared:
            name = f"ramp {number} of {count}{step_label(fineness)}"
            return self.checkpoint.remembered(
                name, Prepared, partial(self._run, name, number, duration, fineness)
            )

        if self.exact and self.driven:  # its propagators are exact
            return replace(
                run(NOMINAL), step_error=0.0, ground_state_weight_error=0.0, excess_energy_error=0.0
            ), []
        rule = stepping(self.system.tables, exact=self.exact)
        found = refined(run, self._difference, rule)
        fine, twin = found.run, found.twin
        # An error in a coupling can add up over the whole ramp.
        drift = 0.0 if self.driven else self.schedule.effective.error * duration * self.system.energy_scale
        notes = found.notes
        if drift > rule.tolerance:
            notes = [*notes, "H_eff does not change smoothly along this ramp. Use dynamics = driven."]
        heating_error = fine.heating_error
        if fine.heating is not None and twin.heating is not None and heating_error is not None:
            heating_error += found.share * abs(fine.heating - twin.heating)
        # One number's own difference can vanish by chance, so each gets the largest.
        error = found.error + drift
        result = replace(
            fine,
            step_error=error,
            ground_state_weight_error=error + math.sqrt(fine.discarded_weight),
            excess_energy_error=error * self.rungs * self.system.energy_scale,
            heating_error=heating_error,
            converged=fine.converged and not notes,
        )
        return result, notes


def _slope(interval: float, energies: list[float]) -> tuple[float, float]:
    """That of the energy, and the slope that its oscillations alone could fake."""
    times = interval * np.arange(len(energies))
    line = np.polyfit(times, energies, 1)
    return float(line[0]), float(2 * np.ptp(energies - np.polyval(line, times)) / times[-1])
