"""A state of an open ladder that can be evolved and measured, exactly or as an MPS, behind one interface."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.exact.dynamics import DrivenLadder, ramped
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import pulsed
from pairhop.exact.sector import Sector
from pairhop.exact.spectra import lowest_levels
from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.conserved import Conserved, keeping_only_number
from pairhop.mps.finite import measurements
from pairhop.mps.finite.dmrg import dmrg
from pairhop.mps.finite.evolution import Evolution
from pairhop.mps.finite.sampling import sample_patterns
from pairhop.mps.finite.state import FiniteState, product_state
from pairhop.mps.mpo import build_mpo
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, weighted_sum
from pairhop.operators.rung import frame, rotated, rung_matrix
from pairhop.operators.symmetries import X, Z
from pairhop.progress import silent
from pairhop.studies.finite_ladder import FiniteLadder, numbers_on_a
from pairhop.studies.inputs.schema import Tables

DEFAULT_BOND_DIM = 100
_SMALLEST_VALUE = 2e-7
Weights = Callable[[float], Array]


class Simulator(Protocol):
    """``converged`` covers every solver that the state has been through."""

    converged: bool

    @property
    def discarded(self) -> float: ...

    def turn(self, rotation: Array) -> None: ...

    def ramp(self, parts: list[Operator], weights: Weights, duration: float) -> None:
        """Evolve under Σ weights(share of the duration) · parts."""

    def drive(self, static: Operator, drive: Drive) -> None:
        """Evolve through one period."""

    def lowest_pair(self, hamiltonian: Operator, protected: bool) -> list[tuple[float, Any]]:
        """The lowest energy and state of each leg parity; or the lowest two, if that is not conserved."""

    def weight(self, states: list[Any], rotation: Array) -> float:
        """In these states, after the rotation."""

    def energy(self, hamiltonian: Operator) -> float: ...

    def parity(self) -> float: ...

    def correlation(self, state: Any = None) -> Array:
        """⟨a†₁aⱼ⟩, of this state or of another."""

    def patterns(self, shots: int, rng: np.random.Generator) -> Array: ...


class ExactSimulator:
    """Starts in the ground state of an operator that conserves each leg's number, with the pattern's numbers."""

    discarded = 0.0

    def __init__(self, hamiltonian: Operator, pattern: list[int], tables: Tables, scale: float) -> None:
        self.sector = Sector(len(pattern), sum(state.bit_count() for state in pattern))
        self.sector.require_room(16 * 40)
        self.rng, self.converged, self.longest_step = np.random.default_rng(tables.seed), True, 0.25 / scale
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

    def ramp(self, parts: list[Operator], weights: Weights, duration: float) -> None:
        real = all(part.is_real for part in parts)
        matrices = [SectorMatrix(part, self.sector, np.float64 if real else np.complex128) for part in parts]
        self.state = ramped(
            matrices, weights, self.state, duration, 2 * math.ceil(duration / self.longest_step / 2)
        )

    def drive(self, static: Operator, drive: Drive) -> None:
        ladder = DrivenLadder(static, drive, self.sector)
        self.state = ladder.advance(self.state)
        self.converged &= ladder.converged

    def lowest_pair(self, hamiltonian: Operator, protected: bool) -> list[tuple[float, Any]]:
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


def evolution_from(state: FiniteState, turn: Array, tables: Tables, scale: float) -> Evolution:
    solver = tables.solver
    step = solver.time_step / (1.0 if "time_step" in solver.model_fields_set else scale)
    truncation = Truncation(solver.bond_dim or DEFAULT_BOND_DIM, _SMALLEST_VALUE)
    return Evolution(
        state, turn, truncation, step=step, order=solver.step_order, allowed=solver.max_discarded
    )


class MpsSimulator:
    """The same start. With ``exchange`` nothing will tell the legs apart, and the tensors carry that symmetry."""

    def __init__(
        self, hamiltonian: Operator, pattern: list[int], tables: Tables, scale: float, *, exchange: bool
    ) -> None:
        self.scale, self.particles = scale, sum(state.bit_count() for state in pattern)
        self.limits = tables.solver.bond_dim or DEFAULT_BOND_DIM, tables.solver.max_iterations
        turn = frame(X, Z) if exchange else np.eye(2)
        conserved = Conserved("number", "parity" if exchange else "number")
        mpo = build_mpo((rotated(hamiltonian, turn) * (1 / scale)).pruned(1e-11), conserved)
        ground = dmrg(mpo, product_state(pattern, conserved), self.limits[0], max_sweeps=self.limits[1])
        self.converged = ground.convergence.converged
        start = ground.state if exchange else list(map(keeping_only_number, ground.state))
        self.evolution = evolution_from(start, turn, tables, scale)

    @property
    def discarded(self) -> float:
        return self.evolution.discarded

    @property
    def state(self) -> FiniteState:
        """In the leg basis, with the particle number as its only charge."""
        return [mix_labels(self.evolution.frame, keeping_only_number(site)) for site in self.evolution.state]

    def turn(self, rotation: Array) -> None:
        self.evolution.turn(rotation)

    def ramp(self, parts: list[Operator], weights: Weights, duration: float) -> None:
        self.evolution.under(
            lambda time: weighted_sum(weights(time / duration).tolist(), parts), 0.0, duration
        )

    def drive(self, static: Operator, drive: Drive) -> None:
        self.evolution.driven(static, drive)

    def lowest_pair(self, hamiltonian: Operator, protected: bool) -> list[tuple[float, Any]]:
        dim, sweeps = max(self.limits[0], 150), self.limits[1]
        ladder = FiniteLadder(
            hamiltonian * (1 / self.scale), self.particles, "parity" if protected else "none", dim, sweeps
        )
        sectors = (
            [p for p in (0, 1) if numbers_on_a(ladder.rungs, self.particles, p)] if protected else [None]
        )
        found = [ground for sector in sectors for ground in ladder.lowest(sector, 2 - protected, silent)]
        self.converged &= all(ground.convergence.converged for ground in found)
        return [
            (self.scale * ground.energy, list(map(keeping_only_number, ground.state))) for ground in found
        ]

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
