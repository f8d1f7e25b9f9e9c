"""An exact state: every amplitude of one particle number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.exact.dynamics import DrivenLadder, ramp_step, sums_of
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.propagation import evolved, pulsed
from pairhop.exact.sector import Sector
from pairhop.exact.varying import VaryingLadder
from pairhop.exact.vectors import applied, by_rungs
from pairhop.linalg.arrays import Array, row_keys
from pairhop.mps.evolution import resolving, step_count
from pairhop.mps.strips import Product
from pairhop.operators import monomials
from pairhop.operators.network import Network
from pairhop.operators.operator import Operator
from pairhop.operators.rung import rung_terms
from pairhop.operators.stretches import paced_stretches
from pairhop.operators.symmetries import added_fermions
from pairhop.operators.varying import InTime, Linear
from pairhop.states.forms import Pace, Schmidt
from pairhop.states.groups import Saved

EXACT_STEP = 0.25  # in ħ/τ, of a ramp: its exponentials are exact, and its rule is of fourth order
_SMALLEST_VALUE = 1e-12  # a Schmidt value below this is rounding
_WORKING_COPIES = 20  # of the vector, as many as the integrator keeps


@dataclass(frozen=True, eq=False)
class Vector:
    sector: Sector
    amplitudes: Array
    bond_dim: ClassVar[None] = None

    @classmethod
    def inside(cls, part: Sector, amplitudes: Array) -> "Vector":
        """From the amplitudes of a sector with a fixed parity or number on leg a."""
        whole = replace(part, parity=None, on_a=None)
        padded = np.zeros(whole.size, amplitudes.dtype)
        padded[part.part_of(whole)] = amplitudes
        return cls(whole, padded)

    @property
    def rungs(self) -> int:
        return self.sector.rungs

    @property
    def network(self) -> Network | None:
        return self.sector.network

    @property
    def cell(self) -> int:
        return self.sector.rungs

    @property
    def filling(self) -> Fraction:
        return Fraction(self.sector.particles, 2 * self.rungs)

    def _element(self, placed: Operator, ket: Array) -> complex:
        kept = placed.select(lambda monomial: monomial[0].bit_count() == monomial[1].bit_count())
        return complex(np.vdot(self.amplitudes, applied(kept, self.sector, ket)[1]))

    def expectation(self, placed: Operator) -> complex:
        return self._element(placed, self.amplitudes)

    def values(self, products: Sequence[Product], string: Array) -> dict[Product, complex]:
        lattice, found, link = Operator({}, rungs=self.rungs), {}, rung_terms(string)
        ket, covered = self.amplitudes, range(0)
        for monomial, rungs in sorted(products, key=lambda product: (product[1].start, len(product[1]))):
            if rungs.start != covered.start:  # otherwise the last string only has to grow
                ket, covered = self.amplitudes, range(rungs.start, rungs.start)
            for rung in rungs[len(covered) :]:
                factor = lattice.collect((monomials.shifted(m, 2 * rung), c) for m, c in link.items())
                ket, covered = applied(factor, self.sector, ket)[1], rungs
            found[monomial, rungs] = self._element(lattice.collect([(monomial, 1)]), ket)
        return found

    def densities(self) -> Array:
        return self.sector.densities(np.abs(self.amplitudes) ** 2)

    def schmidt(self, cut: int) -> Schmidt:
        patterns, amplitudes = by_rungs(self.sector, self.amplitudes)
        on_left, values, charges = np.bitwise_count(patterns[:, :cut]).sum(axis=1), [], list[int]()
        for count in np.unique(on_left).tolist():
            chosen = on_left == count
            rows, cols = (
                np.unique(row_keys(side), return_inverse=True)[1]
                for side in np.hsplit(patterns[chosen], [cut])
            )
            block = np.zeros((rows.max() + 1, cols.max() + 1), amplitudes.dtype)
            block[rows, cols] = amplitudes[chosen]
            values += [value for value in np.linalg.svdvals(block) if value > _SMALLEST_VALUE]
            charges += [count] * (len(values) - len(charges))
        order = np.argsort(values)[::-1]
        return Schmidt(np.array(values)[order] ** 2, np.array(charges)[order])

    def patterns(self, shots: int, rungs: int, rng: np.random.Generator) -> Array:
        probabilities = np.abs(self.amplitudes) ** 2
        return self.sector.occupations(
            rng.choice(self.sector.size, shots, p=probabilities / probabilities.sum())
        )[:, :rungs]

    def turned(self, rotation: Array) -> "Vector":
        if np.array_equal(rotation, np.eye(2)):
            return self
        return Vector(self.sector, pulsed(self.sector, self.amplitudes, rotation))

    def after(self, operator: Operator) -> tuple["Vector", float]:
        """The normalized image, and its norm."""
        replace(self.sector, particles=self.sector.particles + added_fermions(operator)).require_room(16 * 3)
        sector, image = applied(operator, self.sector, self.amplitudes)
        norm = float(np.linalg.norm(image))
        return Vector(sector, image / (norm or 1.0)), norm

    def fit_for(self, hamiltonian: Operator | None) -> "Vector":
        return self

    def mover(self, pace: Pace, discarded: float = 0.0) -> "_ExactMover":
        self.sector.require_room(16 * _WORKING_COPIES)
        return _ExactMover(self, pace)

    def saved(self, **record: Any) -> Saved:
        return Saved([], record, self.amplitudes)

    def restored(self, saved: Saved) -> "Vector":
        return Vector(self.sector, np.asarray(saved.vector))


class _ExactMover:
    discarded = 0.0

    def __init__(self, start: Vector, pace: Pace) -> None:
        self.sector, self.state, self.pace = start.sector, start.amplitudes.astype(complex), pace
        self._ladder: DrivenLadder | VaryingLadder | None = None
        self._built_for: tuple[object, object] = None, None
        self._stepper: tuple[Linear, Callable[[float, float], None]] | None = None
        self._failed = False

    @property
    def form(self) -> Vector:
        return Vector(self.sector, self.state)

    @property
    def converged(self) -> bool:
        return not self._failed

    def step_count(self, length: float, rate: float) -> int:
        # Its exponentials are exact, so a step may be twice as long as one of gates.
        return step_count(length, resolving(self.pace.step(EXACT_STEP), rate / 2), self.pace.fineness)

    def along(
        self, parts: list[Operator], weights: Callable[[float], Array]
    ) -> Callable[[float, float], None]:
        sums = sums_of(parts, self.sector)

        def step(start: float, stop: float) -> None:
            self.state = ramp_step(sums, weights, self.state, start, stop)

        return step

    def _in_steps(self, hamiltonian: Linear, start: float, stop: float) -> None:
        if not self._stepper or self._stepper[0] is not hamiltonian:
            self._stepper = hamiltonian, self.along(list(hamiltonian.parts), hamiltonian.weights)
        for first, last, rate in paced_stretches(hamiltonian, start, stop, self.pace.step(EXACT_STEP)):
            for times in pairwise(np.linspace(first, last, self.step_count(last - first, rate) + 1).tolist()):
                self._stepper[1](*times)

    def under(self, hamiltonian: Operator | InTime, start: float, stop: float) -> None:
        if isinstance(hamiltonian, Operator):
            self.state = evolved(SectorMatrix(hamiltonian, self.sector), self.state, stop - start)
        elif isinstance(hamiltonian, Linear) and self.pace.ramping:
            self._in_steps(hamiltonian, start, stop)
        else:
            ladder = VaryingLadder(hamiltonian, self.sector, self.pace.step())
            self.state = ladder.under(self.state, start, stop)
            self._failed |= not ladder.converged

    def driven(
        self,
        static: Operator | InTime,
        drive: Drive,
        start: float = 0.0,
        stop: float = 1.0,
        clock: float = 0.0,
    ) -> None:
        if self._ladder is None or self._built_for[0] is not static or self._built_for[1] is not drive:
            self._built_for = static, drive
            if isinstance(static, Operator):
                self._ladder = DrivenLadder(static, drive, self.sector, passing=self.pace.ramping)
            else:
                self._ladder = VaryingLadder(static, self.sector, self.pace.step())
        if isinstance(self._ladder, DrivenLadder):
            self.state = self._ladder.advance(self.state, start, stop)
        else:
            self.state = self._ladder.driven(self.state, drive, start, stop, clock)
        self._failed |= not self._ladder.converged
