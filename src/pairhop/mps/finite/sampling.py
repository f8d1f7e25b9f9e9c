"""Occupation patterns drawn from a finite state, rung by rung (Ferris and Vidal, Phys. Rev. B 85, 165146)."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.finite.state import FiniteState

_BATCH = 2000


def sample_patterns(state: FiniteState, shots: int, rng: np.random.Generator) -> Array:
    """Rung states as [shot, rung]. The shots are independent and exactly distributed."""
    patterns = np.zeros((shots, len(state)), np.int64)
    for batch in np.split(patterns, range(_BATCH, shots, _BATCH)):
        behind = np.ones((len(batch), 1))
        for rung, site in enumerate(state):
            options = behind @ site.to_dense()
            totals = np.cumsum(np.sum(np.abs(options) ** 2, axis=2), axis=0)
            batch[:, rung] = np.sum(totals < (1 - rng.random(len(batch))) * totals[-1], axis=0)
            behind = options[batch[:, rung], np.arange(len(batch))]
            behind /= np.linalg.norm(behind, axis=1, keepdims=True)
    return patterns
