"""Occupation patterns drawn from a finite state, rung by rung (Ferris and Vidal, Phys. Rev. B 85, 165146)."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.tensor import Tensor
from pairhop.mps.finite.state import FiniteState

_BATCH = 2000


def sample_patterns(
    state: FiniteState, shots: int, rng: np.random.Generator, bond: Tensor | None = None
) -> Array:
    """Rung states as [shot, rung]. The shots are independent and exactly distributed.

    With ``bond``, the matrix on its left, the state is a stretch of a longer one.
    """
    patterns = np.zeros((shots, len(state)), np.int64)
    for batch in np.split(patterns, range(_BATCH, shots, _BATCH)):
        behind = np.ones((len(batch), 1))
        if bond:
            rows = bond.to_dense()[0]
            weights = np.sum(np.abs(rows) ** 2, axis=1)
            behind = rows[rng.choice(len(rows), len(batch), p=weights / weights.sum())]
        for rung, site in enumerate(state):
            options = behind @ site.to_dense()
            totals = np.cumsum(np.sum(np.abs(options) ** 2, axis=2), axis=0)
            batch[:, rung] = np.sum(totals < (1 - rng.random(len(batch))) * totals[-1], axis=0)
            behind = options[batch[:, rung], np.arange(len(batch))]
            behind /= np.linalg.norm(behind, axis=1, keepdims=True)
    return patterns
