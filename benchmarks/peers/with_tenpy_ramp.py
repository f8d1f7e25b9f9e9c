"""TeNPy on the work of ../ramp.py, in the rung basis, where the exchange of the legs is a charge.

python with_tenpy_ramp.py tebd|tdvp BOND_DIM STEPS
"""

import json
import sys
import warnings

import numpy as np
from tenpy.algorithms import tdvp, tebd
from tenpy.models.model import NearestNeighborModel
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfFermionSite
from with_tenpy import INTERACTION, Ladder

RUNGS, PERIOD, PERIODS = 24, 0.2, 100
FILLED = np.arange(RUNGS) % 3 == 1


class Pulsed(Ladder, NearestNeighborModel):
    """H₀ before the pulse, or ``turned`` by it, in wells of some ``depth``."""

    def init_sites(self, options):
        return SpinHalfFermionSite(cons_N="N", cons_Sz="parity")

    def init_terms(self, options):
        super().init_terms(options)
        self.add_coupling(INTERACTION * (0.5 - options.get("turned", 0.5)), 0, "Sp", 0, "Sp", 1, plus_hc=True)
        self.add_onsite(-options.get("depth", 0.0) * FILLED, 0, "Ntot")


def ladder(**options):
    return Pulsed({"L": RUNGS, "bc_MPS": "finite", "bc_x": "open", **options})


def by_gates(state, options):
    """The bonds' matrices are linear in the depth, so no model is built on the way."""
    flat, deep = ([ladder(turned=turned, depth=depth).H_bond for turned in (0, 1)] for depth in (0, 1))
    engine = tebd.TEBDEngine(state, ladder(), options)

    def advance(turned, depth, time, steps):
        pairs = zip(flat[turned][1:], deep[turned][1:], strict=True)
        engine.model.H_bond = [None, *((1 - depth) * one + depth * other for one, other in pairs)]
        engine._U_param = None
        engine.calc_U(2, time / steps)
        engine.evolve(steps, time / steps)

    return advance


def by_tdvp(state, options):
    def advance(turned, depth, time, steps):
        engine = tdvp.TwoSiteTDVPEngine(state, ladder(turned=turned, depth=depth), options)
        engine.run_evolution(steps, time / steps)

    return advance


def ramp(method, bond_dim, steps):
    state = MPS.from_lat_product_state(ladder().lat, [["full" if full else "empty"] for full in FILLED])
    advance = method(state, {"trunc_params": {"chi_max": bond_dim, "svd_min": 2e-7}, "max_trunc_err": 1.0})
    for share in (np.arange(PERIODS) + 0.5) / PERIODS:
        alpha = max(1 - share, 0.5)
        for turned, time in enumerate((alpha * PERIOD, (1 - alpha) * PERIOD)):
            advance(turned, 8 * (1 - share) ** 2, time, steps)
    return {"densities": state.expectation_value("Ntot").tolist()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(ramp({"tebd": by_gates, "tdvp": by_tdvp}[sys.argv[1]], *map(int, sys.argv[2:]))))
