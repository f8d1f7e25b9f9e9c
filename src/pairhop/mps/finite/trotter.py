"""One Trotter step of a finite state.

A pass takes right isometries and leaves left ones. Transposed, those are the right isometries of the mirrored
ladder, so the way back is the same pass.

This is time-evolving block decimation (Vidal, Phys. Rev. Lett. 93, 040502).
"""

from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import Space, negate
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.fusion import fuse, fused_cols, pair_fluxes, unfuse
from pairhop.linalg.leading_rows import candidates, kept_rows
from pairhop.linalg.routines import new_registers
from pairhop.linalg.tensor import NEUTRAL, Fluxes, Tensor, layout
from pairhop.linalg.unfolded import gated, joined
from pairhop.mps.finite.state import FiniteState
from pairhop.mps.gates import gate_width

_SPARE, _MORE = 0.15, 8  # candidates beyond the states that are kept: as a share, and besides
_ROUNDING = 1e-16  # of the weights in a density matrix
_Site = tuple[Array, Array, Array]  # unfolded: the near bond, the far bond and the buffer


@dataclass(frozen=True)
class _Window:
    """The labels of some rungs, as the kernels take them. ``entries`` are a gate's places that keep the charges."""

    joining: tuple[Array, Array, Array]
    cutting: tuple[Array, Array, Array, Array]
    groups: tuple[Array, Array]
    entries: Array
    identity: Array


@lru_cache(maxsize=64)
def _window(rung: Fluxes, width: int, *, mirrored: bool) -> _Window:
    own = tuple(map(negate, rung)) if mirrored else rung
    others, whole = (np.array(reduce(pair_fluxes, [own] * count, NEUTRAL)) for count in (width - 1, width))
    labels = np.argsort(whole, kind="stable")
    bounds = np.flatnonzero(np.diff(whole[labels], prepend=-1, append=-1))
    in_gate = np.arange(len(whole)).reshape([len(rung)] * width)
    places = np.split((in_gate.T if mirrored else in_gate).ravel()[labels], bounds[1:-1])
    return _Window(
        (others, np.array(own), whole),
        (np.array(own), negate(np.array(own)), others, whole),
        (labels, bounds),
        np.concatenate([(group[:, None] * len(whole) + group).ravel() for group in places]),
        np.concatenate([np.eye(len(group), dtype=complex).ravel() for group in places]),
    )


def _pass(
    sites: list[_Site], rung: Fluxes, gates: Array, truncation: Truncation, *, mirrored: bool
) -> tuple[list[_Site], float]:
    """The mirrored ladder's sites after each window's gate in turn, and the discarded weight."""
    width, registers, discarded, done = gate_width(gates), new_registers(), 0.0, []
    most = int((1 + _SPARE) * truncation.max_dim) + _MORE
    faintest = max(truncation.threshold**2 / 100, _ROUNDING)
    blocks = np.take(gates.reshape(len(gates), -1), _window(rung, width, mirrored=mirrored).entries, axis=1)
    (near, far, rest), taken = sites[0], 1
    for first in range(len(sites)):
        while taken < min(first + width, len(sites)):
            middle, far, site = sites[taken]
            taken += 1
            rest = joined(
                registers,
                near,
                middle,
                far,
                _window(rung, taken - first, mirrored=mirrored).joining,
                rest,
                site,
            )
        window = _window(rung, taken - first, mirrored=mirrored)
        gate = blocks[first] if first < len(blocks) else window.identity
        bond, shapes, matrix = gated(registers, near, far, window.cutting, window.groups, gate, rest)
        ranks, basis, image, values, weight = candidates(registers, shapes, matrix, most, faintest)
        bond[1], isometry, rest, kept = kept_rows(shapes, ranks, basis, image, truncation.kept(values))
        bond = np.compress(bond[1], bond, axis=1)
        done.append((bond, near, isometry))
        near, discarded = bond, discarded + max(1 - kept / weight, 0.0)
    done[-1][2][:] *= rest[0]  # the state's phase
    return done[::-1], discarded


def _unfolded(site: Tensor) -> _Site:
    near, far = (np.array([space.charges, space.dims]) for space in (site.rows, site.cols))
    return near, far, fuse(site, NEUTRAL, site.fluxes).data.astype(complex, copy=False)


def _folded(site: _Site, rung: Fluxes) -> Tensor:
    rows, cols = Space(*site[0]), Space(*site[1])
    return unfuse(Tensor(layout(rows, fused_cols(cols, rung), NEUTRAL), site[2]), rows, NEUTRAL, cols, rung)


def sweep_ladder(state: FiniteState, gates: tuple[Array, Array], truncation: Truncation) -> float:
    """Each window's gate from left to right and back, in place. Returns the discarded weight."""
    rung, (there, back) = state[0].fluxes, gates
    allowed = _window(rung, gate_width(there), mirrored=False).entries
    if np.abs(np.delete(there.reshape(len(there), -1), allowed, axis=1)).max() > 1e-12:
        raise ValueError("the operator does not conserve the charges")
    sites, first = _pass(list(map(_unfolded, state)), rung, there, truncation, mirrored=False)
    sites, second = _pass(sites, rung, back[::-1], truncation, mirrored=True)
    state[:] = [_folded(site, rung) for site in sites]
    return first + second
