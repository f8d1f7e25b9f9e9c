"""Real-time evolution of a finite MPS by Trotter gates.

A step applies the gates of overlapping windows from left to right and back, half the time each way, which
is of second order. Pulses act on single rungs, so they are exact and cost no entanglement.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, reduce

import numpy as np

from pairhop.drives.drive import Drive, Step, split_couplings
from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels, multiply
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.fusion import pair_fluxes
from pairhop.mps.finite.splitting import split_pair
from pairhop.mps.finite.state import FiniteState
from pairhop.operators import monomials
from pairhop.operators.monomials import Monomial
from pairhop.operators.operator import Operator
from pairhop.operators.rung import monomial_matrix, rung_matrix
from pairhop.operators.scales import phase_rate

MAX_SPAN = 4
_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_STAGES = {2: [1.0], 4: [_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI]}
_TURN_RATE = 5.0  # a step of length dt turns the pseudospin by at most this times dt
_Modes = tuple[Array, Array]  # the eigenvalues and eigenvectors of every window


class BondsExhausted(Exception):
    """The truncation has discarded more weight than was allowed."""


@lru_cache(maxsize=1 << 14)
def _entries(monomial: Monomial, width: int) -> tuple[Array, Array]:
    """Flat positions and signs of a monomial on a window, whose first rung is the most significant."""
    rungs = range(width - 1, -1, -1)
    matrix = monomial_matrix.__wrapped__(monomial, 2 * width).reshape((4,) * 2 * width)
    flat = matrix.transpose(*rungs, *(width + rung for rung in rungs)).ravel()
    return np.flatnonzero(flat), flat[flat != 0]


def resolving(step: float, rate: float) -> float:
    """The step, or a shorter one over which no phase turns by more than a radian.

    A phase near 2π looks like none, to a step and to one twice as long, and both then agree on a wrong answer.
    """
    return step / max(step * rate, 1.0)


def require_short_terms(width: int) -> None:
    if width > MAX_SPAN:
        raise InputError(
            f"A term stretches over {width} rungs, and the limit of MPS evolution is {MAX_SPAN}. "
            "Shorten tail_range, or lower the order."
        )


def window_matrices(operator: Operator, width: int) -> Array:
    """Each term is shared equally among the windows that hold it."""
    require_short_terms(width)
    count = (operator.rungs or width) - width + 1
    matrices = np.zeros((count, 16**width), complex)
    for monomial, coefficient in operator.terms.items():
        first, last = monomials.first_rung(monomial, 2), monomials.last_rung(monomial, 2)
        windows = range(max(0, last - width + 1), min(first, count - 1) + 1)
        for window in windows:
            places, signs = _entries(monomials.shifted(monomial, -2 * window), width)
            matrices[window, places] += coefficient / len(windows) * signs
    return matrices.reshape(count, 4**width, 4**width)


class Evolution:
    """A state that is kept in the basis turned by ``frame``. Operators and pulses are given unturned.

    A stretch of time gets ``fineness`` steps for every two of the length ``step``, so that doubling the
    fineness halves every step, however short the stretch.
    """

    def __init__(
        self,
        state: FiniteState,
        frame: Array,
        truncation: Truncation,
        *,
        step: float,
        fineness: int,
        order: int,
        allowed: float,
    ) -> None:
        self.state, self.frame, self.truncation = list(state), rung_matrix(frame), truncation
        self.step, self.stages, self.allowed = step, _STAGES[order], allowed
        self.fineness, self.discarded = fineness, 0.0

    def turn(self, rotation: Array) -> None:
        if np.abs(rotation - np.eye(2)).max() > 1e-15:
            matrix = self.frame.conj().T @ rung_matrix(rotation) @ self.frame
            self.state = [mix_labels(matrix, site) for site in self.state]

    def _diagonalized(self, windows: Array) -> _Modes:
        frame = reduce(np.kron, [self.frame] * round(math.log(windows.shape[1], 4)))
        energies, vectors = np.linalg.eigh(frame.conj().T @ windows @ frame)
        return energies, vectors

    def _gate_step(self, modes: _Modes, time: float) -> None:
        (energies, vectors), state = modes, self.state
        width = round(math.log(energies.shape[1], 4))
        gates = (vectors * np.exp(-0.5j * time * energies)[:, None]) @ vectors.conj().swapaxes(1, 2)
        rung = state[0].fluxes
        others = reduce(pair_fluxes, [rung] * (width - 1))
        rest = reduce(multiply, state[: width - 1])
        for j, gate in enumerate(gates[:-1]):
            window = mix_labels(gate, multiply(rest, state[j + width - 1]))
            state[j], rest, lost = split_pair(window, rung, others, self.truncation, rightward=True)
            self.discarded += lost
        window = mix_labels(gates[-1] @ gates[-1], multiply(rest, state[-1]))
        for j in range(len(state) - 1, 0, -1):
            head = reduce(pair_fluxes, [rung] * min(j, width - 1))
            window, state[j], lost = split_pair(window, head, rung, self.truncation, rightward=False)
            self.discarded += lost
            if j >= width:
                window = mix_labels(gates[j - width], multiply(state[j - width], window))
        state[0] = window
        if self.discarded > self.allowed:
            raise BondsExhausted

    def _stages(self, start: float, stop: float, steps: int) -> Iterator[tuple[float, float]]:
        """The middle and the length of each second-order stage."""
        length = (stop - start) / steps
        for share in self.stages * steps:
            yield start + share * length / 2, share * length
            start += share * length

    def step_count(self, length: float, rate: float) -> int:
        """For a Hamiltonian of this phase rate."""
        return self.fineness * max(1, math.ceil(length / resolving(self.step, rate) / 2 - 1e-9))

    def under(self, hamiltonian: Callable[[float], Operator], start: float, stop: float, steps: int) -> None:
        """From one time to a later one, under a Hamiltonian that changes smoothly."""
        for time, length in self._stages(start, stop, steps):
            now = hamiltonian(time)
            self._gate_step(self._diagonalized(window_matrices(now, max(now.span, 2))), length)

    def _through_step(
        self,
        modes: Callable[[float, float], _Modes],
        step: Step,
        begins: float,
        start: float,
        stop: float,
        period: float,
        rate: float,
    ) -> None:
        """The midpoint rule in the frame that turns with the pulse."""
        swept = abs(step.angle) * {"square": 1, "cosine": 6}.get(step.shape, 2) / step.duration
        swept += max(math.tau * m.harmonic * bool(m.amplitude) for m in (step.hopping, step.interaction))
        largest = max(abs(m.mean) + abs(m.amplitude) for m in (step.hopping, step.interaction))
        turning = self.step_count((stop - start) * swept / _TURN_RATE, 0.0)
        count = max(turning, self.step_count((stop - start) * period, largest * rate))
        before = step.turn((start - begins) / step.duration)
        for time, length in self._stages(start, stop, count):
            if any(weights := (step.hopping(time), step.interaction(time))):
                now = step.turn((time - begins) / step.duration)
                self.turn(now @ before.conj().T)
                self._gate_step(modes(*weights), length * period)
                before = now
        self.turn(step.turn((stop - begins) / step.duration) @ before.conj().T)

    def driven(self, static: Operator, drive: Drive, start: float = 0.0, stop: float = 1.0) -> None:
        """From one fraction of the period to a later one. A kick at ``stop`` is included."""
        parts = [window_matrices(part, max(static.span, 2)) for part in split_couplings(static)]

        @lru_cache(maxsize=2)
        def modes(hopping: float, interaction: float) -> _Modes:
            return self._diagonalized(hopping * parts[0] + interaction * parts[1])

        for step, begins, first, last in drive.between(start, stop):
            if step.duration:
                self._through_step(modes, step, begins, first, last, drive.period, phase_rate(static))
            else:
                self.turn(step.turn())
