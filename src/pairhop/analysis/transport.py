"""The parallel transport of two states around a loop: the product of their overlaps, on points that adapt.

A panel has five points. The error of a chord falls with the square of the number of chords, so Richardson's rule
removes it, and the same rule on every other point tells what is left.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from pairhop.analysis.qubit import adjoint, nearest_unitary, turn_of, turned_on
from pairhop.linalg.arrays import Array

Point = TypeVar("Point")
_SMOOTH = 0.95  # an overlap of neighbours below this is too coarse for the rule
_NARROWEST = 2**-8  # of a stretch: a jump inside so short a panel is a crossing of levels
_SAFETY = 1 / 5  # of the two rules' difference; for very short panels 1/15 would do
_SIMPSON = np.array([1, 4, 2, 4, 1]) / 12


@dataclass(frozen=True)
class Transported:
    """``unitary`` takes amplitudes at the start to those at the end, for each version of the states.

    ``field`` integrates the v of H = v·σ/2 over the shares, as the start's transported states see it. If the
    states ``jump`` near some share, neither means anything.
    """

    unitary: Array
    field: Array
    error: float
    jump: float | None = None

    def then(self, later: "Transported") -> "Transported":
        field = self.field + adjoint(self.unitary[0]) @ later.field @ self.unitary[0]
        return Transported(
            later.unitary @ self.unitary, field, self.error + later.error, self.jump or later.jump
        )


def _extrapolated(first: Array, second: Array, both: Array) -> Array:
    fine = second @ first
    return np.array(
        [one @ turned_on(adjoint(chord) @ one, 1 / 3) for one, chord in zip(fine, both, strict=True)]
    )


@dataclass(frozen=True)
class Transport(Generic[Point]):
    """``solve`` finds the states at a share of the loop from those nearby.

    ``overlaps`` gives ⟨later|earlier⟩ as [version, 2, 2], and ``energies`` the Hamiltonian in the two states.
    """

    solve: Callable[[float, Point], Point]
    overlaps: Callable[[Point, Point], Array]
    energies: Callable[[Point], Array]
    tolerance: float

    def _panel(self, start: float, stop: float, known: Sequence[Point], narrowest: float) -> Transported:
        """``known`` are the states at its ends and its middle."""
        width = stop - start
        points = [known[0], self.solve(start + width / 4, known[0]), known[1]]
        points += [self.solve(stop - width / 4, known[1]), known[2]]
        raw = np.array([self.overlaps(later, earlier) for earlier, later in pairwise(points)])
        steps = nearest_unitary(raw)
        left, right, whole = (
            nearest_unitary(self.overlaps(known[j], known[i])) for i, j in ((0, 1), (1, 2), (0, 2))
        )
        fine = _extrapolated(steps[2], steps[3], right) @ _extrapolated(steps[0], steps[1], left)
        error = _SAFETY * turn_of(adjoint(_extrapolated(left, right, whole)[0]) @ fine[0])[1]
        smooth = np.linalg.svdvals(raw[:, 0]).min() > _SMOOTH
        if width > narrowest and (error > self.tolerance * np.sqrt(width) / 4 or not smooth):
            first = self._panel(start, start + width / 2, points[:3], narrowest)
            return first.then(
                self._panel(start + width / 2, stop, points[2:], np.inf if first.jump else narrowest)
            )
        field, frame = np.zeros((2, 2), complex), np.eye(2)
        for weight, point, step in zip(_SIMPSON, points, [np.eye(2), *steps[:, 0]], strict=True):
            frame = step @ frame
            field += weight * width * adjoint(frame) @ self.energies(point) @ frame
        return Transported(fine, field, error, None if smooth else start + width / 2)

    def along(self, origin: Point, marks: Sequence[float], end: Point) -> Transported:
        """From the first mark to the last, where the states must span those of ``end``. No panel crosses a mark."""
        pieces, first = list[Transported](), origin
        for start, stop in pairwise(marks):
            middle = self.solve((start + stop) / 2, first)
            last = self.solve(stop, middle)
            narrowest = np.inf if any(piece.jump for piece in pieces) else _NARROWEST * (stop - start)
            pieces.append(self._panel(start, stop, [first, middle, last], narrowest))
            first = last
        closing = self.overlaps(end, first)
        jump = marks[-1] if np.linalg.svdvals(closing[0]).min() < _SMOOTH else None
        return reduce(
            Transported.then, [*pieces, Transported(nearest_unitary(closing), np.zeros((2, 2)), 0.0, jump)]
        )
