"""The sectors of a pseudospin that the Hamiltonian conserves, or nearly, and that the tensors do not carry.

Sweeps stay in the sector where they start, or leave it too slowly to be noticed. So each likely sector is
solved roughly on its own, in the basis where it is the number on leg a.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels
from pairhop.mps.conserved import Conserved, keeping_only_number
from pairhop.mps.finite.dmrg import FiniteGround, Watch, rough_dmrg
from pairhop.mps.finite.measurements import leg_parity
from pairhop.mps.finite.state import FiniteState, product_state, with_leg_parity
from pairhop.mps.mpo import build_mpo
from pairhop.mps.patterns import ClassicalStarts, OneBodyStarts, may_form_droplets
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import frame, rung_matrix
from pairhop.operators.scales import kinetic_scale
from pairhop.operators.symmetries import (
    TOLERANCE,
    X,
    Z,
    conserves_parity,
    leg_changes,
    perpendicular,
    torque_matrix,
)

_NUMBERS = Conserved("number", "number")
_NEARLY = 0.1  # a torque on a rung below this many hoppings mixes the sectors too slowly for the sweeps
_FEW_SECTORS, _MANY_SECTORS = 5, 17  # up to this many all are solved, for one level and for several
_LEAST_WEIGHT = 0.01  # a state with less of the wanted parity is no start for it


def _conserved_axis(hamiltonian: Operator) -> Array | None:
    torques = torque_matrix(hamiltonian) / (hamiltonian.rungs or 1) / kinetic_scale(hamiltonian) ** 2
    values, vectors = np.linalg.eigh(torques)
    if values[0] > _NEARLY**2:
        return None
    return next((axis for axis in (Z, X) if axis @ torques @ axis <= values[0] + 1e-12), vectors[:, 0])


class Sectors:
    """Rough ground states by the number of fermions whose pseudospin points along ``axis``."""

    def __init__(self, hamiltonian: Operator, axis: Array, particles: int, max_dim: int) -> None:
        turn = frame(axis, perpendicular(axis))
        largest = turn.flat[np.argmax(np.abs(turn))]
        self.turn = np.real_if_close(turn * abs(largest) / largest)
        turned = rotated(hamiltonian, self.turn).pruned(TOLERANCE * kinetic_scale(hamiltonian))
        conserving = turned.select(lambda monomial: not leg_changes(monomial)[0])
        self.mpo, self.starts = build_mpo(conserving, _NUMBERS), OneBodyStarts(conserving, particles)
        self.classical = ClassicalStarts(conserving, particles) if may_form_droplets(conserving) else None
        self.mirrored = conserves_parity(conserving, X)
        self.along_legs, self.particles, self.max_dim = abs(axis[2]) > 1 - 1e-9, particles, max_dim
        self.solved: dict[int, FiniteGround] = {}

    @classmethod
    def of(cls, hamiltonian: Operator, particles: int, max_dim: int) -> Self | None:
        axis = _conserved_axis(hamiltonian)
        return None if axis is None else cls(hamiltonian, axis, particles, max_dim)

    def _numbers(self, parity: int | None) -> list[int]:
        """Those that can have this parity on leg a."""
        total, rungs = self.particles, len(self.mpo.sites)
        numbers = list(range(max(0, total - rungs), min(total, rungs) + 1))
        if self.along_legs and parity is not None:
            numbers = [n for n in numbers if n % 2 == parity]
        return numbers

    def _ground(self, number: int, watch: Watch) -> FiniteGround:
        if number not in self.solved:
            patterns = [
                self.starts.pattern(number),
                self.classical.pattern([number]) if self.classical else None,
            ]
            starts = [product_state(pattern, _NUMBERS) for pattern in patterns if pattern]
            found = (rough_dmrg(self.mpo, start, self.max_dim, watch=watch) for start in starts)
            self.solved[number] = min(found, key=lambda ground: ground.energy)
        return self.solved[number]

    def _descend(self, numbers: Sequence[int], index: int, watch: Watch) -> list[int]:
        """The sectors met on the way down to one that lies below both its neighbours."""
        near = [i for i in (index, index - 1, index + 1) if 0 <= i < len(numbers)]
        best = min(near, key=lambda i: self._ground(numbers[i], watch).energy)
        return [numbers[i] for i in near] + (self._descend(numbers, best, watch) if best != index else [])

    def search(self, parity: int | None, watch: Watch) -> tuple[int, dict[int, FiniteGround]]:
        """The sector that the one-body terms favour; and all that were solved, the lowest first."""
        numbers, total = self._numbers(parity), self.particles
        halved = self.mirrored and total - numbers[-1] in numbers  # of two mirror images, one will do
        numbers = [n for n in numbers if 2 * n >= total or not halved]
        favoured = self.starts.best_number(numbers)
        met = (
            numbers
            if len(numbers) <= _FEW_SECTORS
            else self._descend(numbers, numbers.index(favoured), watch)
        )
        # Interactions can polarize the ladder, and then the energy is not convex.
        for end in [-1] if halved else [0, -1]:
            if self._ground(numbers[end], watch).energy <= min(self._ground(n, watch).energy for n in met):
                met = met + self._descend(numbers, end % len(numbers), watch)
        ranked = sorted(set(met), key=lambda n: self._ground(n, watch).energy)
        return favoured, {n: self.solved[n] for n in ranked}

    def lowest_of_many(self, parity: int | None, count: int, watch: Watch) -> list[FiniteGround]:
        """The ground states of all the sectors that may hold one of the ``count`` lowest levels."""
        numbers, total = self._numbers(parity), self.particles
        if len(numbers) > _MANY_SECTORS:
            best = next(iter(self.search(parity, watch)[1]))
            centres = (best, total - best, numbers[0], numbers[-1])
            numbers = [n for n in numbers if min(abs(n - centre) for centre in centres) <= count]
        return [self._ground(number, watch) for number in numbers]

    def as_start(self, state: FiniteState, parity: int | None) -> FiniteState | None:
        """A sector's state on the ladder's own tensors; None if it has the other parity."""
        matrix = np.real_if_close(rung_matrix(self.turn))
        plain = [mix_labels(matrix, keeping_only_number(site)) for site in state]
        if parity is None:
            return plain
        weight = (1 + (-1) ** parity * leg_parity(plain)) / 2
        return with_leg_parity(plain, parity) if weight > _LEAST_WEIGHT else None
