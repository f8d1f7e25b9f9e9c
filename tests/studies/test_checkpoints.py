import random
import subprocess
import sys
import time

import h5py
import pytest

import pairhop
from pairhop import InputError

SMALL = {"rungs": 9, "parity": "odd", "bond_dim": 16}


@pytest.mark.parametrize(
    ("question", "settings", "key"),
    [
        ("edges", {"rungs": 30, "parity": "even", "bond_dim": 120}, "energy"),
        ("gap", {"bond_dim": 48}, "energy_per_rung"),
    ],
)
def test_a_killed_run_resumes_to_the_same_energy(question, settings, key, tmp_path):
    path = tmp_path / "states.h5"
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    process = subprocess.Popen([sys.executable, "-m", "pairhop", question, *flags, "--checkpoint", path])
    while not path.exists() and process.poll() is None:
        time.sleep(0.01)
    time.sleep(random.Random(1).uniform(0, 1))
    process.kill()
    assert process.wait() != 0
    ask, messages = getattr(pairhop, question), []
    resumed = ask(checkpoint=path, progress=messages.append, **settings)
    assert resumed.converged and "choosing the symmetry" not in messages
    assert getattr(resumed, key) == pytest.approx(getattr(ask(**settings), key), abs=5e-6)


def test_a_finished_run_is_reused_and_continues_to_a_larger_bond_dimension(tmp_path):
    path, messages = tmp_path / "finite.h5", []
    first = pairhop.edges(checkpoint=path, **SMALL)
    assert pairhop.edges(checkpoint=path, progress=messages.append, **SMALL).to_dict() == first.to_dict()
    assert messages == ["measuring"]
    assert pairhop.edges(checkpoint=path, **SMALL | {"bond_dim": 200}).energy == pytest.approx(
        -10.54059295059
    )
    with pytest.raises(InputError, match="would lose"):
        pairhop.edges(checkpoint=path, **SMALL)
    path = tmp_path / "infinite.h5"
    first = pairhop.gap(checkpoint=path, bond_dim=12)
    assert pairhop.gap(checkpoint=path, bond_dim=12).to_dict() == first.to_dict()
    longer = pairhop.gap(checkpoint=path, bond_dims=[12, 24])
    assert longer.series[0] == first.series[0] and longer.energy_per_rung < first.energy_per_rung - 1e-4


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = 2


def flipped(path):
    with h5py.File(path, "r+") as file:
        next(iter(file.values()))["data"][3] += 0.5


@pytest.mark.parametrize(
    ("damage", "settings", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), {}, "truncated"),
        (lambda path: path.write_text("notes"), {}, "no checkpoint"),
        (lambda path: h5py.File(path, "w").close(), {}, "not a pairhop checkpoint"),
        (newer, {}, "Upgrade"),
        (flipped, {}, "checksum"),
        (lambda path: None, {"interaction": -1.2}, "other parameters.*-1.5.*-1.2"),
        (lambda path: None, {"rungs": 6}, "other parameters"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_alone(damage, settings, message, tmp_path):
    path = tmp_path / "states.h5"
    pairhop.edges(checkpoint=path, **SMALL)
    damage(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        pairhop.edges(checkpoint=path, **SMALL | settings)
    assert path.read_bytes() == before


def test_a_full_disk_loses_no_checkpoint(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "states.h5"
    pairhop.edges(checkpoint=path, **SMALL)
    before = path.read_bytes()
    done = subprocess.run(
        [sys.executable, "-m", "pairhop", "edges", "--rungs=9", "--parity=odd", "--checkpoint", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "could not be written" in done.stdout
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
