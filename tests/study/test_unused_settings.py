import pytest
from twins import ROOT

import pairhop
from pairhop.questions.schema import StudyTables
from pairhop.study.keys import places_read_by

APPARATUS = {"hopping": "100 Hz", "max_rung_hopping": "2 kHz", "rungs": 3, "bond_dims": [4]}


@pytest.mark.parametrize(
    ("question", "used", "unused"),
    [
        ("kitaev", {"pairing": 1, "bond_dim": 2}, {"disorder": 1, "interaction": 2, "trap": 1}),
        ("gap", {"bond_dim": 4, "seed": 1, "momenta": 2},
         {"boundary": "periodic", "rungs": 6, "parity": "odd", "trap": 1}),
        ("effective", {"alpha": 0.3}, {"tail_range": 2, "leg_spacing": 1, "pulse_shape": "gaussian", "kick_time": 0.5}),
        ("effective", {"tail": "soft-core", "tail_range": 2, "drive": "echo"}, {"dipole_angle": 1, "strength": 1}),
        ("flow", {"pair_hopping": -1, "filling": "1/4"}, {"period": 3, "pulse_error": 0.1, "order": 2, "seed": 2}),
        ("plan", APPARATUS | {"interaction": "-300 Hz", "pulse_error": 0.01, "quick": True},
         {"drive.kind": "pulses", "period": "1 ms", "alpha": 0.3}),
        ("edges", {"rungs": 3, "bond_dim": 8, "parity": "odd"}, {"bond_dims": [4, 8], "tolerance": 1e-4}),
        ("spectrum", {"rungs": 3, "levels": 1}, {"method": "mps", "bond_dim": 4}),
        ("floquet", {"rungs": 3, "eta": 1}, {"levels": 2, "order": 1}),
        ("evolve", {"start": "ab", "periods": 1}, {"duration": 3, "time_step": 0.01, "filling": "1/4"}),
        ("prepare", {"rungs": 4, "duration": 1, "dynamics": "driven", "period": 1, "control": False},
         {"time_step": 0.1}),
        ("prepare", {"rungs": 4, "duration": 1, "time_step": 0.1}, {"bond_dim": 4, "resolution": 0.5, "periods": 3}),
    ],
)  # fmt: skip
def test_exactly_the_settings_that_change_nothing_are_named(question, used, unused):
    plain, found = (getattr(pairhop, question)(**settings) for settings in (used, used | unused))
    named = found.notes[-1].rstrip(".").split(": ")[1].split(", ")
    assert sorted(name.split(".")[-1] for name in named) == sorted(key.split(".")[-1] for key in unused)
    assert not any("no effect" in note for note in plain.notes)
    if question != "floquet":
        assert found.unused == named
        listed = {name for _, name in places_read_by(StudyTables, question)} | {"drive", "model"}
        assert not {key.split(".")[-1] for key in used} - listed
        assert found.to_dict() | {"notes": [], "unused": []} == plain.to_dict() | {"notes": []}


def test_a_key_of_a_step_and_a_setting_given_twice():
    steps = [{"duration": 1, "axis": "y"}, {"angle": 0.1, "shape": "gaussian"}]
    assert pairhop.effective(steps=steps).unused == ["drive.steps[1].axis", "drive.steps[2].shape"]
    assert "u0 had no effect" in pairhop.effective(u0=-1, interaction=-1.2).notes[0]
    assert "gives way" in pairhop.effective(ROOT / "examples/majorana.toml", pair_hopping=-1).notes[0]
    assert "left out" in pairhop.spectrum(rungs=3, tail="dipolar").notes[0]


@pytest.mark.parametrize(
    ("key", "words"), [("rungs", "never reads rungs"), ("period", "No number changes with period")]
)
def test_a_flat_scan_says_so_in_its_notes_and_its_figure(key, words):
    found = pairhop.scan(question="flow", vary={key: [3, 6], "alpha": [0.5, 0.6]}, workers=1)
    assert found.flat_axes == [key] and words in found.notes[0] and "alpha" not in " ".join(found.notes)
    assert "no effect" in found.plot().axes[0].get_xlabel()


def test_a_key_that_switches_the_drive_on_is_not_unused():
    found = pairhop.effective(hamiltonian=pairhop.effective(drive="none").operator, pure=False)
    assert found.processes["pair hopping"] and not found.unused and "switches the pulses on" in found.notes[0]


def test_settings_that_are_read_and_then_overruled():
    assert "ramp had no effect" in pairhop.prepare(rungs=4, duration=1, ramps={"strength": 0.5}).notes[0]
    assert not pairhop.prepare(rungs=4, duration=1, ramps={"trap": 0.5, "eta": 1.5}).notes
    assert len(pairhop.kitaev(bond_dim=2, tolerance=1e-4, momenta=3).notes) == 2


def test_a_scan_is_flat_only_if_no_number_at_all_changes():
    assert not pairhop.scan(question="effective", vary={"alpha": [0.5, 0.6]}, workers=1).flat_axes
    assert pairhop.scan(vary={"period": [0.03, 0.1]}, bond_dim=6, workers=1).flat_axes == ["period"]
