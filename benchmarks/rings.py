"""How often do the error bars of level spectroscopy cover exact answers? None of these cases entered its formula.

The exit status is 1 if fewer than 95 % of any kind lie within their error.
"""

import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.special

import pairhop

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from bethe import mott_gap, paired_gap
from known_phases import hubbard

CASES = 30


def by_rings(rng, **keywords):
    """Half with the two shortest rings, and half with as many as the default precision takes."""
    precision = {"precision": 1.0} if rng.random() < 0.5 else {}
    return pairhop.gap(threads=1, **precision, **keywords)


def miss(found, name, exact):
    return abs(getattr(found, name) - exact) / getattr(found, f"{name}_error")


def paired(rng):
    strength, filling = rng.uniform(0.35, 1.6), rng.choice(["1/6", "1/5", "1/4", "1/3", "2/5"])
    found = by_rings(rng, **hubbard(-strength, str(filling)))
    yield "gap of pairs", miss(found, "ring_gap", paired_gap(strength, float(Fraction(filling))))


def mott(rng):
    strength = rng.uniform(0.3, 1.8)
    found, x = by_rings(rng, **hubbard(strength, "1/2")), 2 * np.pi / strength
    yield "Mott gap", miss(found, "ring_gap", mott_gap(strength))
    yield "spin velocity", miss(found, "pseudospin_velocity", 2 * scipy.special.i1e(x) / scipy.special.i0e(x))


def wires(rng):
    """Each is the XXZ chain."""
    strength = rng.uniform(-1.98, 1.4)
    found, angle = by_rings(rng, interaction=strength, drive="none", filling="1/2"), np.arccos(strength / 2)
    yield "K of two wires", miss(found, "luttinger_parameter", np.pi / 2 / (np.pi - angle))
    yield "their charge velocity", miss(found, "charge_velocity", np.pi * np.sin(angle) / angle)


def main():
    misses = {}
    for number, check in enumerate((paired, mott, wires)):
        for seed in range(CASES):
            for name, value in check(np.random.default_rng([number, seed])):
                misses.setdefault(name, []).append(value)
    for name, values in misses.items():
        print(
            f"{name}: {np.sum(np.array(values) <= 1)} of {len(values)} within, the worst at {max(values):.2f} errors"
        )
    return int(any(np.mean(np.array(values) <= 1) < 0.95 for values in misses.values()))


if __name__ == "__main__":
    sys.exit(main())
