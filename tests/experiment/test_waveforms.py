"""The real lattice: interactions that follow the barrier, the loss to higher bands, and the waveforms."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from twins import DATA, restricted

import pairhop
from pairhop import InputError, term
from pairhop.experiment.ramps import Schedule
from pairhop.experiment.waveforms import as_text, waveforms_of
from pairhop.models.rung_lattice import RungLattice
from pairhop.questions.schema import resolve
from pairhop.study.problem import Problem

DYSPROSIUM = {
    "species": "Dy",
    "spacing": "266 nm",
    "leg_spacing": 1,
    "lattice_depth": 8.786,
    "barrier_depth": 60,
}
RAMP = {"rungs": 4, "particles": 4, "dynamics": "driven", "eta": "-90 deg", "control": False}
RUNS = {
    "constant": DYSPROSIUM
    | {"drive": "constant", "period": "1.4 ms", "duration": "8.4 ms", "rise_time": "0.1 ms"},
    "pulses in double wells": DYSPROSIUM
    | {"superlattice_depth": 15, "drive": "four-pulse", "period": "1.6 ms", "pulse_width": "0.17 ms"}
    | {"duration": "8 ms", "rise_time": "80 us", "travel": 0.2, "trap_shape": ["9 Hz"]},
    "no lattice": {"hopping": "100 Hz", "max_rung_hopping": "1 kHz", "drive": "four-pulse", "period": "1 ms"}
    | {"pulse_width": "0.125 ms", "duration": "6 ms", "rise_time": "20 us", "interaction_shape": [0.5]},
}


def saved(name, path, rate=2e5):
    problem = Problem.of(resolve(None, RUNS[name] | RAMP, "prepare"))
    path.write_text(
        as_text({"run": waveforms_of(Schedule.of(problem), problem.values.prepare.duration[0], rate)})
    )
    return path


def test_the_loss_to_higher_bands_and_the_interactions_in_a_pulse():
    """The values are from a separate propagation of Bloch states, and a separate integral."""
    kept = {None: 0.754, "20 us": 0.943, "50 us": 0.986, "100 us": 0.997, "200 us": 0.9998}
    for rise, share in kept.items():
        found = pairhop.lattice(rise_time=rise, vertical_width="50 nm", **DYSPROSIUM)
        assert 1 - found.band_loss == pytest.approx(share, abs=6e-4)
    assert [found.pulse_interaction, *found.pulse_across[:2]] == pytest.approx(
        [-117.0, 79.7, -14.1], abs=0.15
    )


@pytest.mark.parametrize("barrier", [6, 25])
def test_a_double_well_against_finite_differences(barrier):
    y, lattice = np.linspace(-1, 1, 2001)[1:-1], RungLattice(20.0)
    kinetic = (1 / np.pi / (y[1] - y[0])) ** 2

    def levels(depth):
        potential = depth * np.cos(np.pi * y) ** 2 + 20 * np.sin(np.pi * y / 2) ** 2
        return scipy.linalg.eigh_tridiagonal(
            potential + 2 * kinetic, np.full(len(y) - 1, -kinetic), select="i", select_range=(0, 2)
        )

    (even, odd, third), states = levels(barrier)
    band, (left, right) = lattice.band(barrier), lattice.orbitals(barrier)
    assert (band.hopping, band.gap) == pytest.approx(((odd - even) / 2, third - odd), rel=5e-3)
    distance = np.arange(len(left)) @ (right**2 - left**2) / 32**2
    assert distance == pytest.approx(2 * abs(states[:, 0] * y @ states[:, 1]), rel=5e-3)
    sudden = 1 - np.sum((levels(60)[1][:, :2].T @ states[:, :2]) ** 2) / 2
    assert lattice.excited_share(60, barrier, 0.0) == pytest.approx(sudden, rel=0.01)


def test_a_drive_that_holds_the_barrier_low_has_that_barriers_interactions(tmp_path):
    fixed = DYSPROSIUM | {"vertical_width": "30 nm"}
    low, high = (pairhop.lattice(**fixed | {"barrier_depth": depth}).rung_hopping for depth in (8, 60))
    driven = fixed | {"drive": "constant", "period": f"{500 / (low - high)} ms", "rung_hopping": "0 Hz"}
    expected = pairhop.effective(**fixed | {"barrier_depth": 8, "rung_hopping": "0 Hz"}).operator
    assert (pairhop.effective(**driven).operator - expected).norm() < 1e-3
    pairhop.product_state("ab0", **driven).save(tmp_path / "state.h5")
    ends = [
        one.evolve("2 ms").to_dense()
        for one in (pairhop.load_state(tmp_path / "state.h5"), pairhop.product_state("ab0", **driven))
    ]
    assert np.allclose(*ends, atol=1e-8)


@pytest.mark.parametrize("name", RUNS)
def test_the_waveforms_give_the_planned_signal(name, tmp_path):
    planned, found = (
        pairhop.prepare(**RUNS[name] | RAMP),
        pairhop.replay(saved(name, tmp_path / "w.csv"), **RUNS[name] | RAMP),
    )
    for ours, theirs in zip(found.signatures, planned.signatures, strict=True):
        assert ours.seen == pytest.approx(theirs.seen, abs=ours.seen_error + 0.003)
    assert found.converged and abs(found.signatures[0].seen) > 0.015


def test_a_replay_against_dense_matrices(tmp_path):
    table = pd.read_csv(saved("no lattice", tmp_path / "w.csv", 5e4)).drop(
        columns=["run", "time_ms", "format"]
    )
    parts = [
        -term("a†(0) a(1)", conjugate=True) - term("b†(0) b(1)", conjugate=True),
        -term("a†(0) b(0)", conjugate=True),
        term("na(0) na(1)") + term("nb(0) nb(1)"),
        term("Jz(0)"),
        *(term(f"N({rung})", rungs=4) for rung in range(4)),
    ]
    matrices = np.array([restricted(part.on_ladder(4), 4) for part in parts])
    state = np.linalg.eigh(np.tensordot([100, 0, -150, 0, -800, 0, -800, 0], matrices, 1))[1][:, 0]
    for row in table.to_numpy():
        state = scipy.linalg.expm(-2j * np.pi / 5e4 * np.tensordot(row, matrices, 1)) @ state
    string = term("Jz(1)", rungs=4) @ (1 - 2 * term("na(2)", rungs=4)) @ (1 - 2 * term("nb(2)", rungs=4))
    imaged = np.vdot(state, restricted(string @ term("Jz(3)", rungs=4), 4) @ state).real
    found = pairhop.replay(tmp_path / "w.csv", **RUNS["no lattice"] | RAMP).signatures[0]
    assert abs(found.seen - imaged) < found.seen_error + 1e-5 < 0.005
    assert table.rung_hopping_Hz.sum() / 5e4 == pytest.approx(25 / 8, rel=1e-6)  # as many quarter turns


def test_each_edge_loses_its_atoms():
    run = RUNS["pulses in double wells"] | RAMP
    lost = pairhop.lattice(superlattice_depth=15, rise_time="80 us", **DYSPROSIUM)
    found = pairhop.prepare(**run | {"pulse_width": f"{lost.quarter_turn} ms"})
    assert found.ramps[0].survival == pytest.approx((1 - lost.band_loss) ** (4 * (5 * 8 + 2)), rel=0.01)
    with pytest.raises(InputError, match="edges of two pulses overlap"):
        pairhop.prepare(**run | {"rise_time": "0.3 ms"})


@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_a_ramp_leaves_room_for_the_edges_of_flawed_pulses(error):
    assert pairhop.prepare(pulse_error=error, **RUNS["pulses in double wells"] | RAMP).ramps


def test_waveforms_of_the_first_format_still_play():
    found = pairhop.replay(DATA / "format-1/waveforms.csv", **RUNS["constant"] | RAMP)
    assert found.signatures[0].seen == pytest.approx(
        pairhop.prepare(**RUNS["constant"] | RAMP).signatures[0].seen, abs=0.005
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop(index=5), "even steps"),
        (lambda table: table.assign(format=2), "later pairhop"),
        (lambda table: table.assign(laser=1), "laser is no control"),
        (lambda table: table.drop(columns="barrier_depth_Er"), "need the column barrier_depth"),
        (lambda table: table.assign(barrier_depth_Er=1), "outside 2 to 100"),
    ],
)
def test_bad_waveforms_name_their_fault(change, words, tmp_path):
    change(pd.read_csv(DATA / "format-1/waveforms.csv")).to_csv(tmp_path / "w.csv", index=False)
    with pytest.raises(InputError, match=words):
        pairhop.replay(tmp_path / "w.csv", **RUNS["constant"] | RAMP)


def test_the_wells_of_the_file_are_those_of_the_study(tmp_path):
    path, study = saved("no lattice", tmp_path / "run.csv"), RUNS["no lattice"] | RAMP
    with pytest.raises(InputError, match="begin with wells on the rungs"):
        pairhop.replay(path, **study, wells=[0, 1])
    table = pd.read_csv(path)
    table.drop(columns=table.filter(like="rung").iloc[0].idxmin()).to_csv(path, index=False)
    with pytest.raises(InputError, match="keep every rung's column"):
        pairhop.replay(path, **study)


def test_an_optimized_ramp_repeats_in_lab_units():
    ladder = {"rungs": 3, "particles": 2, "duration": "3 ms", "hopping": "120 Hz", "control": False}
    found = pairhop.prepare(**ladder, optimize=True, controls="trap")
    settings = found.ramps[-1].search.best.settings()
    assert settings["trap_shape"][0].endswith(" Hz")
    assert pairhop.prepare(**ladder, **settings).ground_state_weight == pytest.approx(
        found.ground_state_weight
    )


@pytest.mark.slow
def test_a_plan_in_a_given_lattice_saves_the_attraction_that_it_simulates():
    atoms = DYSPROSIUM | {"lattice_depth": 10}
    plan = pairhop.plan(**atoms, rungs=4, particles=4, duration="15 ms", time_budget=10, workers=1)
    assert plan.interaction == pytest.approx(pairhop.lattice(**atoms).interaction)
    assert pairhop.prepare(plan.study).signatures[0].seen == pytest.approx(plan.signatures[0].seen, abs=1e-3)
