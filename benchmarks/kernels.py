"""pairhop's inner loops, each beside its yardstick in the same process.

python kernels.py product BOND_DIM | dynamics
"""

import json
import sys
import time
from fractions import Fraction
from functools import partial

import numpy as np

import pairhop
from pairhop.drives.protocols import Pulses, two_pulses
from pairhop.exact.dynamics import DrivenLadder
from pairhop.linalg.contraction import plan
from pairhop.linalg.factorizations import Truncation
from pairhop.models.ladders import bare_ladder
from pairhop.mps.infinite.basis import candidate_bases
from pairhop.mps.infinite.growth import grow
from pairhop.mps.infinite.search import Ansatz, probe
from pairhop.mps.networks import site_hamiltonian
from pairhop.operators.sector import Sector
from pairhop.resources import using_threads


def best_times(works, rounds):
    """In turns, so that a slow spell of the machine hits all alike."""
    best = dict.fromkeys(works, np.inf)
    for _ in range(rounds):
        for name, (threads, work, repeats) in works.items():
            with using_threads(threads):
                begun = time.perf_counter()
                for _ in range(repeats):
                    work()
                best[name] = min(best[name], (time.perf_counter() - begun) / repeats)
    return best


def product(bond_dim):
    """The one-rung effective Hamiltonian at the paper's point, with each symmetry that can be imposed there."""
    rng, square = np.random.default_rng(0), np.ones((1500, 1500))
    works, flops = {"dgemm": (1, lambda: square @ square, 1)}, {"dgemm": 2 * 1500**3}
    for basis in candidate_bases(pairhop.effective().operator)[1:]:
        with using_threads(None):
            start = probe(Ansatz(basis), Fraction(1, 3), 16, rng).ground.state
            ground = grow(
                basis.mpo, start, Truncation(bond_dim), rng, tolerance=1e-3, max_iterations=1, regrowths=0
            )
        site, center = basis.mpo.sites[0], ground.state.centers[0]
        left, right = ground.environments.left[0], ground.environments.right[0]
        for threads in (1, 2):
            name = f"{basis.conserved}, threads = {threads}"
            flops[name] = plan(site.act(), left.layout, center.layout, right.layout, center.layout).flops
            with using_threads(threads):
                works[name] = (
                    threads,
                    partial(site_hamiltonian(left, site, right, center.layout), center.data),
                    200,
                )
    return {name: flops[name] / seconds for name, seconds in best_times(works, 20).items()}


def dynamics():
    sector = Sector(12, 8)
    state = np.full(sector.size, sector.size**-0.5, complex)
    ladder = DrivenLadder(bare_ladder(-1.5).on_ladder(12), two_pulses(0.5, np.pi / 2, Pulses(), 0.2), sector)
    return best_times({threads: (threads, partial(ladder.advance, state), 2) for threads in (1, 2)}, 20)


if __name__ == "__main__":
    print(json.dumps(product(int(sys.argv[2])) if sys.argv[1] == "product" else dynamics()))
