"""Reduced density matrices of a few rungs of an MPS, and the spectrum of a longer interval's."""

from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import eigenbasis
from pairhop.mps.strips import Strip
from pairhop.resources import require_memory

_SMALLEST_VALUE = 1e-7  # of an interval's Schmidt values: smaller ones add less than 1e-10 to its entropy


def _parities(states: int) -> Array:
    return np.asarray(np.bitwise_count(np.arange(states)) % 2, int)


def _block(strip: Strip, rungs: list[int]) -> Array:
    """The product of consecutive tensors, as [pattern, left bond, right bond]."""
    block = strip.site(rungs[0]).to_dense()
    for rung in rungs[1:]:
        block = block @ strip.site(rung).to_dense()[:, None]
        block = block.reshape(-1, *block.shape[2:])
    return block


def density_matrix(strip: Strip, rungs: list[int]) -> Array:
    """Of these ascending rungs. Tr ρO = ⟨O⟩ for any fermion operator on them, also across a gap between them."""
    groups = [[rung for _, rung in group] for _, group in groupby(enumerate(rungs), lambda p: p[1] - p[0])]
    *first, last = map(len, groups)
    size = max(16 ** sum(first), 16**last) if first else 4**last
    bond = max(strip.site(rung).cols.dim for rung in range(rungs[0], rungs[-1] + 1))
    require_memory(64 * size * bond**2, f"The density matrix of these rungs at χ = {bond}", "Take fewer.")
    left, kets = strip.left(rungs[0]).to_dense()[0], _block(strip, groups[0])
    if not first:
        return np.tensordot(left @ kets, kets.conj(), ([1, 2], [1, 2]))
    # [ket pattern, bra pattern, bra bond, ket bond].
    carried = kets.conj().swapaxes(1, 2) @ (left @ kets)[:, None]
    for before, group in pairwise(groups):
        # An odd operator on the earlier rungs has its Jordan–Wigner string on those in between.
        odd = (_parities(len(carried))[:, None] ^ _parities(len(carried)))[..., None, None]
        for rung in range(before[-1] + 1, group[0]):
            parts = zip(_parities(4), strip.site(rung).to_dense(), strict=True)
            carried = sum((1 - 2 * odd * parity) * (part.conj().T @ carried @ part) for parity, part in parts)
        kets, size = _block(strip, group), len(carried) * 4 ** len(group)
        indices = "usvt" if group is groups[-1] else "usvtdc"
        closing = "c" if group is groups[-1] else "d"
        carried = np.einsum(f"stba,uac,vb{closing}->{indices}", carried, kets, kets.conj(), optimize=True)
        carried = carried.reshape(size, size, *carried.shape[4:])
    return np.asarray(carried)


def interval_weights(strip: Strip, rungs: range) -> Array:
    """The interval's Schmidt states are built up rung by rung, for each number of fermions in it."""
    weights, vectors = eigenbasis(strip.left(rungs[0]))
    root = np.sqrt(np.maximum(weights, 0))[:, None] * vectors.to_dense()[0].conj().T
    states, found = {0: root[None]}, list[Array]()  # each is [state, left bond, right bond]
    for rung in rungs:
        site, grown = strip.site(rung).to_dense(), defaultdict(list)
        needed = 200 * sum(map(len, states.values())) * len(root) * site.shape[2]
        require_memory(needed, f"The entropy of {len(rungs)} rungs at χ = {len(root)}", "Lower bond_dim.")
        for count, block in states.items():
            for pattern, part in enumerate(site):
                grown[count + pattern.bit_count()].append(block @ part)
        states, found = {}, []
        for count, parts in grown.items():
            block = np.concatenate(parts)
            allowed = block.any(axis=0)
            _, values, rows = np.linalg.svd(block[:, allowed], full_matrices=False)
            kept = values > _SMALLEST_VALUE
            states[count] = np.zeros((kept.sum(), *allowed.shape), block.dtype)
            states[count][:, allowed] = values[kept, None] * rows[kept]
            found.append(values[kept] ** 2)
    return np.concatenate(found)
