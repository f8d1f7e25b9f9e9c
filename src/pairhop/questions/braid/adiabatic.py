"""A loop that is run infinitely slowly: its holonomy, and the gap, the splitting and the modes on the way."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from pairhop.analysis.qubit import adjoint, components, nearest_unitary, turn_of
from pairhop.analysis.transport import Transport, Transported
from pairhop.linalg.arrays import Array
from pairhop.progress import Progress
from pairhop.questions.braid.loop import Loop
from pairhop.questions.braid.result import Path
from pairhop.states.doublets import Doublet, Follower, cycled, mode_weights, overlaps

_TOLERANCE = 1e-3  # radians, of the path's division; what is left is usually a third of it
_TOLERANCE_OF_DMRG = 1e-2  # its states are not smoother than this
_FRAMES = 4  # between two kinks: the gap and the modes are found at these
_REFINEMENTS, _REFINEMENTS_BY_DMRG = 6, 2
_ALIKE = 1e-8  # in hoppings
_MEANINGLESS = 0.1  # radians of error by the bonds
_PHASE_PER_ENERGY = (
    3.0  # radians for each τ that the states lie too high, beside what half their bonds change
)


@dataclass(frozen=True)
class Holonomy:
    """In the states that it began near. Both are None where levels cross. ``field`` is the mean v of H = v·σ/2."""

    unitary: Array | None
    field: Array | None
    error: float
    path: Path
    doubts: list[str]


def _hidden_dip(values: dict[float, float]) -> float:
    """How far a sharp tip could lie below the least value, if the fall goes on through half the next interval."""
    shares = sorted(values)
    index = min(range(len(shares)), key=lambda i: values[shares[i]])
    if index in (0, len(shares) - 1):
        return 0.0
    before, here, after = shares[index - 1 : index + 2]
    ratio = (after - here) / (here - before)
    return max((values[before] - values[here]) * ratio, (values[after] - values[here]) / ratio) / 2


@dataclass
class _Walk:
    """Solves the points of a loop, and keeps what is to be shown of them."""

    loop: Loop
    follower: Follower
    progress: Progress
    profiled: bool
    splittings: dict[float, float] = field(default_factory=dict)
    gaps: dict[float, float] = field(default_factory=dict)
    modes: dict[float, dict[str, Array]] = field(default_factory=dict)
    error: float = 0.0
    gap_error: float = 0.0
    narrowest: Doublet | None = None
    widest: Doublet | None = None
    converged: bool = True
    reached: float = 0.0
    passed: float | None = None

    @property
    def repeats(self) -> int:
        return len(self.loop.cycled) or 1

    def _is_frame(self, share: float) -> bool:
        place = share * _FRAMES * (len(self.loop.kinks) - 1)
        return self.profiled and abs(place - round(place)) < 1e-9

    def solve(self, share: float, near: Doublet, *, with_gap: bool = False) -> Doublet:
        self.reached = max(self.reached, share * self.repeats)
        self.progress(f"following the two states, {self.reached:.0%}", self.reached)
        frame, hamiltonian = self._is_frame(share), self.loop.at(share)
        found = self.follower.near(hamiltonian, near.states, near.above, with_gap=with_gap or frame)
        self.splittings[share], self.error = found.splitting, max(self.error, found.error)
        self.converged &= found.converged
        if found.passed and share:
            self.passed = min(self.passed or share, share)
        if found.gap is not None:
            self.gaps[share] = found.gap[0]
            if found.gap[0] <= min(self.gaps.values()):
                self.narrowest, self.gap_error = found, found.gap[1]
        self.widest = found if found.splitting >= max(self.splittings.values()) else self.widest
        if frame and hamiltonian.network:
            self.modes[share] = mode_weights(found.states, hamiltonian.network)
        return found

    def _refine(self, values: dict[float, float], sign: int, near: Doublet) -> float:
        """Close in on the smallest of sign · values, by halving the intervals beside it. Returns the last gain."""
        gain = 0.0
        for _ in range(_REFINEMENTS_BY_DMRG if self.follower.max_dim else _REFINEMENTS):
            shares = sorted(values)
            least = min(sign * value for value in values.values())
            mirrored = [index for index, share in enumerate(shares) if sign * values[share] < least + _ALIKE][
                :2
            ]
            for left, right in sorted(
                {pair for i in mirrored for pair in pairwise(shares[max(i - 1, 0) : i + 2])}
            ):
                self.solve((left + right) / 2, near, with_gap=values is self.gaps)
            gain = least - min(sign * value for value in values.values())
        return gain

    def sharpen(self) -> None:
        """The smallest gap and the largest splitting lie between the points."""
        if self.narrowest:
            gain = self._refine(self.gaps, 1, self.narrowest)
            self.gap_error += max(gain, _hidden_dip(self.gaps))
        if self.widest and not self.follower.max_dim:
            self._refine(self.splittings, -1, self.widest)

    def path(self) -> Path:
        def everywhere(solved: Iterable[float]) -> list[tuple[float, int]]:
            """Each share that was solved, once for every stretch that it stands for."""
            return [(share, n) for n in range(self.repeats) for share in sorted(solved) if share or not n]

        def earlier(wire: str, count: int) -> str:
            cycle = self.loop.cycled
            return cycle[cycle.index(wire) - count] if wire in cycle else wire

        shares, frames = everywhere(self.splittings), everywhere(self.modes)
        return Path(
            [share + n / self.repeats for share, n in shares],
            [self.splittings[share] for share, _ in shares],
            [self.gaps.get(share) for share, _ in shares],
            self.error,
            self.gap_error,
            [share + n / self.repeats for share, n in frames],
            {
                wire: [self.modes[share][earlier(wire, n)].tolist() for share, n in frames]
                for wire in self.modes.get(0.0, {})
            },
        )


def _overlaps(later: Doublet, earlier: Doublet) -> Array:
    versions = [(later.states, earlier.states)]
    if later.states[0].bond_dim:
        versions.append((later.narrow, earlier.narrow))
    return np.array([overlaps(*version) for version in versions])


def holonomy(
    loop: Loop,
    follower: Follower,
    near: Doublet,
    progress: Progress,
    *,
    profiled: bool = True,
) -> Holonomy:
    """From the states ``near`` the loop's start. Only a ``profiled`` one has the gap and the modes."""
    walk = _Walk(loop, follower, progress, profiled)
    origin = walk.solve(0.0, replace(near, above=[]))
    tolerance = _TOLERANCE_OF_DMRG if follower.max_dim else _TOLERANCE
    transport = Transport(walk.solve, _overlaps, lambda point: point.energies, tolerance / walk.repeats)
    end = (
        replace(origin, states=[cycled(state, loop.cycled) for state in origin.states])
        if loop.cycled
        else origin
    )
    stretch = transport.along(origin, loop.kinks[: (len(loop.kinks) - 1) // walk.repeats + 1], end)
    found = reduce(Transported.then, [stretch] * walk.repeats)
    if profiled and not found.jump and not walk.passed:
        walk.sharpen()
    doubts = (
        []
        if walk.converged
        else ["Not all states along the loop converged. Raise max_iterations or bond_dim."]
    )
    if crossing := found.jump or walk.passed:
        return Holonomy(None, None, 0.0, replace(walk.path(), crossing=crossing), doubts)
    change = nearest_unitary(overlaps(origin.states, near.states))
    cut = turn_of(adjoint(found.unitary[-1]) @ found.unitary[0])[1] + _PHASE_PER_ENERGY * walk.error
    if cut > _MEANINGLESS:
        doubts.append(f"The bonds leave the Berry phase uncertain by {cut:.2g} rad. Raise bond_dim.")
    unitary, mean = (adjoint(change) @ matrix @ change for matrix in (found.unitary[0], found.field))
    return Holonomy(unitary, components(mean), found.error + cut, walk.path(), doubts)
