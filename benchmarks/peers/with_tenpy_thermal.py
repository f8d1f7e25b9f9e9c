"""TeNPy's purification on the work of ../thermal.py: the canonical state of both leg parities.

python with_tenpy_thermal.py BOND_DIM STEPS
"""

import json
import sys
import warnings

from tenpy.algorithms.purification import PurificationTEBD
from tenpy.models.model import NearestNeighborModel
from tenpy.networks.purification_mps import PurificationMPS
from tenpy.networks.site import SpinHalfFermionSite
from with_tenpy import Ladder

RUNGS, PARTICLES, BETA = 24, 16, 4.0


class Canonical(Ladder, NearestNeighborModel):
    """TeNPy's canonical start fixes every charge that the sites have, so they have the number alone."""

    def init_sites(self, options):
        return SpinHalfFermionSite(cons_N="N", cons_Sz=None)


def cooled(bond_dim, steps):
    model = Canonical({"L": RUNGS, "bc_MPS": "finite", "bc_x": "open"})
    state = PurificationMPS.from_infiniteT_canonical(
        model.lat.mps_sites(), [PARTICLES], unit_cell_width=RUNGS
    )
    options = {"trunc_params": {"chi_max": bond_dim, "svd_min": 2e-7}, "dt": BETA / 2 / steps, "order": 2}
    PurificationTEBD(state, model, options | {"max_trunc_err": 1.0}).run_imaginary(BETA / 2)
    return {"energy": float(model.bond_energies(state).sum()) / RUNGS}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(cooled(*map(int, sys.argv[1:]))))
