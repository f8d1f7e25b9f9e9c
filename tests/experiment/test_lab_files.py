"""Images as labs store them read like the plain array."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from twins import DATA

import pairhop
from pairhop import InputError
from pairhop.experiment.shot_files import read_shots
from pairhop.experiment.shot_frames import Reading, regions_of

SETS = np.load(DATA / "snapshots.npz")
SHOTS, OTHERS = SETS["topological"][:40], SETS["wires"][:40]
MIXED, DRIVE = np.stack([SHOTS, OTHERS], axis=1).reshape(-1, 2, 24), np.tile([1, 0], 40)
SITES = [f"{leg}{rung}" for leg in "ab" for rung in range(24)]


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def matlab_hdf5(path, **variables):
    """As version 7.3 has them: after a header, with the axes reversed, and cells as references."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, list):
                cells = [
                    file.create_dataset(f"#refs#/{name}{hash((k,))}", data=one.T)
                    for k, one in enumerate(value)
                ]
                file[name] = np.array([[one.ref for one in cells]], h5py.ref_dtype)
            else:
                file[name] = np.atleast_2d(value).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def matlab(path, **variables):
    for name, value in variables.items():
        if isinstance(value, list):
            variables[name] = np.empty(len(value), object)
            variables[name][:] = value
    scipy.io.savemat(path, variables)


def listed(shot):
    return np.argwhere(shot)[:, ::-1] + [100, 7]


WRITERS = {
    "npy": (lambda path, shot: np.save(path, shot), {}),
    "npz": (lambda path, shot: np.savez(path, raw=np.ones((5, 5)), atoms=shot), {"dataset": "atoms"}),
    "h5": (
        lambda path, shot: hdf5(path, **{"images/raw": np.ones((5, 5)), "results/atoms": shot.T}),
        {"dataset": "atoms"},
    ),
    "mat": (lambda path, shot: matlab(path, atoms=shot.astype(bool), seconds=1.5), {}),
    "txt": (lambda path, shot: np.savetxt(path, shot), {}),
    "csv": (lambda path, shot: np.savetxt(path, listed(shot), "%d", ",", header="x,y", comments=""), {}),
    "dat": (lambda path, shot: np.save(path.open("wb"), listed(shot)), {"layout": "coordinates"}),
}


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_folder_has_a_file_for_each_shot_in_natural_order(suffix, tmp_path):
    write, reading = WRITERS[suffix]
    for number, shot in enumerate(SHOTS):
        write(tmp_path / f"2024-05-01_shot{number}.{suffix}", shot)
    for name in ("README.md", ".DS_Store"):
        (tmp_path / name).write_text("notes")
    assert np.array_equal(read_shots(tmp_path, Reading(**reading)), SHOTS)
    assert "README.md" in pairhop.analyze(tmp_path, **reading).notes[0]


def test_a_group_for_each_shot(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        for number, shot in enumerate(MIXED):
            file[f"shot_{number}/atoms"], file[f"shot_{number}/camera"] = shot, np.ones((3, 9))
            file[f"shot_{number}"].attrs["drive"] = "on" if DRIVE[number] else "off"
    assert np.array_equal(read_shots(tmp_path / "run.h5", Reading(dataset="atoms")), MIXED)
    assert np.array_equal(read_shots(tmp_path / "run.h5", Reading(dataset="atoms"), ["drive=off"]), OTHERS)
    with pytest.raises(InputError, match="Name that of the shots"):
        pairhop.analyze(tmp_path / "run.h5")


@pytest.mark.parametrize("write", [matlab, matlab_hdf5])
@pytest.mark.parametrize("stored", [MIXED, MIXED.transpose(1, 2, 0), MIXED.T, list(MIXED)], ids=range(4))
def test_matlab_files_of_both_kinds(write, stored, tmp_path):
    write(tmp_path / "run.mat", atoms=stored, drive=1.0 * DRIVE)
    assert np.array_equal(read_shots(tmp_path / "run.mat", Reading()), MIXED)
    assert np.array_equal(read_shots(tmp_path / "run.mat", Reading(dataset="atoms"), ["drive=1"]), SHOTS)


def test_a_matlab_struct_for_each_shot(tmp_path):
    records = np.array(
        [[(shot, on) for shot, on in zip(MIXED, DRIVE, strict=True)]], [("atoms", "O"), ("drive", "O")]
    )
    scipy.io.savemat(tmp_path / "run.mat", {"shots": records})
    assert np.array_equal(read_shots(tmp_path / "run.mat", Reading(dataset="atoms"), ["drive=0"]), OTHERS)


@pytest.mark.parametrize("upright", [False, True])
def test_several_ladders_in_a_frame(upright):
    frames = np.full((40, 9, 30), 7)
    frames[:, 1:3, 4:28], frames[:, 5:7, 2:26] = SHOTS, OTHERS
    frames, regions = (
        (frames.swapaxes(1, 2), "4:28,1:3; 2:26,5:7") if upright else (frames, "1:3,4:28; 5:7,2:26")
    )
    assert pairhop.analyze(frames, region=regions).orders == pairhop.analyze(MIXED).orders
    atoms = pd.DataFrame(np.argwhere(frames == 1), columns=["shot", "y", "x"])
    assert np.array_equal(read_shots(atoms, Reading(regions=regions_of([regions]))), MIXED)
    for region, words in ((None, "give the region"), ("1:4,4:28", "two legs"), ("40:42,0:24", "outside")):
        with pytest.raises(InputError, match=words):
            pairhop.analyze(frames % 7, region=region)


def test_a_list_of_atoms_may_name_their_legs_and_have_other_columns():
    atoms = pd.DataFrame([(s, "ab"[k], j) for s, k, j in np.argwhere(SHOTS)], columns=["shot", "leg", "rung"])
    assert np.array_equal(read_shots(atoms, Reading()), SHOTS)
    assert np.array_equal(read_shots(atoms.assign(counts=312.5), Reading("coordinates")), SHOTS)
    assert np.array_equal(read_shots(list(map(listed, SHOTS)), Reading("coordinates")), SHOTS)


@pytest.mark.parametrize("label", ["", "NaN", "inf", "#REF!", "about 3"])
def test_a_damaged_label_moves_no_atom_to_a_shot_of_its_own(tmp_path, label):
    rows = [f"{shot},{rung},{leg}" for shot, leg, rung in np.argwhere(SHOTS)]
    rows[4] = f"{label},{rows[4].partition(',')[2]}"
    (tmp_path / "atoms.csv").write_text("\n".join(["shot,x,y", *rows]))
    with pytest.raises(InputError, match="Row 5 of the data has the shot"):
        read_shots(tmp_path / "atoms.csv", Reading())


def test_a_column_splits_the_run_from_its_control(tmp_path):
    table = pd.DataFrame(MIXED.reshape(80, -1), columns=SITES).assign(
        Drive=DRIVE == 1, valid=1, shot=np.arange(80) // 2
    )
    table.to_csv(tmp_path / "day.csv", index=False)
    np.savez(tmp_path / "day.npz", shots=MIXED, drive=DRIVE, valid=np.ones(80))
    labelled = xr.DataArray(MIXED, {"drive": ("shot", DRIVE), "valid": 1}, ("shot", "leg", "rung"))
    expected = pairhop.analyze(SHOTS, control=OTHERS)
    for source in (tmp_path / "day.csv", tmp_path / "day.npz", table, labelled):
        found = pairhop.analyze(source, where="drive=1,valid=1", control_where="drive=0")
        assert (found.orders, found.significance) == (expected.orders, expected.significance)
    for where, words in (
        ("laser=1", "no column"),
        ("drive=2", "values are: False, True"),
        ("drive", "COLUMN=VALUE"),
    ):
        with pytest.raises(InputError, match=words):
            pairhop.analyze(table, where=where)


def test_what_would_mix_or_misplace_shots_is_refused(tmp_path):
    hdf5(
        tmp_path / "day.h5",
        **{f"{kind}/shot{k}/atoms": MIXED[2 * k + side] for k in range(40) for side, kind in enumerate("rc")},
    )
    assert np.array_equal(read_shots(tmp_path / "day.h5", Reading(dataset="c/*/atoms")), OTHERS)
    table = pd.DataFrame(MIXED.reshape(80, -1), columns=SITES).assign(drive=DRIVE, valid=1)
    for source, settings, words in (
        (tmp_path / "day.h5", {"dataset": "atoms"}, "several series"),
        (table, {"where": "valid=1", "control_where": "drive=0"}, "another value"),
        (np.pad(SHOTS, ((0, 0), (1, 1), (0, 0))), {"region": "0:2,0:24"}, "One leg is empty"),
    ):
        with pytest.raises(InputError, match=words):
            pairhop.analyze(source, **settings)
    matlab(tmp_path / "frames.mat", frames=np.pad(SHOTS, ((0, 0), (31, 31), (20, 20))).transpose(1, 2, 0))
    assert np.array_equal(
        read_shots(tmp_path / "frames.mat", Reading(regions=regions_of(["31:33,20:44"]))), SHOTS
    )
