"""Does a ramp from a simple state reach the topological phase?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.sector import Sector
from pairhop.mps.finite.evolution import BondsExhausted
from pairhop.mps.patterns import spread
from pairhop.operators.rung import frame, rotation
from pairhop.operators.symmetries import X, Y, conserves_parity, in_parity_frame, leg_changes, perpendicular
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.finite_ladder import require_room
from pairhop.studies.inputs.study import StudyLike, resolve
from pairhop.studies.ramps import Schedule
from pairhop.studies.result import Energy, EnergyRate, Result, Time
from pairhop.studies.simulators import (
    DEFAULT_BOND_DIM,
    ExactSimulator,
    MpsSimulator,
    Simulator,
    exhausted_message,
)
from pairhop.studies.snapshots import Snapshots, photograph
from pairhop.studies.system import System

DEFAULT_RUNGS = 8
_MOST_EXACT_STATES = 20_000
_MOST_STEPS = 10**6
_HOLD = 10.0  # in ħ/τ: how long the drive runs on after the ramp, to measure the heating
_READINGS = 10
_FIRST_PULSE = {"polarized": rotation(X, np.pi / 2), "bonding": rotation(Y, -np.pi / 2)}


@dataclass(frozen=True)
class Prepared:
    """The state at the end of one ramp. ``heating`` is the energy gained per rung and time as the drive runs on."""

    duration: Time
    ground_state_weight: float
    excess_energy: Energy
    parity: float
    correlation: list[float]
    discarded_weight: float
    heating: EnergyRate | None = None
    heating_error: EnergyRate | None = None
    snapshots: Snapshots | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class PrepareResult(Result):
    """One entry of ``ramps`` for each duration; the single numbers are the last one's, None if χ ran out.

    ``ground_state_weight`` is that in the lowest states of both parities. Correlations are |⟨a†₁aⱼ⟩|.
    """

    name: ClassVar[str] = "prepare"
    rungs: int
    particles: int
    start: str
    dynamics: str
    method: str
    ground_state_weight: float | None
    excess_energy: Energy | None
    ramps: list[Prepared]
    ground_state_correlation: list[float]

    def _lines(self) -> list[str]:
        under = "H_eff" if self.dynamics == "effective" else "the true drive"
        lines = [
            f"{self.particles} fermions on {self.rungs} rungs, {self.start} start, under {under} ({self.method})."
        ]
        lines.append(
            f"{'ramp, ' + self.units.time:>10}    weight  excess energy   parity  |⟨a†₁a_L⟩|  discarded  heating a rung"
        )
        for r in self.ramps:
            heating = "–" if r.heating is None else f"{r.heating:.1e} ± {r.heating_error:.0e}"
            lines.append(
                f"{r.duration:10.5g}{r.ground_state_weight:10.4f}{r.excess_energy:15.4g}{r.parity:9.3f}"
                f"{r.correlation[-1]:12.4f}{r.discarded_weight:11.1e}  {heating}"
            )
        lines.append(f"In the ground state |⟨a†₁a_L⟩| is {self.ground_state_correlation[-1]:.4f}.")
        return lines + [str(r.snapshots) for r in self.ramps[-1:] if r.snapshots]


def _start_pattern(system: System) -> list[int]:
    rungs, particles = system.size(DEFAULT_RUNGS)
    filled = system.tables.prepare.start == "filled-rungs"
    if not 0 < particles < 2 * rungs or (particles % 2 if filled else particles > rungs):
        needs = "an even number of them" if filled else "no more than fit on one leg"
        raise InputError(
            f"particles = {particles} on {rungs} rungs does not suit this start, which needs {needs}."
        )
    wells = spread(rungs, particles // 2 if filled else particles)
    return [(3 if filled else 1) * (rung in wells) for rung in range(rungs)]


def _starter(system: System, schedule: Schedule, pattern: list[int], exact: bool) -> Callable[[], Simulator]:
    tables, scale, start = system.tables, system.energy_scale, system.tables.prepare.start
    separate = schedule.at(0.0)[0].select(lambda monomial: not leg_changes(monomial)[0])
    moments = [schedule.at(share) for share in (0.0, 0.3, 0.6, 1.0)]
    exchange = start == "filled-rungs" and all(
        conserves_parity(static, X) and all(abs(step.axis[0]) == 1 for step in drive.steps)
        for static, drive in moments
    )

    def begin() -> Simulator:
        arguments = separate, pattern, tables, scale
        simulator = ExactSimulator(*arguments) if exact else MpsSimulator(*arguments, exchange=exchange)
        simulator.turn(_FIRST_PULSE.get(start, np.eye(2)))
        return simulator

    return begin


class _Experiment:
    """The target's two lowest states, and the ramps that are held against them."""

    def __init__(self, system: System, pattern: list[int], exact: bool) -> None:
        self.system, self.rungs, self.table = system, len(pattern), system.tables.prepare
        self.schedule = Schedule(system, self.rungs, [rung for rung, state in enumerate(pattern) if state])
        self.begin = _starter(system, self.schedule, pattern, exact)
        self.target = system.expansion(self.rungs).hamiltonian
        in_frame, axis = in_parity_frame(self.target)
        self.into_frame = np.eye(2) if axis is None else frame(axis, perpendicular(axis)).conj().T
        simulator = self.begin()
        self.lowest = sorted(simulator.lowest_pair(in_frame, axis is not None), key=lambda pair: pair[0])
        self.correlation = np.abs(simulator.correlation(self.lowest[0][1]))
        self.converged, self.reached = simulator.converged, 0.0
        self.rng = np.random.default_rng(system.tables.seed)

    def _drive_through(
        self, simulator: Simulator, duration: float, report: Callable[[float], float]
    ) -> float:
        """Whole periods, each with the parameters of its middle. Returns the time that they took."""
        time, period = 0.0, self.schedule.at(0.0)[1].period
        while time + period / 2 < duration:
            static, drive = self.schedule.at(report((time + period / 2) / duration))
            simulator.drive(static, drive)
            time, period = time + drive.period, drive.period
        return time

    def _heating(self, simulator: Simulator) -> tuple[float, float]:
        """The slope of the energy per rung, and the slope that its oscillations alone could fake."""
        static, drive = self.system.static(self.rungs), self.system.drive
        between = max(1, round(_HOLD / self.system.energy_scale / drive.period / _READINGS))
        energies = []
        for _ in range(_READINGS):
            for _ in range(between):
                simulator.drive(static, drive)
            energies.append(simulator.energy(self.target) / self.rungs)
        times = between * drive.period * np.arange(_READINGS)
        line = np.polyfit(times, energies, 1)
        return float(line[0]), float(2 * np.ptp(energies - np.polyval(line, times)) / times[-1])

    def ramp(self, duration: float, stage: str, progress: Progress) -> Prepared:
        def report(share: float) -> float:
            self.reached = share
            progress(f"{stage}, {share:.0%}")
            return share

        simulator, driven = self.begin(), self.table.dynamics == "driven"
        if driven:
            duration = self._drive_through(simulator, duration, report)
        else:
            parts, weights = self.schedule.effective
            simulator.ramp(parts, lambda share: weights(report(share)), duration)
        result = Prepared(
            duration,
            simulator.weight([state for _, state in self.lowest], self.into_frame),
            simulator.energy(self.target) - self.lowest[0][0],
            simulator.parity(),
            np.abs(simulator.correlation()).tolist(),
            simulator.discarded,
        )
        if self.table.shots:
            patterns, efficiency = (
                simulator.patterns(self.table.shots, self.rng),
                self.system.tables.detect.efficiency,
            )
            result = replace(result, snapshots=photograph(patterns, efficiency, self.rng))
        if driven:
            heating, error = self._heating(simulator)
            result = replace(result, heating=heating, heating_error=error)
        self.converged &= simulator.converged
        return result


def prepare(study: StudyLike = None, *, progress: Progress = silent, **settings: Any) -> PrepareResult:
    """Ramp from a superlattice to the study's H_eff, for each ``duration``. Default: 4 fermions on 8 rungs."""
    checked = resolve(study, settings, "prepare")
    if checked.tables.model.filling is None and checked.tables.model.particles is None:
        checked = resolve(checked, {"filling": "1/4"})
    system = System(checked)
    tables, table, pattern = system.tables, system.tables.prepare, _start_pattern(system)
    rungs, particles, driven = len(pattern), sum(s.bit_count() for s in pattern), table.dynamics == "driven"
    small = Sector(rungs, particles).size <= _MOST_EXACT_STATES
    exact = tables.solver.method == "exact" or (small and tables.solver.method is None)
    if not exact:
        require_room(rungs, 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM), 3)
        if tables.model.boundary != "open":
            raise InputError("boundary = periodic is limited to the exact method. Use open, or fewer rungs.")
    if max(table.duration) > _MOST_STEPS * min(
        system.drive.period if driven else np.inf, tables.solver.time_step
    ):
        raise InputError(
            f"duration = {max(table.duration):g} ħ/τ is past the limit of {_MOST_STEPS:,} steps."
        )
    ramps = []
    with using_threads(tables.solver.threads):
        progress("finding the start and the target")
        experiment = _Experiment(system, pattern, exact)
        for number, duration in enumerate(table.duration, 1):
            try:
                ramps.append(experiment.ramp(duration, f"ramp {number} of {len(table.duration)}", progress))
            except BondsExhausted:
                system.notes.append(exhausted_message(tables, f"{experiment.reached:.0%} into ramp {number}"))
    complete = len(ramps) == len(table.duration)
    result = PrepareResult(
        rungs=rungs,
        particles=particles,
        start=table.start,
        dynamics=table.dynamics,
        method="exact" if exact else "mps",
        ground_state_weight=ramps[-1].ground_state_weight if complete else None,
        excess_energy=ramps[-1].excess_energy if complete else None,
        ramps=ramps,
        ground_state_correlation=experiment.correlation.tolist(),
        converged=complete and experiment.converged,
    )
    return system.finish(result)
