"""pairhop's DMRG at L = 48 and χ = 200, stopped like the peers' at the first sweep that reaches the target.

python dmrg.py TARGET_ENERGY
"""

import gc
import json
import sys

from pairhop.drives.expansion import expand
from pairhop.drives.protocols import Pulses, two_pulses
from pairhop.models.ladders import bare_ladder
from pairhop.mps.conserved import Conserved
from pairhop.mps.finite.dmrg import dmrg
from pairhop.mps.finite.state import product_state
from pairhop.mps.mpo import build_mpo
from pairhop.mps.patterns import even_pattern


def stop_at_target(ground):
    if ground.energy <= float(sys.argv[1]):
        print(json.dumps({"energy": ground.energy}))
        gc.freeze()
        sys.exit()


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the pairhop command does
    hamiltonian = expand(bare_ladder(-1.5), two_pulses(0.5, 1.5707963267948966, Pulses(), 0.2)).hamiltonian
    conserved = Conserved("number", "parity")
    start = product_state(even_pattern(48, 16, 16), conserved)
    dmrg(build_mpo(hamiltonian.on_ladder(48), conserved), start, 200, max_sweeps=30, watch=stop_at_target)
    sys.exit("the target was not reached")
