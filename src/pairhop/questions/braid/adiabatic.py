"""A loop that is run infinitely slowly: its holonomy, and the gap, the splitting and the modes on the way."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pairhop.analysis.qubit import adjoint, components, nearest_unitary, turn_of
from pairhop.analysis.transport import LevelsCross, Transport
from pairhop.linalg.arrays import Array
from pairhop.progress import Progress
from pairhop.questions.braid.loop import Loop
from pairhop.questions.braid.result import Path
from pairhop.states.doublets import Doublet, Follower, mode_weights, overlaps
from pairhop.states.forms import Form

_TOLERANCE = 1e-3  # radians, of the path's division; what is left is usually a third of it
_TOLERANCE_OF_DMRG = 1e-2  # its states are not smoother than this
_FRAMES = 4  # between two kinks: the gap and the modes are found at these; by DMRG, at half as many
_REFINEMENTS = 6


@dataclass(frozen=True)
class Holonomy:
    """In the basis that was asked for. Both are None where levels cross. ``field`` is the mean v of H = v·σ/2."""

    unitary: Array | None
    field: Array | None
    error: float
    path: Path
    doubts: list[str]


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
    extremes: list[tuple[float, Doublet]] = field(default_factory=list)
    error: float = 0.0
    converged: bool = True
    reached: float = 0.0

    def _is_frame(self, share: float) -> bool:
        frames = _FRAMES // 2 if self.follower.max_dim else _FRAMES
        place = share * frames * (len(self.loop.kinks) - 1)
        return self.profiled and abs(place - round(place)) < 1e-9

    def solve(self, share: float, near: Doublet, *, with_gap: bool = False) -> Doublet:
        self.reached = max(self.reached, share)
        self.progress(f"following the two states, {self.reached:.0%}", self.reached)
        frame, hamiltonian = self._is_frame(share), self.loop.at(share)
        found = self.follower.near(hamiltonian, near.states, near.above, with_gap=with_gap or frame)
        self.splittings[share], self.error = found.splitting, max(self.error, found.error)
        self.converged &= found.converged
        if found.gap is not None:
            self.gaps[share] = found.gap
        if frame and hamiltonian.network:
            self.modes[share] = mode_weights(found.states, hamiltonian.network)
        return found

    def refine(self, values: dict[float, float], sign: int, near: Doublet) -> None:
        """Close in on the smallest of sign · values, by halving the intervals beside it."""
        for _ in range(_REFINEMENTS if values else 0):
            shares = sorted(values)
            best = min(range(len(shares)), key=lambda index: sign * values[shares[index]])
            for left, right in pairwise(shares[max(best - 1, 0) : best + 2]):
                near = self.solve((left + right) / 2, near, with_gap=values is self.gaps)

    def path(self) -> Path:
        shares, frames = sorted(self.splittings), sorted(self.modes)
        wires = self.modes[frames[0]] if frames else {}
        return Path(
            shares,
            [self.splittings[share] for share in shares],
            [self.gaps.get(share) for share in shares],
            self.error,
            frames,
            {wire: [self.modes[share][wire].tolist() for share in frames] for wire in wires},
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
    basis: list[Form] | None,
    progress: Progress,
    *,
    profiled: bool = True,
) -> Holonomy:
    """From the states ``near`` the loop's start. Only a ``profiled`` one has the gap and the modes."""
    walk = _Walk(loop, follower, progress, profiled)
    origin = walk.solve(0.0, replace(near, above=[]))
    tolerance = _TOLERANCE_OF_DMRG if follower.max_dim else _TOLERANCE
    try:
        found = Transport(walk.solve, _overlaps, lambda point: point.energies, tolerance).around(
            origin, loop.kinks
        )
    except LevelsCross as crossing:
        doubt = (
            f"The two lowest states jump near {crossing.args[0]:.0%} of the loop, so it has no Berry phase."
        )
        return Holonomy(None, None, 0.0, walk.path(), [doubt])
    if profiled and not follower.max_dim:
        walk.refine(walk.gaps, 1, origin)
        walk.refine(walk.splittings, -1, origin)
    change = nearest_unitary(overlaps(origin.states, basis or near.states))
    error = found.error + turn_of(adjoint(found.unitary[-1]) @ found.unitary[0])[1]
    doubts = (
        []
        if walk.converged
        else ["Not all states along the loop converged. Raise max_iterations or bond_dim."]
    )
    unitary, mean = (adjoint(change) @ matrix @ change for matrix in (found.unitary[0], found.field))
    return Holonomy(unitary, components(mean), error, walk.path(), doubts)
