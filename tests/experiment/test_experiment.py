import math

import numpy as np
import pytest
from twins import ROOT

import pairhop
from pairhop import InputError, term


@pytest.mark.parametrize(
    ("start", "weights"), [("filled-rungs", [0.9745, 1.0]), ("polarized", [0.0001, 0.0001])]
)
def test_the_preparation_table(start, weights):
    found = pairhop.prepare(start=start, duration=[25, 100])
    assert [ramp.ground_state_weight for ramp in found.ramps] == pytest.approx(weights, abs=2e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"dynamics": "driven", "eta": 1.4},
        {"start": "bonding", "ramps": {"rung_hopping": "1:0:0.5", "interaction": -0.5}},
        {"start": "polarized", "pair_hopping": -1.0},
    ],
)
def test_a_ramp_by_mps_equals_the_exact_one(settings):
    settings = {"rungs": 5, "particles": 2, "duration": 3, "step_order": 4, **settings}
    exact, found = (pairhop.prepare(method=method, **settings).ramps[0] for method in ("exact", "mps"))
    for name in ("ground_state_weight", "excess_energy", "parity", "correlation"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), abs=1e-3)


def test_a_resonant_period_heats_and_a_short_one_does_not():
    slow, fast = (
        pairhop.prepare(dynamics="driven", period=period, duration=20).ramps[0] for period in (1.5, 0.25)
    )
    assert slow.heating > 100 * abs(fast.heating) and abs(fast.heating) < fast.heating_error


@pytest.mark.parametrize(
    ("drive", "pulses", "changes"),
    [
        ("pulses", 2, [4e-2, 3e-2, 0.33]),
        ("four-pulse", 4, [1e-4, 1e-4, 0.33]),
        ("balanced", 8, [0, 3e-9, 2e-7]),
    ],
)
def test_the_pulse_train_table(drive, pulses, changes):
    settings = {
        "drive": drive,
        "period": 0.05 * pulses,
        "pulse_width": 0.1 / pulses,
        "periods": 1000 // pulses,
    }
    for flaw, change in zip(({}, {"leg_imbalance": "2.5 %"}, {"pulse_error": "1 %"}), changes, strict=True):
        found = max(pairhop.evolve(interaction=-0.7, **settings, **flaw).mean_parity_change)
        assert float(f"{found:.{int(change > 0.1)}e}") == pytest.approx(change, abs=1e-15)


def test_interaction_tails():
    def coupling(factors, **settings):
        (monomial,) = term(factors).terms
        return pairhop.effective(drive="none", interaction=-1, **settings).operator.terms[monomial].real

    assert coupling("na(0) na(2)", tail="dipolar") == pytest.approx(-1 / 8)
    assert coupling("na(0) nb(0)", tail="dipolar", leg_spacing=2) == pytest.approx(1 / 16)
    assert coupling("nb(0) nb(2)", tail="soft-core") == pytest.approx(-2 / 65)
    assert coupling("na(0) nb(0)", interleg_interaction=0.3) == pytest.approx(0.3)


def test_the_edge_has_weight_inside_the_gap_and_snapshots_average_right():
    found = pairhop.detect(
        pair_hopping=-1.8, rungs=24, bond_dim=48, efficiency=0.98, resolution=0.05, bond_dims=[12, 24, 48]
    )
    assert found.converged and found.edge_weight > 0.2 and found.bulk_weight < 0.05 * found.edge_weight
    shots = found.snapshots
    deviations = np.subtract(shots.density, found.density) / shots.density_noise
    assert 0.5 < np.mean(deviations**2) < 1.7
    assert abs(shots.leg_parity.mean - found.leg_parity) < 3 * shots.leg_parity.noise < 0.1
    assert abs(shots.half_parity.mean - found.half_parity) < 3 * shots.half_parity.noise
    assert len(found.plot().axes) == 4


def test_the_planned_lifetime_agrees_with_a_direct_simulation_of_the_whole_ladder():
    ladder = {"hopping": "100 Hz", "interaction": "-150 Hz", "rungs": 9, "pulse_error": "0.1 %"}
    found = pairhop.plan(max_rung_hopping="2 kHz", bond_dims=[8], **ladder)
    drive = {"drive": found.drive, "period": f"{found.period} ms", "pulse_width": f"{found.pulse_length} ms"}
    direct = pairhop.evolve(periods=math.ceil(1.3 * found.parity_lifetime / found.period), **drive, **ladder)
    lifetime = np.interp(0.1, direct.mean_parity_change, direct.times, right=np.inf)
    assert 0.5 < found.parity_lifetime / lifetime < 2
    assert found.limited_by == "the error of the pulse area" and not found.feasible


def test_a_plan_that_cannot_work_names_the_constraint():
    found = pairhop.plan(ROOT / "examples/apparatus.toml", max_rung_hopping="50 Hz")
    assert not found.feasible and "rung hopping is too weak" in str(found)
    with pytest.raises(InputError, match="lab units"):
        pairhop.plan()


def test_a_ramp_in_lab_units_equals_its_twin():
    size = {"rungs": 4, "particles": 2}
    lab = pairhop.prepare(hopping="100 Hz", duration="10 ms", ramps={"rung_hopping": "50 Hz"}, **size)
    twin = pairhop.prepare(duration=math.tau, ramps={"rung_hopping": 0.5}, **size)
    assert (lab.ground_state_weight, lab.excess_energy) == pytest.approx(
        (twin.ground_state_weight, 100 * twin.excess_energy)
    )
