"""pairhop's inner loops, each beside its yardstick in the same process.

python kernels.py product BOND_DIM | dynamics
"""

import json
import sys
import time
from fractions import Fraction

import numpy as np
from threadpoolctl import threadpool_limits

import pairhop
from pairhop.drives.protocols import Pulses, two_pulses
from pairhop.exact.dynamics import DrivenLadder
from pairhop.exact.sector import Sector
from pairhop.linalg.contraction import plan
from pairhop.linalg.factorizations import Truncation
from pairhop.models.ladders import bare_ladder
from pairhop.mps.infinite.basis import candidate_bases, probe
from pairhop.mps.infinite.growth import grow
from pairhop.mps.networks import site_hamiltonian
from pairhop.resources import using_threads


def best_time(work, repeats):
    def once():
        begun = time.perf_counter()
        work()
        return time.perf_counter() - begun

    return min(once() for _ in range(repeats))


def product(bond_dim):
    """The one-rung effective Hamiltonian at the paper's point, with each symmetry that the solvers use there."""
    rng, found = np.random.default_rng(0), {}
    square = rng.random((2000, 2000))
    with threadpool_limits(1):
        found["dgemm"] = 2 * 2000**3 / best_time(lambda: square @ square, 5)
    for basis in candidate_bases(pairhop.effective().operator)[1:]:
        with using_threads(None):
            start = probe(basis, Fraction(1, 3), 16, rng).state
            ground = grow(
                basis.mpo, start, Truncation(bond_dim), rng, tolerance=1e-3, max_iterations=1, regrowths=0
            )
        site, center = basis.mpo.sites[0], ground.state.centers[0]
        left, right = ground.environments.left[0], ground.environments.right[0]
        flops = plan(site.act(), left.layout, center.layout, right.layout, center.layout).flops
        for threads in (1, 2):
            with using_threads(threads):
                apply = site_hamiltonian(left, site, right, center.layout)
                found[f"{basis.conserved} {threads}"] = flops / best_time(
                    lambda f=apply, c=center: f(c.data), 200
                )
    return found


def dynamics():
    sector, found = Sector(12, 8), {}
    state = np.full(sector.size, sector.size**-0.5, complex)
    ladder = DrivenLadder(bare_ladder(-1.5).on_ladder(12), two_pulses(0.5, np.pi / 2, Pulses(), 0.2), sector)
    for threads in (1, 2):
        with using_threads(threads):
            found[threads] = best_time(lambda: ladder.advance(state), 20)
    return found


if __name__ == "__main__":
    print(json.dumps(product(int(sys.argv[2])) if sys.argv[1] == "product" else dynamics()))
