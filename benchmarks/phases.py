"""Is the verdict right? `known` ladders, `invariance` under changes of basis, and `random` ones against open ladders.

Each line is printed as it arrives. The exit status is 1 if any is wrong.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import pairhop

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import known_phases


def timed(**keywords):
    begun = time.monotonic()
    return pairhop.gap(threads=1, **keywords), f"{time.monotonic() - begun:.0f} s"


def known(index):
    row = known_phases.KNOWN[index]
    found, took = timed(**row.keywords)
    yield known_phases.is_right(row, found), [row.name, found.headline(), row.gap, took]


def invariance(seed):
    (hamiltonian, filling), rng = known_phases.random_ladder(seed), np.random.default_rng(seed)
    first, _ = timed(hamiltonian=hamiltonian, filling=filling)
    for name in known_phases.TRANSFORMATIONS:
        changed, new_filling, unit = known_phases.transformed(name, hamiltonian, filling, rng)
        found, took = timed(hamiltonian=changed, filling=new_filling)
        shift = 0 if None in (first.gap, found.gap) else abs(found.gap / unit - first.gap)
        same = (found.phase, found.kind) == (first.phase, first.kind) and shift <= (first.gap_error or 0)
        yield same, [seed, name, first.headline(), found.phase, f"{shift:.1g}", took]


def compared(found):
    if None in (found.ring_gap, found.mps_gap_error):
        return " and ".join(found.phase_methods)
    errors = found.ring_gap_error + found.mps_gap_error
    return f"the two gaps are {abs(found.ring_gap - found.mps_gap) / errors:.2f} errors apart"


def random(seed):
    hamiltonian, filling = known_phases.random_ladder(seed)
    found, took = timed(hamiltonian=hamiltonian, filling=filling)
    if not known_phases.shows_its_gap(found):
        ends = np.abs([known_phases.lowest_end(found), known_phases.slowest_end(hamiltonian, filling, 96)])
        yield (
            np.allclose(*ends, atol=0.3),
            [seed, filling, compared(found), found.headline(), took, *ends.round(1)],
        )
        return
    # The two modes must lie well apart, and a small gap needs a larger χ.
    rungs = 12 * int(np.clip((found.localization_length or 0) * 10 / 12 + 1, 6, 20))
    signs = known_phases.open_signs(hamiltonian, filling, rungs, 320 if rungs > 200 else 100)
    wrong, shown = known_phases.contradiction(found, signs), {k: f"{v:.3g}" for k, v in vars(signs).items()}
    yield (
        not wrong,
        [
            seed,
            filling,
            compared(found),
            found.headline(),
            took,
            *(f"{k} {v}" for k, v in shown.items()),
            wrong or "",
        ],
    )


def main():
    checks = {
        "known": (known, len(known_phases.KNOWN)),
        "invariance": (invariance, 6),
        "random": (random, 40),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks, nargs="?", default="known")
    parser.add_argument("cases", type=int, nargs="*", help="rows or seeds; default: all")
    given = parser.parse_args()
    (check, count), wrong = checks[given.check], 0
    for case in given.cases or range(count):
        for right, cells in check(case):
            wrong += not right
            print("right" if right else "WRONG", *cells, sep=" | ", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
