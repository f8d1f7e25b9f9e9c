"""How the bonds of one uniform state lie within the larger bonds of nearly the same state."""

from dataclasses import dataclass

import numpy as np

from pairhop.linalg.krylov import dominant_eigenpairs
from pairhop.linalg.tensor import Tensor
from pairhop.mps.infinite.geometric import CellTransfer
from pairhop.mps.infinite.state import UniformState


def _overlaps(smaller: list[Tensor], larger: list[Tensor], *, from_left: bool) -> list[Tensor]:
    """On each bond of the cell, and on the first again, in the order of travel."""
    transfer = CellTransfer(smaller, larger, 0, from_left=from_left)
    start = np.random.default_rng(0).standard_normal(transfer.size)
    vectors = dominant_eigenpairs(transfer, start, tolerance=1e-3)[1]
    first = vectors[:, 0] if vectors.size else start
    first = first * np.exp(-0.5j * np.angle(first @ first))
    found = [first if np.iscomplexobj(larger[0].data) else first.real]
    for step in transfer.steps:
        found.append(step(found[-1]))
    size = np.sqrt(smaller[0].rows.dim)  # the norm of an isometry
    return [Tensor(shape, size * data) for shape, data in zip(transfer.shapes, found, strict=True)]


@dataclass(frozen=True)
class BondOverlaps:
    """``left[j] · tensor · right[j + 1]`` takes a tensor of rung j from the smaller bonds to the larger."""

    left: list[Tensor]
    right: list[Tensor]

    @classmethod
    def between(cls, smaller: UniformState, larger: UniformState) -> "BondOverlaps":
        return cls(
            _overlaps(smaller.left, larger.left, from_left=True),
            _overlaps(smaller.right, larger.right, from_left=False)[::-1],
        )
