"""Product states of even density, from which the ground-state searches start."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg
import scipy.sparse

from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator

_GOLDEN = 0.6180339887498949


def spread(places: int, count: int, late: bool = False) -> list[int]:
    return [(4 * index + 1 + 2 * late) * places // (4 * count) for index in range(count)]


def even_pattern(rungs: int, on_a: int, on_b: int) -> list[int]:
    """Rung states that spread each leg's fermions evenly, the two legs out of step."""
    pattern = [0] * rungs
    for leg, count in enumerate((on_a, on_b)):
        for rung in spread(rungs, count, bool(leg)):
            pattern[rung] |= 1 << leg
    return pattern


def _one_body_levels(operator: Operator, modes: int) -> list[tuple[Array, Array]]:
    """The modes and the one-body levels of each set of sites that hopping along a leg connects."""
    from scipy.sparse.csgraph import connected_components

    matrix = scipy.sparse.dok_array((modes, modes), dtype=complex)
    for (creators, annihilators), coefficient in operator.terms.items():
        row, col = creators.bit_length() - 1, annihilators.bit_length() - 1
        if creators.bit_count() == annihilators.bit_count() == 1 and row <= col and (col - row) % 2 == 0:
            matrix[row, col] = coefficient
    count, labels = connected_components(abs(matrix), directed=False)
    found, matrix = [], matrix.tocsr()
    for label in range(count):
        members = np.flatnonzero(labels == label)
        upper = matrix[members][:, members].tocoo()
        bands = np.zeros((1 + int((upper.col - upper.row).max(initial=0)), len(members)), complex)
        bands[upper.row - upper.col - 1, upper.col] = upper.data
        # Ties are broken so that equal, unconnected sites fill evenly.
        found.append((members, scipy.linalg.eigvals_banded(bands) + 1e-9 * (label * _GOLDEN % 1)))
    return found


def start_pattern(operator: Operator, particles: int, on_a: Sequence[int]) -> list[int]:
    """An even density, with one of the numbers ``on_a`` on leg a.

    Sets of sites that no hopping connects may each conserve their fermions, which no sweep could then
    correct. So each gets as many as the lowest one-body levels put there.
    """
    rungs = operator.rungs or 1
    parts = _one_body_levels(operator, 2 * rungs)
    owners = np.concatenate([np.full(len(members), index) for index, (members, _) in enumerate(parts)])
    levels = np.concatenate([energies for _, energies in parts])
    order = np.argsort(levels, kind="stable")
    legs = np.array([members[0] % 2 for members, _ in parts])[owners[order]]
    a, b = order[legs == 0], order[legs == 1]
    best = min(
        on_a,
        key=lambda n: levels[a[:n]].sum() + levels[b[: particles - n]].sum() + 1e-7 * abs(2 * n - particles),
    )
    filled = np.concatenate([a[:best], b[: particles - best]])
    pattern = [0] * rungs
    for (members, _), count in zip(parts, np.bincount(owners[filled], minlength=len(parts)), strict=True):
        for mode in members[spread(len(members), count, bool(members[0] % 2))].tolist():
            pattern[mode // 2] |= 1 << mode % 2
    return pattern
