import numpy as np
import pytest

import pairhop

MOTT = {"interaction": 0, "drive": "none", "interleg_interaction": 4, "filling": "1/2", "bond_dim": 16}


@pytest.mark.parametrize("field", [0.0, 0.2])
def test_finite_bonds_leave_no_neel_order(field):
    state, ring = (
        pairhop.ground_state(**MOTT, rung_hopping=field),
        pairhop.ground_state(**MOTT | {"bond_dim": None}, rung_hopping=field, rungs=10, boundary="periodic"),
    )
    assert np.allclose(state.density(), 0.5, atol=1e-4) and abs(state.expectation("Jy(0)")) < 1e-9
    across = [np.mean(state.correlator(name, name, [0, 1], [1, 2])) for name in ("Jy", "Jz")]
    assert across[0] == pytest.approx(across[1]) == pytest.approx(ring.correlator("Jz", "Jz", 0, 1), abs=0.01)
    assert abs(state.snapshots(4000, rungs=2, seed=0).mean(axis=0) - 0.5).max() < 0.03
    assert state.expectation(state.hamiltonian) == pytest.approx(state.energy)
