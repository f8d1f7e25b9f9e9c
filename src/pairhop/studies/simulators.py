"""A state of an open ladder that can be evolved and measured, exactly or as an MPS, behind one interface."""

import copy
import math
from collections.abc import Iterator
from typing import Any, Protocol, Self

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.exact.dynamics import DrivenLadder, ramp_step
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import pulsed
from pairhop.exact.sector import Sector
from pairhop.exact.spectra import lowest_levels
from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.conserved import Conservation, Conserved, keeping_only_number
from pairhop.mps.evolution import Evolution, resolving
from pairhop.mps.finite import measurements
from pairhop.mps.finite.sampling import sample_patterns
from pairhop.mps.finite.state import FiniteState, with_leg_parity
from pairhop.mps.mpo import build_mpo
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator
from pairhop.operators.rung import frame, rung_matrix
from pairhop.operators.symmetries import X, Z
from pairhop.progress import Progress, silent
from pairhop.studies.checkpoints import Checkpoint, Saved
from pairhop.studies.finite_ladder import FiniteLadder
from pairhop.studies.inputs.schema import Tables
from pairhop.studies.ramps import Interpolation
from pairhop.studies.step_error import NOMINAL, Stepping

DEFAULT_BOND_DIM = 100
_SMALLEST_VALUE = 2e-7
_EXACT_STEP = 0.25  # in ħ/τ


class Simulator(Protocol):
    """``converged`` covers every solver that the state has been through."""

    converged: bool

    @property
    def discarded(self) -> float: ...

    def turn(self, rotation: Array) -> None: ...

    def copy(self, fineness: int, saved: Saved | None = None) -> Self:
        """One that takes ``fineness`` steps for every two nominal ones; with the state ``saved``, if given."""

    def saved(self, **record: Any) -> Saved: ...

    def ramp(self, path: Interpolation, duration: float, done: int) -> Iterator[float]:
        """Evolve along the path, after ``done`` steps. Yields each step's share."""

    def drive(self, static: Operator, drive: Drive) -> None:
        """Evolve through one period."""

    def lowest_pair(
        self, hamiltonian: Operator, protected: bool, progress: Progress, checkpoint: Checkpoint
    ) -> list[tuple[float, Any]]:
        """The lowest energy and state of each leg parity; or the lowest two, if that is not conserved."""

    def weight(self, states: list[Any], rotation: Array) -> float:
        """In these states, after the rotation."""

    def energy(self, hamiltonian: Operator) -> float: ...

    def parity(self) -> float: ...

    def correlation(self, state: Any = None) -> Array:
        """⟨a†₁aⱼ⟩, of this state or of another."""

    def patterns(self, shots: int, rng: np.random.Generator) -> Array: ...


def exact_step(tables: Tables, scale: float) -> float:
    """Of a ramp under H_eff."""
    return tables.solver.time_step if "time_step" in tables.solver.model_fields_set else _EXACT_STEP / scale


def gate_step(tables: Tables, scale: float) -> float:
    return tables.solver.time_step / (1.0 if "time_step" in tables.solver.model_fields_set else scale)


def stepping(tables: Tables, *, exact: bool) -> Stepping:
    """A step that the user chose is kept."""
    solver = tables.solver
    return Stepping(
        4 if exact else solver.step_order, solver.step_tolerance, "time_step" not in solver.model_fields_set
    )


class ExactSimulator:
    """Starts in the ground state of an operator that conserves each leg's number, with the pattern's numbers."""

    discarded = 0.0

    def __init__(self, hamiltonian: Operator, pattern: list[int], tables: Tables, scale: float) -> None:
        self.sector = Sector(len(pattern), sum(state.bit_count() for state in pattern))
        self.rng, self.converged, self.fineness = np.random.default_rng(tables.seed), True, NOMINAL
        self.tables, self.scale = tables, scale
        part = Sector(self.sector.rungs, self.sector.particles, on_a=sum(state & 1 for state in pattern))
        self.state = self._lowest(hamiltonian, part, 1)[0][1].astype(complex)

    def _lowest(self, hamiltonian: Operator, part: Sector, count: int) -> list[tuple[float, Array]]:
        found = []
        for pair in lowest_levels(SectorMatrix(hamiltonian, part), count, self.rng):
            vector = np.zeros(self.sector.size, pair.vector.dtype)
            vector[part.part_of(self.sector)] = pair.vector
            self.converged &= pair.convergence.converged
            found.append((pair.value, vector))
        return found

    def turn(self, rotation: Array) -> None:
        self.state = pulsed(self.sector, self.state, rotation)

    def copy(self, fineness: int, saved: Saved | None = None) -> Self:
        twin = copy.copy(self)
        twin.fineness = fineness
        if saved and saved.vector is not None:
            twin.state, twin.converged = saved.vector, saved.record["converged"]
        return twin

    def saved(self, **record: Any) -> Saved:
        return Saved([], record | {"converged": self.converged}, self.state)

    def ramp(self, path: Interpolation, duration: float, done: int) -> Iterator[float]:
        def count(length: float, rate: float) -> int:
            # Its exponentials are exact, so a step may be twice as long as one of gates.
            step = resolving(exact_step(self.tables, self.scale), rate / 2)
            return self.fineness * max(1, math.ceil(length / step / 2 - 1e-9))

        dtype = np.float64 if all(part.is_real for part in path.parts) else np.complex128
        matrices = [SectorMatrix(part, self.sector, dtype) for part in path.parts]
        for start, stop in path.steps(duration, count)[done:]:
            self.state = ramp_step(
                matrices, lambda time: path.weights(time / duration), self.state, start, stop
            )
            yield stop / duration

    def drive(self, static: Operator, drive: Drive) -> None:
        ladder = DrivenLadder(static, drive, self.sector)
        self.state = ladder.advance(self.state)
        self.converged &= ladder.converged

    def lowest_pair(
        self, hamiltonian: Operator, protected: bool, progress: Progress, checkpoint: Checkpoint
    ) -> list[tuple[float, Any]]:
        parts = [
            Sector(self.sector.rungs, self.sector.particles, p) for p in ((0, 1) if protected else (None,))
        ]
        return [
            pair for part in parts if part.size for pair in self._lowest(hamiltonian, part, 2 - protected)
        ]

    def weight(self, states: list[Any], rotation: Array) -> float:
        turned = pulsed(self.sector, self.state, rotation)
        return float(sum(abs(np.vdot(state, turned)) ** 2 for state in states))

    def energy(self, hamiltonian: Operator) -> float:
        return float(np.vdot(self.state, SectorMatrix(hamiltonian, self.sector)(self.state)).real)

    def parity(self) -> float:
        return float(np.abs(self.state) ** 2 @ (1 - 2 * self.sector.leg_parities()))

    def correlation(self, state: Any = None) -> Array:
        vector, rungs = self.state if state is None else state, self.sector.rungs
        hops = (SectorMatrix(term(f"a†(0) a({j})", rungs=rungs), self.sector) for j in range(rungs))
        return np.array([np.vdot(vector, hop(vector)) for hop in hops])

    def patterns(self, shots: int, rng: np.random.Generator) -> Array:
        probabilities = np.abs(self.state) ** 2
        return self.sector.occupations(
            rng.choice(self.sector.size, shots, p=probabilities / probabilities.sum())
        )


def evolution_from(state: FiniteState, turn: Array, tables: Tables, scale: float, fineness: int) -> Evolution:
    solver = tables.solver
    truncation = Truncation(solver.bond_dim or DEFAULT_BOND_DIM, _SMALLEST_VALUE)
    # The nominal run decides whether χ is enough. Its twins only have to get as far.
    allowed = solver.max_discarded if fineness >= NOMINAL else math.inf
    step = gate_step(tables, scale)
    return Evolution(
        state, turn, truncation, step=step, fineness=fineness, order=solver.step_order, allowed=allowed
    )


class MpsSimulator:
    """The same start. With ``exchange`` nothing will tell the legs apart, and the tensors carry that symmetry."""

    def __init__(
        self, hamiltonian: Operator, pattern: list[int], tables: Tables, scale: float, *, exchange: bool
    ) -> None:
        self.tables, self.scale, self.particles = tables, scale, sum(state.bit_count() for state in pattern)
        self.max_dim, self.limits = (
            tables.solver.bond_dim or DEFAULT_BOND_DIM,
            (tables.solver.max_iterations, tables.seed),
        )
        ladder = FiniteLadder(hamiltonian, self.particles, "number", self.max_dim, *self.limits)
        (ground,) = ladder.lowest(sum(state & 1 for state in pattern), 1, silent)
        self.converged, self.basis = ground.convergence.converged, np.eye(2)
        start = list(map(keeping_only_number, ground.state))
        if exchange:
            turned = [mix_labels(rung_matrix(frame(X, Z)).conj().T, site) for site in start]
            symmetry = measurements.leg_parity(turned)
            if abs(symmetry) > 1 - 1e-6:  # a start with one of two mirrored states is not symmetric
                start, self.basis = with_leg_parity(turned, int(symmetry < 0)), frame(X, Z)
        self.evolution = evolution_from(start, self.basis, tables, scale, NOMINAL)

    def copy(self, fineness: int, saved: Saved | None = None) -> Self:
        twin, state = copy.copy(self), saved.tensors if saved else self.evolution.state
        twin.evolution = evolution_from(state, self.basis, self.tables, self.scale, fineness)
        twin.evolution.discarded = saved.record["discarded"] if saved else self.discarded
        return twin

    def saved(self, **record: Any) -> Saved:
        return Saved(list(self.evolution.state), record | {"discarded": self.discarded})

    @property
    def discarded(self) -> float:
        return self.evolution.discarded

    @property
    def state(self) -> FiniteState:
        """In the leg basis, with the particle number as its only charge."""
        return [
            mix_labels(rung_matrix(self.evolution.frame), keeping_only_number(site))
            for site in self.evolution.state
        ]

    def turn(self, rotation: Array) -> None:
        self.evolution.turn(rotation)

    def ramp(self, path: Interpolation, duration: float, done: int) -> Iterator[float]:
        for start, stop in path.steps(duration, self.evolution.step_count)[done:]:
            self.evolution.under(lambda time: path.at(time / duration), start, stop, 1)
            yield stop / duration

    def drive(self, static: Operator, drive: Drive) -> None:
        self.evolution.driven(static, drive)

    def lowest_pair(
        self, hamiltonian: Operator, protected: bool, progress: Progress, checkpoint: Checkpoint
    ) -> list[tuple[float, Any]]:
        leg: Conservation = "parity" if protected else "none"
        ladder = FiniteLadder(hamiltonian, self.particles, leg, max(self.max_dim, 150), *self.limits)
        sectors = (
            [p for p in (0, 1) if Sector(ladder.rungs, self.particles, p).numbers_on_a]
            if protected
            else [None]
        )
        found = [ground for p in sectors for ground in ladder.lowest(p, 2 - protected, progress, checkpoint)]
        self.converged &= all(ground.convergence.converged for ground in found)
        return [(ground.energy, list(map(keeping_only_number, ground.state))) for ground in found]

    def weight(self, states: list[Any], rotation: Array) -> float:
        turned = [mix_labels(rung_matrix(rotation), site) for site in self.state]
        return sum(abs(measurements.overlap(state, turned)) ** 2 for state in states)

    def energy(self, hamiltonian: Operator) -> float:
        return measurements.expectation(build_mpo(hamiltonian, Conserved()), self.state)

    def parity(self) -> float:
        return measurements.leg_parity(self.state)

    def correlation(self, state: Any = None) -> Array:
        return measurements.first_to_all(state or self.state)

    def patterns(self, shots: int, rng: np.random.Generator) -> Array:
        return sample_patterns(self.state, shots, rng)


def exhausted_message(tables: Tables, when: str) -> str:
    return (
        f"The evolution stopped {when}: bond_dim = {tables.solver.bond_dim or DEFAULT_BOND_DIM} had discarded more "
        f"than max_discarded = {tables.solver.max_discarded:g} of the state. Raise bond_dim."
    )
