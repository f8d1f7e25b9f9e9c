"""A sum of finite states, and an operator applied to one by the zip-up (Stoudenmire and White, NJP 12, 055026)."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from pairhop.linalg.charges import Space, add, negate
from pairhop.linalg.contraction import contract, multiply
from pairhop.linalg.factorizations import Truncation, split
from pairhop.linalg.fusion import pair_fluxes
from pairhop.linalg.tensor import NEUTRAL, Tensor, layout
from pairhop.mps.conserved import carried_by
from pairhop.mps.finite.state import FiniteState, canonical, walk
from pairhop.mps.mpo import build_mpo
from pairhop.mps.networks import boundary
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import added_fermions

_SPARE = 4  # the first pass keeps this many times χ, since it cannot yet tell which states will matter
_VANISHED = 1e-11  # a norm below this, for coefficients of size 1, is rounding


def _compressed(isometries: list[Tensor], last: Tensor, truncation: Truncation) -> tuple[FiniteState, float]:
    sites, discarded, center = [], 0.0, last
    for isometry in isometries[::-1]:
        parts = split(center, NEUTRAL, center.fluxes, truncation)
        sites.append(parts.right)
        discarded += parts.discarded
        center = multiply(isometry, multiply(parts.left, Tensor.diagonal(parts.left.cols, parts.values)))
    return [center.normalized(), *sites[::-1]], discarded


def applied(
    operator: Operator, state: FiniteState, truncation: Truncation
) -> tuple[FiniteState, float, float]:
    """The normalized image, its norm, and the discarded weight. With the norm 0, the state is the old one."""
    size = operator.norm()
    if not size:
        return state, 0.0, 0.0
    mpo = build_mpo(operator / size, carried_by(state[0]), added_fermions(operator))
    generous = Truncation(_SPARE * truncation.max_dim, 0.01 * _VANISHED)
    carry, isometries, discarded = boundary(state[0].rows, mpo.sites[0].left_fluxes, 0), [], 0.0
    for rung, (site, ket) in enumerate(zip(mpo.sites, state, strict=True)):
        channels = site.right_fluxes
        out = layout(carry.rows, ket.cols, pair_fluxes(ket.fluxes, channels))
        joined = contract(site.absorb, carry, ket, None, out)
        if rung == len(state) - 1:
            break
        parts = split(joined, ket.fluxes, channels, generous)
        isometries.append(parts.left)
        discarded += parts.discarded
        carry = multiply(Tensor.diagonal(parts.right.rows, parts.values), parts.right)
    end = Space(add(ket.cols.charges, negate(channels[-1])), ket.cols.dims)
    complete = [joined.part((label + 1) * len(channels) - 1).data for label in range(len(ket.fluxes))]
    last = Tensor(layout(joined.rows, end, ket.fluxes), np.concatenate(complete))
    if last.norm() < _VANISHED:
        return state, 0.0, 0.0
    image, lost = _compressed(isometries, last, truncation)
    return image, size * last.norm(), discarded + lost


def superposed(
    coefficients: Sequence[complex], states: Sequence[FiniteState], truncation: Truncation
) -> tuple[FiniteState, float]:
    """The normalized sum of states that carry the same charges, and the discarded weight."""
    sites, last = [], len(states[0]) - 1
    for rung, parts in enumerate(zip(*states, strict=True)):
        labels = zip(*(part.to_dense() for part in parts), strict=True)
        dense = np.array([scipy.linalg.block_diag(*blocks) for blocks in labels])
        rows = np.concatenate([part.rows.state_charges for part in parts])
        cols = np.concatenate([part.cols.state_charges for part in parts])
        if rung == 0:
            dense, rows = np.real_if_close([coefficients]) @ dense, rows[:1]
        if rung == last:
            dense, cols = dense.sum(axis=2, keepdims=True), cols[:1]
        sites.append(Tensor.from_dense(dense, rows, cols, parts[0].fluxes))
    centers, isometries, _ = zip(*walk(canonical(sites)), strict=True)
    return _compressed(list(isometries[:-1]), centers[-1], truncation)
