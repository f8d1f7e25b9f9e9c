"""The Hamiltonian's left and right environments in a uniform state."""

from dataclasses import dataclass

import numpy as np

from pairhop.linalg.contraction import left_overlap, right_overlap
from pairhop.linalg.tensor import Tensor
from pairhop.mps.infinite.geometric import CellTransfer, HalfLadder
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.mpo import Mpo
from pairhop.resources import in_parallel


@dataclass(frozen=True)
class Environments:
    """``left[j]`` and ``right[j]`` enclose rung j. The extensive part, ``energy`` a rung, is taken out."""

    left: list[Tensor]
    right: list[Tensor]
    energy: float
    converged: bool


def half_environments(
    mpo: Mpo,
    isometries: list[Tensor],
    density: Tensor,
    tolerance: float,
    guess: Tensor | None,
    *,
    from_left: bool,
) -> tuple[list[Tensor], float, bool]:
    """One side's environments by rung, the energy a rung, and whether the sum converged."""
    transfer = CellTransfer(isometries, isometries, 0, from_left=from_left)
    identities = [Tensor.diagonal(shape.rows).data for shape in transfer.shapes]
    transfer.fixed_point = identities[0], density.data
    half = HalfLadder(mpo, transfer)
    after = half.open_channels(identities, None, 1.0)
    total = after[0][half.closing[1]]
    for j in range(1, len(after)):
        total = transfer.steps[j](total) + after[j][half.closing[j + 1]]
    energy = float(np.vdot(density.data, total).real) / len(after)
    start = guess.data[half.closing[0]] if guess and guess.layout is half.shapes[0] else None
    before, convergence = half.close(after, energy, 1.0, tolerance, start)
    tensors = [Tensor(shape, data) for shape, data in zip(half.shapes, before, strict=False)]
    return tensors if from_left else tensors[::-1], energy, convergence.converged


def environments(
    mpo: Mpo, state: UniformState, tolerance: float, guess: Environments | None = None
) -> Environments:
    bond = state.bonds[0]
    sides = [
        (state.left, right_overlap(bond, bond), guess.left[0] if guess else None, True),
        (state.right, left_overlap(bond, bond), guess.right[-1] if guess else None, False),
    ]
    (left, energy, left_done), (right, other, right_done) = in_parallel(
        lambda side: half_environments(mpo, side[0], side[1], tolerance, side[2], from_left=side[3]),
        sides,
        worthwhile=state.is_large,
    )
    return Environments(left, right, (energy + other) / 2, left_done and right_done)
