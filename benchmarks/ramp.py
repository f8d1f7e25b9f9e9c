"""One driven ramp of an MPS on 24 rungs, without the reference runs that give its errors. The peers make one too.

python ramp.py BOND_DIM STEPS
"""

import gc
import json
import sys

import numpy as np

from pairhop.linalg.factorizations import Truncation
from pairhop.models.imperfections import site_potential
from pairhop.models.ladders import bare_ladder
from pairhop.mps.conserved import Conserved
from pairhop.mps.evolution import Evolution
from pairhop.mps.finite.measurements import leg_densities, profiles
from pairhop.mps.finite.state import product_state
from pairhop.operators.rung import frame
from pairhop.operators.symmetries import X, Z
from pairhop.operators.varying import WeightedSum

RUNGS, INTERACTION, PERIOD, PERIODS = 24, -1.5, 0.2, 100


def ramp(bond_dim, steps):
    """From filled rungs. The wells fall as 8(1 − x)², and α from 1 to 1/2 by x = 1/2. Each interval has ``steps``."""
    filled = [rung % 3 == 1 for rung in range(RUNGS)]
    start = product_state([3 * full for full in filled], Conserved("number", "parity"))
    state = Evolution(start, frame(X, Z), Truncation(bond_dim, 2e-7), step=1, substeps=1, order=2)
    bare = bare_ladder(INTERACTION).on_ladder(RUNGS)
    wells = site_potential([[-1.0 * full] * 2 for full in filled])
    # In the frame that turns with the pulses, as the peer has it.
    weights = np.zeros(3)
    hamiltonian = WeightedSum((bare, bare.rotated("x", np.pi / 2), wells), lambda _: weights)
    for share in (np.arange(PERIODS) + 0.5) / PERIODS:
        alpha = max(1 - share, 0.5)
        for turned, time in enumerate((alpha * PERIOD, (1 - alpha) * PERIOD)):
            weights[:] = 1 - turned, turned, 8 * (1 - share) ** 2
            state.under(hamiltonian, 0, time, steps)
    return {"densities": leg_densities(profiles(state.state)[0]).sum(axis=0).tolist()}


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the pairhop command does
    print(json.dumps(ramp(*map(int, sys.argv[1:]))))
