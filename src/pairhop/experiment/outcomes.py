"""What is measured at the end of one run."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pairhop.analysis.signatures import NAMES, Strings
from pairhop.exact.all_levels import Sparse
from pairhop.exact.sector import Sector
from pairhop.exact.stored import is_worth_storing, sparse_matrix
from pairhop.experiment.measuring import Moments, means_in
from pairhop.experiment.readout import readout_turn
from pairhop.linalg.arrays import Array
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator
from pairhop.states.forms import Form
from pairhop.states.observables import along_leg_a
from pairhop.states.state import State
from pairhop.states.vector import Vector

# Where each thing lies among a run's numbers. The correlator's real and imaginary parts take turns.
WEIGHT, ENERGY, PARITY = range(3)
OWN, SEEN, SQUARES = (slice(3 + k * len(NAMES), 3 + (k + 1) * len(NAMES)) for k in range(3))
CORRELATION = slice(SQUARES.stop, None)


@dataclass(frozen=True)
class Outcome:
    """``images`` are plain snapshots, and ``shots`` those after the readout pulse. A short run has no numbers.

    ``polarization`` is the mean of ⟨Jx⟩² over the middle half of the ladder.
    """

    numbers: list[float]
    discarded: float = 0.0
    converged: bool = True
    images: list[str] = field(default_factory=list)
    shots: list[str] = field(default_factory=list)
    heating: list[float] | None = None
    polarization: float = 0.0


@dataclass(frozen=True)
class Meter:
    """The weight is that in the ``lowest`` states, and the energy that of the ``target``."""

    target: Operator
    particles: int
    strings: Strings
    lowest: list[State]

    @cached_property
    def _matrices(self) -> list[Sparse] | None:
        """An ensemble would otherwise spend most of its time on measuring."""
        rungs = self.strings.rungs
        sector = Sector(rungs, self.particles)
        if not is_worth_storing(self.target, sector):
            return None
        operators = [self.target, *(term(f"a†(0) a({j})", rungs=rungs) for j in range(rungs))]
        return [sparse_matrix(operator, sector).tocsr() for operator in operators]

    def _plain_values(self, form: Form) -> tuple[float, float, Array]:
        """The energy, the leg parity and ⟨a†₁aⱼ⟩."""
        if isinstance(form, Vector) and self._matrices:
            vector = form.amplitudes
            values = np.array([np.vdot(vector, matrix @ vector) for matrix in self._matrices])
            return values[0].real, State(form).leg_parity(), values[1:]
        state = State(form)
        return (
            state.expectation(self.target).real,
            State(form).leg_parity(),
            along_leg_a(state),
        )

    def energy(self, form: Form) -> float:
        return (
            self._plain_values(form)[0]
            if isinstance(form, Vector)
            else State(form).expectation(self.target).real
        )

    def numbers(self, form: Form, readout: Array, rng: np.random.Generator) -> list[float]:
        weight = sum(abs(ground.overlap(State(form))) ** 2 for ground in self.lowest)
        energy, parity, correlation = self._plain_values(form)
        seen, perfect = Moments.of(form.turned(readout), self.strings, rng), readout_turn()
        own = seen.means if np.array_equal(readout, perfect) else means_in(form.turned(perfect), self.strings)
        parts = (
            [weight, energy, parity],
            own,
            seen.means,
            seen.squares,
            correlation.astype(complex).view(float),
        )
        return list(np.concatenate(parts).tolist())


def polarization(form: Form) -> float:
    on_a, on_b = form.turned(readout_turn()).densities()[:, form.cell // 4 : form.cell - form.cell // 4]
    return float(np.mean((on_a - on_b) ** 2) / 4)


def correlation_sizes(numbers: Array) -> Array:
    return np.asarray(np.hypot(*numbers[CORRELATION].reshape(-1, 2).T))
