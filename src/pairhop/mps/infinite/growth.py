"""Growing and trimming the bonds of a uniform state, charge sector by charge sector."""

from collections import defaultdict
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import DTypeLike

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import Space, add
from pairhop.linalg.contraction import multiply, right_overlap
from pairhop.linalg.factorizations import Truncation, left_null_space, right_null_space, singular_values, svd
from pairhop.linalg.fusion import fused_cols, fused_rows
from pairhop.linalg.tensor import Tensor
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState, vumps
from pairhop.mps.mpo import Mpo
from pairhop.mps.networks import act_beyond, grow_left
from pairhop.resources import in_parallel

_GROWTH = 1.7  # of χ in one stage: one step of H cannot fill many more new states
_SATURATED = 0.85  # if trimming keeps less of χ, the threshold has been reached
_SHAKE = 0.9  # at 1 the noise could cancel a tensor of one entry
_FAINT = 1e-6  # the amplitude of new sectors, which the next iteration sets
_OVERSHOOT = 1.25  # grow past the target and trim, so that the Schmidt values choose the sectors


def _new_directions(
    mpo: Mpo, ground: GroundState, bond: int, count: int, rng: np.random.Generator
) -> tuple[Tensor, Tensor] | None:
    """The states that H, acting on the bond's two rungs, most wants to add on its left and on its right."""
    state, around = ground.state, ground.environments
    left_null, right_null = left_null_space(state.left[bond - 1]), right_null_space(state.right[bond])
    escaped = grow_left(around.left[bond - 1], mpo.at(bond - 1), state.centers[bond - 1], left_null)
    gradient = right_overlap(
        act_beyond(escaped, mpo.at(bond), state.right[bond], around.right[bond]), right_null
    )
    if count <= 0 or not gradient.data.size:
        return None
    # Terms longer than two rungs are invisible from a product state: noise opens their sectors too.
    noise = 1e-3 * max(gradient.norm(), 1e-6 * mpo.scale) / np.sqrt(gradient.data.size)
    parts = svd(
        gradient.with_data(gradient.data + noise * rng.standard_normal(gradient.data.size)), Truncation(count)
    )
    return multiply(left_null, parts.left), multiply(parts.right, right_null)


def expand(mpo: Mpo, ground: GroundState, bond_dim: int, rng: np.random.Generator) -> UniformState:
    """The same state at a larger χ."""
    state = ground.state
    streams = rng.spawn(state.cell)
    added = in_parallel(
        lambda j: _new_directions(mpo, ground, j, bond_dim - state.bonds[j].rows.dim, streams[j]),
        range(state.cell),
        worthwhile=state.is_large,
    )
    charges = [
        np.concatenate([bond.rows.state_charges, *([new[0].cols.state_charges] if new else [])])
        for bond, new in zip(state.bonds, added, strict=True)
    ]

    def padded(
        old: Tensor, rows: Array, cols: Array, beside: Tensor | None = None, below: Tensor | None = None
    ) -> Tensor:
        dense = np.zeros(
            (len(old.fluxes), len(rows), len(cols)),
            float if mpo.is_real and np.isrealobj(old.data) else complex,
        )
        dense[:, : old.rows.dim, : old.cols.dim] = old.to_dense()
        if beside:
            dense[:, : old.rows.dim, old.cols.dim :] = beside.to_dense()
        if below:
            dense[:, old.rows.dim :, : old.cols.dim] = below.to_dense()
        return Tensor.from_dense(dense, rows, cols, old.fluxes)

    result = UniformState([], [], [], [])
    for j in range(state.cell):
        after = (j + 1) % state.cell
        ahead, here = added[after], added[j]
        result.left.append(
            padded(state.left[j], charges[j], charges[after], beside=ahead[0] if ahead else None)
        )
        result.right.append(
            padded(state.right[j], charges[j], charges[after], below=here[1] if here else None)
        )
        result.centers.append(padded(state.centers[j], charges[j], charges[after]))
        result.bonds.append(padded(state.bonds[j], charges[j], charges[j]))
    return result


def shaken(
    mpo: Mpo, ground: GroundState, bond_dim: int, rng: np.random.Generator, dtype: DTypeLike = np.float64
) -> UniformState:
    """The state at a larger χ, with nearly as much noise as there is state."""

    def noisy(tensor: Tensor) -> Tensor:
        return tensor.with_data(
            tensor.data + _SHAKE * Tensor.random(tensor.layout, rng, dtype).normalized().data
        ).normalized()

    wider = expand(mpo, ground, bond_dim, rng)
    return UniformState.from_centers(list(map(noisy, wider.centers)), list(map(noisy, wider.bonds)))


def _supported(spaces: list[Space], state: UniformState) -> list[Space]:
    """Shrink sectors until each can be reached from both neighbouring bonds."""
    while True:
        smaller = []
        for j, space in enumerate(spaces):
            from_left = fused_rows(spaces[j - 1], state.centers[j - 1].fluxes)
            from_right = fused_cols(spaces[(j + 1) % len(spaces)], state.centers[j].fluxes)
            dims = np.minimum(
                space.dims, np.minimum(from_left.dims_at(space.charges), from_right.dims_at(space.charges))
            )
            smaller.append(Space(space.charges[dims > 0], dims[dims > 0]))
        if smaller == spaces:
            return spaces
        spaces = smaller


def with_new_sectors(mpo: Mpo, state: UniformState, count: int, rng: np.random.Generator) -> UniformState:
    """Nearly the same state, with so many faint states more on each bond: in the sectors that H leads to.

    If a site leaves some charge alone, the bonds on its two sides can only gain a value of it together. No pair of
    sites shows that.
    """
    spaces = []
    for j, bond in enumerate(state.bonds):
        weights: dict[int, float] = defaultdict(float)
        for (charge, value), flux in product(
            zip(*singular_values(bond), strict=True), set(mpo.at(j).left_fluxes)
        ):
            weights[add(int(charge), flux)] += value**2
        new = sorted(
            set(weights) - set(bond.rows.charges.tolist()), key=lambda charge: (-weights[charge], charge)
        )
        spaces.append(Space.of_states(np.array([*bond.rows.state_charges, *new[:count]])))
    spaces = _supported(spaces, state)

    def padded(old: Tensor, rows: Space, cols: Space) -> Tensor:
        added = [
            np.setdiff1d(new.charges, known.charges) for new, known in ((rows, old.rows), (cols, old.cols))
        ]
        dense = np.pad(old.to_dense(), ((0, 0), (0, len(added[0])), (0, len(added[1]))))
        first, second = (
            np.append(old.rows.state_charges, added[0]),
            np.append(old.cols.state_charges, added[1]),
        )
        found = Tensor.from_dense(dense, first, second, old.fluxes)
        return found.with_data(found.data + _FAINT * Tensor.random(found.layout, rng).normalized().data)

    after = [*spaces[1:], spaces[0]]
    return UniformState.from_centers(
        list(map(padded, state.centers, spaces, after)), list(map(padded, state.bonds, spaces, spaces))
    )


def trim(state: UniformState, truncation: Truncation) -> UniformState:
    """Keep the largest Schmidt values of every bond.

    Far from convergence, those of two neighbouring bonds may have no state in common. Then nothing is cut.
    """
    splits = [svd(bond, truncation) for bond in state.bonds]
    spaces = _supported([parts.left.cols for parts in splits], state)
    if not all(space.dim for space in spaces):
        return state
    lefts, rights, bonds = [], [], []
    for parts, space in zip(splits, spaces, strict=True):
        old = parts.left.cols
        rank = np.arange(old.dim) - np.repeat(np.cumsum(old.dims) - old.dims, old.dims)
        kept = rank < np.repeat(space.dims_at(old.charges), old.dims)
        lefts.append(parts.left.to_dense()[0][:, kept].conj().T)
        rights.append(parts.right.to_dense()[0][kept].conj().T)
        bonds.append(Tensor.diagonal(space, parts.values[kept]).normalized())

    def cut(j: int) -> Tensor:
        center, after = state.centers[j], (j + 1) % state.cell
        dense = lefts[j] @ center.to_dense() @ rights[after]
        charges = spaces[j].state_charges, spaces[after].state_charges
        return Tensor.from_dense(dense, *charges, center.fluxes)

    centers = in_parallel(cut, range(state.cell), worthwhile=state.is_large)
    if not all(center.norm() for center in centers):
        return state
    return UniformState.from_centers([center.normalized() for center in centers], bonds)


def grow(
    mpo: Mpo,
    state: UniformState,
    truncation: Truncation,
    rng: np.random.Generator,
    *,
    tolerance: float,
    max_iterations: int,
    regrowths: int = 1,
    watch: Callable[[GroundState], None] | None = None,
) -> GroundState:
    """The ground state at a bond dimension or a Schmidt threshold, grown in stages from a smaller state."""
    ceiling = int(_OVERSHOOT * truncation.max_dim) + 1
    ground = vumps(mpo, state, tolerance=1e-3, max_iterations=1)
    rounds_at_ceiling = 0
    for _ in range(30):
        before = ground.state.bond_dim
        target = min(ceiling, max(8, int(_GROWTH * before)))
        if mpo.skips:
            opened = with_new_sectors(mpo, ground.state, max(target // 2, 2 * mpo.bond_dim), rng)
            ground = vumps(mpo, opened, tolerance=1e-5, max_iterations=3, watch=watch)
            target = max(target, ground.state.bond_dim + target - before)
        ground = vumps(mpo, expand(mpo, ground, target, rng), tolerance=1e-5, max_iterations=6, watch=watch)
        state = trim(ground.state, Truncation(truncation.max_dim, max(truncation.threshold, 1e-9)))
        rounds_at_ceiling += (
            max(8, int(_GROWTH * before)) >= ceiling or state.bond_dim < _SATURATED * ground.state.bond_dim
        )
        if rounds_at_ceiling > regrowths:
            break
        if any(a.rows != b.rows for a, b in zip(state.bonds, ground.state.bonds, strict=True)):
            ground = vumps(mpo, state, tolerance=1e-5, max_iterations=2, watch=watch)
    return vumps(mpo, state, tolerance=tolerance, max_iterations=max_iterations, watch=watch)


def with_half_the_bonds(mpo: Mpo, state: UniformState) -> GroundState:
    """The nearest minimum, for a reference run."""
    return vumps(mpo, trim(state, Truncation(max(state.bond_dim // 2, 1))), tolerance=1e-5, max_iterations=60)
