"""The lowest excitation branch of a charge sector, and the search for its minimum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.krylov import Eigenpair
from pairhop.mps.infinite.excitations import Quasiparticles

_NOISE, _FAINT = 0.05, 1e-3
# Beside noise of norm 1. More would hide a lower level of a symmetry that the wave lacks, such as a current's.
_WAVE = 0.2
_MOST_REFINEMENTS = 12
_CLEAR = 20  # residuals: a search seldom ends on a level that lies so far above another


@dataclass(frozen=True)
class BandShape:
    """Bounds on a band's ``curvature`` and ``velocity`` from the hopping. Across a ``gap`` it bends by v²/gap more."""

    curvature: float
    velocity: float
    gap: float = math.inf

    def dip(self, width: float, rise: float, *, sharp: bool) -> float:
        """How far the band can lie below the lower end of an interval; at the gap's tip too, if ``sharp``."""

        def bent_by(curvature: float) -> float:
            sag = curvature * width**2 / 2
            return max(sag - rise, 0) ** 2 / (4 * sag) if sag else 0.0

        tip = bent_by(self.curvature + self.velocity**2 / self.gap) if sharp else 0.0
        return max(bent_by(self.curvature), min(tip, (self.velocity * width - rise) / 2))


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), _FAINT)


def _joined(first: Array, second: Array) -> Array:
    """Their sum, in phase."""
    return np.asarray(first + (np.sign(np.vdot(second, first)) or 1) * second)


class Branch:
    """Excitation energies by momentum. Each is computed once, from its neighbours if any are known.

    The tolerance is given in hoppings. A ``guided`` branch adds a wave to its first start, and the ``guess`` too.
    """

    def __init__(
        self,
        ansatz: Quasiparticles,
        rng: np.random.Generator,
        tolerance: float,
        *,
        guided: bool = False,
        guess: Callable[[float], Array] | None = None,
    ) -> None:
        self.ansatz, self.rng, self.tolerance = ansatz, rng, tolerance * ansatz.scale
        self.edge, self._guided, self._guess = np.pi / ansatz.cell, guided, guess
        self.points: dict[float, Eigenpair] = {}
        self._sampled: set[float] = set()

    def fold(self, momentum: float) -> float:
        """Into (−π/cell, π/cell]; for a real Hamiltonian, where ω(−k) = ω(k), into its upper half."""
        zones = math.ceil(momentum / (2 * self.edge) - 0.5 - 1e-13)
        folded = momentum - 2 * self.edge * zones
        return abs(folded) if self.ansatz.is_real else folded

    def _noise(self) -> Array:
        return self.rng.standard_normal(self.ansatz.size) / math.sqrt(self.ansatz.size)

    def _wave(self, momentum: float) -> Array:
        return _unit(self.ansatz.created(momentum, self.rng))

    def _from_neighbours(self, momentum: float) -> Array:
        """The nearest point's vector, around the zone; with that of the other side, if that lies lower."""
        zone = 2 * self.edge
        sides = [min(self.points, key=lambda k: side * (k - momentum) % zone) for side in (-1, 1)]
        near, far = (self.points[k] for k in sorted(sides, key=lambda k: abs(self.fold(k - momentum))))
        return _joined(near.vector, far.vector) if far.value < near.value else near.vector

    def _first_start(self, momentum: float) -> Array:
        start = self._noise()
        if self._guided:
            start = start + _WAVE * self._wave(momentum)
            if self._guess:
                start = start + _unit(self._guess(momentum))
        return start

    def _stirred(self, vector: Array, momentum: float) -> Array:
        """Half of it is new. A level's own vector stays put where a band of another symmetry has crossed below."""
        fresh = self._wave(momentum) + 1j * self._wave(momentum) if self._guided else self._noise()
        return vector + _unit(fresh)

    def _key(self, momentum: float) -> float:
        folded = self.fold(momentum)
        return next((known for known in self.points if abs(known - folded) < 1e-11), folded)

    def at(self, momentum: float, looser: float = 1.0) -> Eigenpair:
        """The level that its neighbours lead to."""
        momentum, tolerance = self._key(momentum), self.tolerance * looser
        if known := self.points.get(momentum):
            if known.convergence.residual <= tolerance:
                return known
            start = known.vector
        elif self.points:
            start = self._from_neighbours(momentum) + _NOISE * self._noise()
        else:
            start = self._first_start(momentum)
        self.points[momentum] = self.ansatz.lowest(momentum, start, tolerance)
        return self.points[momentum]

    def _search_anew(self, momentum: float) -> None:
        known = self.points.get(momentum)
        start = known.vector if known else self._from_neighbours(momentum) + _NOISE * self._noise()
        found = self.ansatz.lowest(momentum, self._stirred(start, momentum), 10 * self.tolerance)
        self.points[momentum] = min(known or found, found, key=lambda pair: pair.value)

    def sampled(self, momentum: float) -> float:
        """The lowest energy, roughly, whichever band it lies on."""
        momentum = self._key(momentum)
        if not self.points:
            self.at(momentum, looser=10)
        if momentum not in self._sampled:
            self._sampled.add(momentum)
            is_new = momentum not in self.points
            self._search_anew(momentum)
            if is_new and np.isrealobj(self.points[momentum].vector):  # a real start misses more often
                self._search_anew(momentum)
        return self.points[momentum].value

    def curve(self) -> dict[float, float]:
        """The energies at the momenta that were sampled, and at the minimum, in order."""
        lowest = min(self.points, key=lambda k: self.points[k].value)
        return {k: self.points[k].value for k in sorted({lowest, *self._sampled})}

    def sketch(self, momentum: float) -> Array:
        """A guess for larger bonds. A second, rough search joins the first, since either may end on a higher level."""
        second = Branch(self.ansatz, self.rng, self.tolerance / self.ansatz.scale, guided=True)
        return _joined(self.at(momentum, looser=10).vector, second.at(momentum, looser=10).vector)

    def grid(self, intervals: int) -> list[float]:
        """Momenta from the zone's centre to its edge, and back to the other edge where that differs."""
        first = 0 if self.ansatz.is_real else 1 - intervals
        return [self.edge * index / intervals for index in range(first, intervals + 1)]

    def _beside(self, momentum: float, middle: float) -> float:
        """A neighbour's energy. One that lies far above need not be known precisely."""
        rough = self.at(momentum, looser=10).value
        return rough if rough > middle + 10 * self.tolerance else self.at(momentum).value

    def lowest_of(self, momenta: Sequence[float]) -> float:
        """Each may lie on another band."""
        if len(momenta) == 1:
            return momenta[0]
        if new := [momentum for momentum in momenta if self._key(momentum) not in self.points]:
            self._sample(new)
        return min(momenta, key=lambda k: self.at(k, looser=10).value)

    def _around_the_zone(self) -> list[tuple[float, float]]:
        """Momenta and energies in order, with one more point beyond each end."""
        known = [(k, self.points[k].value) for k in sorted(self.points)]
        if self.ansatz.is_real:
            return [(-known[1][0], known[1][1]), *known, (2 * self.edge - known[-2][0], known[-2][1])]
        return [
            (known[-1][0] - 2 * self.edge, known[-1][1]),
            *known,
            (known[0][0] + 2 * self.edge, known[0][1]),
        ]

    def _hidden(self, shape: BandShape, margin: float) -> list[float]:
        """The middles of the intervals in which a band could dip below both ends, and near the lowest point."""
        known, found = self._around_the_zone(), []
        reach = min(energy for _, energy in known) + margin
        # A closing gap would ask for ever narrower intervals.
        finest = self.edge * math.sqrt(self.tolerance / self.ansatz.scale)
        for (first, before), (last, after) in pairwise(known[1:-1] if self.ansatz.is_real else known[1:]):
            dip = shape.dip(last - first, abs(after - before), sharp=last - first > finest)
            if dip > self.tolerance and min(before, after) - dip < reach:
                found.append((first + last) / 2)
        return found

    def _sample(self, grid: Sequence[float]) -> None:
        """Each point precisely enough to tell its level from one that would be the lowest of all."""
        energies = [self.sampled(momentum) for momentum in grid]
        lowest = min(pair.value for pair in self.points.values())
        for momentum, energy in zip(grid, energies, strict=True):
            self.at(momentum, looser=min(max((energy - lowest) / (_CLEAR * self.tolerance), 1), 10))

    def valleys(self, grid: Sequence[float], shape: BandShape, margin: float) -> list[float]:
        """Every minimum within ``margin`` of the lowest, also between the grid's points."""
        grid = [*grid, *self.points]
        while grid:
            self._sample(grid)
            grid = self._hidden(shape, margin)
        known, found = self._around_the_zone(), list[tuple[float, float]]()
        triples = sorted(zip(known, known[1:], known[2:], strict=False), key=lambda triple: triple[1][1])
        for (_, before), (momentum, energy), (_, after) in triples:
            # A small gap makes a sharper tip, which lies lower by at most half of the steeper side's rise.
            tip = (max(before, after) - energy) / 2
            if energy <= min(before, after) and energy - tip <= min(found, default=(np.inf,))[0] + margin:
                bottom = self.minimum(momentum, self.edge / 16)[0] if tip > self.tolerance else momentum
                found.append((self.at(bottom, looser=10).value, bottom))
        return [momentum for energy, momentum in sorted(found) if energy <= min(found)[0] + margin]

    def minimum(self, best: float, step: float) -> tuple[float, Eigenpair]:
        """Descend from a momentum by parabolas through three points, at most ``step`` apart."""
        gain_worth_having = 0.02 * self.tolerance
        for _ in range(_MOST_REFINEMENTS):
            middle = self.at(best).value
            below, above = (self._beside(best + side * step, middle) for side in (-1, 1))
            curvature = below + above - 2 * middle
            if middle > min(below, above) + gain_worth_having:
                best += step if above < below else -step
                continue
            shift = np.clip((below - above) / (2 * curvature), -1, 1) if curvature > 0 else 0.0
            # Level neighbours of a true minimum can still hide a dip between them, unless they are close.
            if curvature * shift**2 / 2 < gain_worth_having and curvature < 100 * self.tolerance:
                break
            best = min(best, best + float(shift) * step, key=lambda k: self.at(k).value)
            step /= 3
        return self.fold(best), self.at(best)
