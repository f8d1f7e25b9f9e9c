"""The four lowest levels of an SU(2)₁ theory with the marginal couplings Σ g_a J^a_L J^a_R, and the gap they lead to.

The levels are a singlet and a triplet x, y, z (Affleck et al., J. Phys. A 22, 511). The flow is written in
u = artanh(g/2). It then agrees with the two-loop one, and is exact beside the Gaussian lines, where K = exp(−u).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairhop.linalg.arrays import Array

_SIGNS = np.array([[-1, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])  # of each coupling in each level
_STEP = 0.05  # the most by which a step of the flow changes a coupling, relative to itself
_LARGEST = 3.0  # a larger u belongs to no conformal levels, and the flow is not followed there
_ROUNDING = 1e-9
_STRONG = 0.42  # the geometric mean of the u at which the flow ends
# There the gap over 2πv/L is _MASS, times the exponential of two corrections: for the flow's next order, in |u| on the
# ring, and for how far the largest u ends above _STRONG. These three numbers reproduce the sine-Gordon model's exact
# soliton mass (Zamolodchikov, Int. J. Mod. Phys. A 10, 1125) to 3 %, for K from 0.2 to 1.
_MASS, _NEXT_ORDER, _ANISOTROPY = 0.245, 0.53, 0.58
# A ring that feels its gap has levels that saturate. This number is fitted to 21 Hubbard chains and 32 ladders by MPS,
# and the scatter covers what it leaves.
_SATURATION = 0.75
_LEAST_SCATTER, _SCATTER_IF_SATURATED = 0.06, 0.15

Triple = tuple[float, ...]


def _turn_into_each_other(u: Triple) -> bool:
    """Whether the two smaller couplings are equal, as about the axis of a conserved pseudospin."""
    first, second, _ = sorted(u, key=abs)
    return abs(first - second) < _ROUNDING


def _slope(u: Triple) -> Triple:
    (sx, sy, sz), (cx, cy, cz) = map(math.sinh, u), (2 * math.sinh(one / 2) ** 2 for one in u)
    return 2 * (sy * sz - sx * (cy + cz)), 2 * (sx * sz - sy * (cx + cz)), 2 * (sx * sy - sz * (cx + cy))


def _moved(u: Triple, slope: Triple, step: float) -> Triple:
    return tuple(one + step * rate for one, rate in zip(u, slope, strict=True))


def _runge_kutta(u: Triple, step: float) -> Triple:
    first = _slope(u)
    second = _slope(_moved(u, first, step / 2))
    third = _slope(_moved(u, second, step / 2))
    rates = zip(first, second, third, _slope(_moved(u, third, step)), strict=True)
    return _moved(u, tuple(a + 2 * b + 2 * c + d for a, b, c, d in rates), step / 6)


def _longest_step(u: Triple) -> float:
    return _STEP / math.expm1(max(*map(abs, u), 1e-300))


@dataclass(frozen=True)
class Quartet:
    """``spacing`` is 2πv/L, for the ring's length L."""

    u: Triple
    spacing: float

    @classmethod
    def of(cls, levels: Sequence[float]) -> "Quartet":
        """From the singlet and the triplet, counted from the ground state of the ring with closed shells."""
        doubled_mean = sum(levels) / 2
        u = np.arctanh(np.clip(np.array(levels) @ _SIGNS / doubled_mean / 2, -0.99, 0.99))
        return cls(tuple(u.tolist()), doubled_mean / float(np.prod(np.cosh(u))))

    @property
    def couplings(self) -> Array:
        return np.asarray(2 * np.tanh(self.u))

    @property
    def dimensions(self) -> Array:
        """The levels over twice their mean. Free fermions have 1/2 for each."""
        return np.asarray(0.5 + _SIGNS @ self.couplings / 4)

    @property
    def velocity_doubt(self) -> float:
        """The relative error of the velocity, which is exact only on a Gaussian line."""
        return float(np.sort(np.square(self.u))[:2].sum())

    def cosine_dimension(self, *, conserved: bool) -> float:
        """2K on the nearest Gaussian line, where it parts the two lowest levels.

        If those are two of the triplet, a ``conserved`` pseudospin forbids it, and the other cosine has 2/K.
        """
        largest = max(self.u, key=abs)
        return 2 * math.exp(-largest if conserved and _turn_into_each_other(self.u) else -abs(largest))

    def luttinger_parameter(self) -> float:
        """Where the flow ends, if the levels x and y lie lowest."""
        x, _, z = self.u
        return math.exp(math.sqrt(max(z**2 - x**2, 0)))

    def with_dimensions(self, dimensions: Array) -> "Quartet":
        return Quartet(Quartet.of(dimensions.tolist()).u, self.spacing)

    def flowed(self, scale: float) -> "Quartet":
        """On a ring that is exp(scale) times as long."""
        u, left = self.u, scale
        while left and max(map(abs, u)) < _LARGEST:
            step = math.copysign(min(_longest_step(u), abs(left)), left)
            u, left = _runge_kutta(u, step), left - step
        return Quartet(u, self.spacing * math.exp(-scale))

    def strong_coupling(self) -> tuple[float, Triple]:
        """The scale at which the flow ends, and the u there. It is infinite where the lowest level is degenerate."""
        u, scale = self.u, 0.0
        direction = 1 if math.prod(u) < _STRONG**3 else -1
        for _ in range(4000):
            step = direction * _longest_step(u)
            later = _runge_kutta(u, step)
            if direction * (math.prod(later) - _STRONG**3) >= 0:
                step *= (_STRONG**3 - math.prod(u)) / (math.prod(later) - math.prod(u))
                return scale + step, _runge_kutta(u, step)
            u, scale = later, scale + step
            if max(map(abs, u)) > _LARGEST:
                break
        return math.inf, u

    def log_gap(self) -> tuple[float, float]:
        """The logarithm of the soliton's mass, and the formula's scatter in that."""
        scale, end = self.strong_coupling()
        felt, anisotropy = math.exp(-scale), max(map(abs, end)) - _STRONG
        corrections = _NEXT_ORDER * math.hypot(*self.u) + _ANISOTROPY * anisotropy + _SATURATION * felt**2
        scatter = _LEAST_SCATTER + _SCATTER_IF_SATURATED * felt
        return math.log(_MASS * self.spacing) - scale + corrections, scatter
