"""A finite MPS is a list of tensors, normalized, and right-canonical from the second one on."""

from collections.abc import Iterator, Sequence

import numpy as np

from pairhop.linalg.arrays import Array, row_keys
from pairhop.linalg.charges import Space, add, pack
from pairhop.linalg.contraction import multiply
from pairhop.linalg.factorizations import Truncation, left_orthogonalize, right_orthogonalize, split
from pairhop.linalg.tensor import NEUTRAL, Tensor, layout
from pairhop.mps.conserved import Conserved
from pairhop.mps.finite.splitting import split_pair

FiniteState = list[Tensor]


def product_state(pattern: Sequence[int], conserved: Conserved, legs: int = 2) -> FiniteState:
    """A bond's charge is that of the fermions to its left."""
    charge, sites = 0, list[Tensor]()
    for occupied in pattern:
        fluxes = conserved.rung_charges(legs, len(sites))
        after = add(charge, fluxes[occupied])
        site = Tensor.zeros(layout(Space([charge], [1]), Space([after], [1]), fluxes))
        site.data[site.layout.span(occupied)] = 1
        sites.append(site)
        charge = after
    return sites


def canonical(sites: Sequence[Tensor]) -> FiniteState:
    """The state of any tensors, normalized and right-canonical."""
    isometries, rest = [], None
    for site in sites[:0:-1]:
        rest, isometry = right_orthogonalize(multiply(site, rest.normalized()) if rest else site)
        isometries.append(isometry)
    return [(multiply(sites[0], rest) if rest else sites[0]).normalized(), *isometries[::-1]]


def with_leg_parity(state: FiniteState, parity: int) -> FiniteState:
    """The part of a state that has this parity on leg a, on tensors that carry it. Its χ is doubled."""
    fluxes, flip = Conserved("number", "parity").rung_charges(2), pack(z2=[0, 1])
    sites = []
    for rung, site in enumerate(state):
        before = np.array([0] if rung == 0 else [0, 1])
        after = np.array([parity] if rung == len(state) - 1 else [0, 1])
        dense = [np.kron(part, before[:, None] ^ s & 1 == after) for s, part in enumerate(site.to_dense())]
        rows = site.rows.state_charges[:, None] + flip * before
        cols = site.cols.state_charges[:, None] + flip * after
        sites.append(Tensor.from_dense(np.array(dense), rows.ravel(), cols.ravel(), fluxes))
    return canonical(sites)


def with_charges(state: FiniteState, conserved: Conserved) -> FiniteState:
    """The same state on tensors that carry fewer charges."""
    known, sites = {0: 0}, list[Tensor]()
    for site in state:
        fluxes = conserved.rung_charges(2, len(sites))
        after = {
            add(old, f): add(new, g)
            for old, new in known.items()
            for f, g in zip(site.fluxes, fluxes, strict=True)
        }
        rows, cols = (
            [table[q] for q in space.state_charges.tolist()]
            for table, space in ((known, site.rows), (after, site.cols))
        )
        sites.append(Tensor.from_dense(site.to_dense(), np.array(rows), np.array(cols), fluxes))
        known = {old: after[old] for old in site.cols.charges.tolist()}
    return sites


def scrambled(state: FiniteState, rng: np.random.Generator) -> FiniteState:
    """The state with noise on its tensors, so that it keeps no symmetry but their charges."""
    noises = (Tensor.random(site.layout, rng).normalized().data * site.norm() for site in state)
    size = 1 / np.sqrt(len(state))
    return canonical([site.with_data(site.data + size * n) for site, n in zip(state, noises, strict=True)])


def truncated(state: FiniteState, max_dim: int) -> FiniteState:
    sites = list(state)
    for rung in range(len(sites) - 1):
        pair, fluxes = multiply(sites[rung], sites[rung + 1]), (sites[rung].fluxes, sites[rung + 1].fluxes)
        sites[rung], sites[rung + 1], _ = split_pair(pair, *fluxes, Truncation(max_dim, 1e-6), rightward=True)
    return canonical(sites)


def bond_dim(state: FiniteState) -> int:
    return max(site.cols.dim for site in state)


def walk(state: FiniteState) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
    """Move the centre to the right: each rung's centre, its left isometry, and the bond matrix after it."""
    bond = None
    for site in state:
        center = multiply(bond, site) if bond else site
        isometry, bond = left_orthogonalize(center)
        yield center, isometry, bond


def from_amplitudes(patterns: Array, amplitudes: Array) -> FiniteState:
    """The state with these amplitudes on the rung states ``patterns[state, rung]``, which hold one number."""
    fluxes, sites = Conserved().rung_charges(2), []
    charges, rest, total = np.zeros(1, np.int64), amplitudes[None], np.array(fluxes)[patterns[0]].sum()
    for _ in range(patterns.shape[1]):
        first = patterns[:, 0]
        _, kept, column = np.unique(row_keys(patterns[:, 1:]), return_index=True, return_inverse=True)
        patterns = patterns[kept, 1:]
        ends = total - np.array(fluxes)[patterns].sum(axis=1)
        dense = np.zeros((4, len(rest), len(kept)), rest.dtype)
        dense[first, :, column] = rest.T
        parts = split(Tensor.from_dense(dense, charges, ends, fluxes), fluxes, NEUTRAL, Truncation())
        sites.append(parts.left)
        charges, patterns = parts.left.cols.state_charges, patterns[np.argsort(ends, kind="stable")]
        rest = parts.values[:, None] * parts.right.to_dense()[0]
    return canonical([*sites[:-1], sites[-1].with_data(sites[-1].data * rest.item())])
