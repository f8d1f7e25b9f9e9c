"""The gap of an ordered state, in which a fermion may split into domain walls."""

import math
from dataclasses import dataclass

import numpy as np

from pairhop.analysis.series import long_stretch_limit
from pairhop.dimensions import Energy
from pairhop.mps.infinite.embedded import Embedding
from pairhop.mps.infinite.search import Trial
from pairhop.progress import Progress

_SHORTEST, _LONGEST = 16, 512  # rungs
_FEWEST = 4  # lengths: three for a fit, and one more for its error
_PRECISION = 3e-4  # of a stretch's energy, in hoppings
_SHARE_IF_GAPPED = 0.25  # of the distance extrapolated: on two XXZ wires the limit is off by 0.15 of it
_WIDER_BONDS = 8 / 3  # between the walls lies another ground state than beside them


@dataclass(frozen=True)
class WallGap:
    """The gap in stretches of these lengths, and its limit."""

    rungs: list[int]
    gaps: list[Energy]
    gap: Energy
    error: Energy
    converged: bool


def wall_gap(
    trial: Trial, seed: int, progress: Progress, *, gapped: bool, wanted: float, longest: int = _LONGEST
) -> WallGap:
    """The stretch doubles until the error is ``wanted``, or it has the ``longest`` length.

    Beside a gapless mode the gap also has a part that falls as 1/L, and its error is the larger for that.
    """
    basis, state, rng = trial.ansatz.basis, trial.ground.state, np.random.default_rng([seed, 5])
    max_dim = max(int(_WIDER_BONDS * state.bond_dim), 32)
    embedding = Embedding(basis.mpo, trial.ground, max_dim, _PRECISION * basis.mpo.scale)
    cells = math.ceil(_SHORTEST / state.cell)
    stretches = [
        min((embedding.charged(charge, cells, rng) for charge in sector), key=lambda stretch: stretch.energy)
        for sector in ([0], basis.fermion_charges(1), basis.fermion_charges(-1))
    ]
    rungs, gaps = [], []
    while True:
        neutral, more, fewer = stretches
        rungs.append(cells * state.cell)
        gaps.append((more.energy + fewer.energy) / 2 - neutral.energy)
        if len(gaps) >= _FEWEST:
            limit, before = long_stretch_limit(rungs, gaps), long_stretch_limit(rungs[:-1], gaps[:-1])
            by_length = (gaps[-1] - limit) * (_SHARE_IF_GAPPED if gapped else 1) + abs(limit - before) / 2
            error = by_length + more.error + fewer.error
            enough = error < wanted or 2 * by_length < error  # the truncation's part grows with the length
            if enough or rungs[-1] >= longest:
                return WallGap(rungs, gaps, limit, error, all(stretch.converged for stretch in stretches))
        cells *= 2
        progress(f"a fermion's domain walls, on {cells * state.cell} rungs")
        stretches = [embedding.widened(stretch, cells) for stretch in stretches]
