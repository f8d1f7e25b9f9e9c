"""Cutting a tensor of several rungs into an isometry and the new centre."""

from pairhop.linalg.contraction import left_overlap, right_overlap
from pairhop.linalg.factorizations import Truncation, dominant_basis
from pairhop.linalg.fusion import fuse, unfuse
from pairhop.linalg.tensor import NEUTRAL, Fluxes, Tensor


def split_pair(
    pair: Tensor,
    left: Fluxes,
    right: Fluxes,
    truncation: Truncation,
    *,
    rightward: bool,
    noise: Tensor | None = None,
) -> tuple[Tensor, Tensor, float]:
    """The two tensors and the discarded weight. ``noise`` is added to the left rung's density matrix."""
    matrix = fuse(pair, left, right)
    if rightward:
        density = right_overlap(matrix, matrix)
        first, _ = dominant_basis(
            density.with_data(density.data + noise.data) if noise else density, truncation
        )
        kept = left_overlap(first, matrix)
        second = kept.normalized()
    else:
        second, _ = dominant_basis(left_overlap(matrix, matrix), truncation, as_rows=True)
        kept = right_overlap(matrix, second)
        first = kept.normalized()
    return (
        unfuse(first, pair.rows, left, first.cols, NEUTRAL),
        unfuse(second, second.rows, NEUTRAL, pair.cols, right),
        max(1 - (kept.norm() / matrix.norm()) ** 2, 0.0),
    )
