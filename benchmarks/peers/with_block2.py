"""block2's DMRG at the paper's point, L = 48, in the rung basis with U(1) × U(1).

python with_block2.py TARGET_ENERGY
"""

import json
import sys
import tempfile

import numpy as np
from pyblock2.driver.core import DMRGDriver, SymmetryTypes

RUNGS, PARTICLES, INTERACTION = 48, 32, -1.5


def main(target, scratch):
    driver = DMRGDriver(scratch=scratch, symm_type=SymmetryTypes.SZ, n_threads=1, stack_mem=1 << 30)
    driver.initialize_system(n_sites=RUNGS, n_elec=PARTICLES, spin=0)
    terms = driver.expr_builder()
    for j in range(RUNGS - 1):
        for hop in ("cd", "CD"):
            terms.add_term(hop, [j, j + 1, j + 1, j], [-1.0, -1.0])
        for product in ("cdcd", "cdCD", "CDcd", "CDCD", "cDCd", "CdcD"):
            terms.add_term(product, [j, j, j + 1, j + 1], INTERACTION / 2)
    mpo = driver.get_mpo(terms.finalize(), iprint=0)
    state = driver.get_random_mps("ground", bond_dim=32, occs=np.tile([0.0, 2.0, 0.0], RUNGS // 3))
    # Each call is one sweep there and back.
    for bond_dim, noise in [(24, 1e-4), (48, 0.0), (100, 0.0)] + [(200, 0.0)] * 20:
        energy = driver.dmrg(
            mpo,
            state,
            n_sweeps=2,
            bond_dims=[bond_dim],
            noises=[noise],
            thrds=[1e-8],
            tol=0,
            dav_max_iter=8,
            iprint=0,
        )
        if energy <= target:
            break
    print(json.dumps({"energy": float(energy)}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(float(sys.argv[1]), folder)
