"""Files of named arrays: HDF5, MATLAB and NumPy's .npz. The shots are one array, or each is an array of its own."""

import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from pairhop.analysis.support import FEWEST_SHOTS
from pairhop.errors import InputError
from pairhop.experiment.shot_frames import Atoms, Groups, Reading, require_size, upright
from pairhop.experiment.shot_labels import by_axes, grouped
from pairhop.experiment.tables import ranks
from pairhop.linalg.arrays import Array

FORMAT = 1
KIND = "pairhop shots"


@dataclass(frozen=True)
class _Entry:
    """An array that is loaded only if it is wanted. An ``attribute`` can split shots, and holds none."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    attribute: bool = False


def stacked(parts: dict[str, Any], reading: Reading) -> Any:
    """One after the other. Each is a frame, a row of a table, a list of atoms, or several frames."""
    if reading.layout == "coordinates":
        parts = {name: _listed(name, part) for name, part in parts.items()}
    if all(isinstance(part, Atoms) for part in parts.values()):
        return Atoms.joined(list(parts.values()))
    arrays = {name: np.asarray(part) for name, part in parts.items()}
    rows = reading.layout in ("legs", "interleaved")
    frames = {name: one if one.ndim == 3 - rows else one[None] for name, one in arrays.items()}
    (first, usual), *_ = frames.items()
    for name, one in frames.items():
        if one.shape[1:] != usual.shape[1:]:
            raise InputError(
                f"The shots differ in size: {first} has the shape {arrays[first].shape}, and {name} "
                f"{arrays[name].shape}. If they list each atom's x and y, give layout = coordinates."
            )
    joined = np.concatenate(list(frames.values()))
    return joined if reading.regions else upright(joined)


def _listed(name: str, part: Any) -> Atoms:
    if isinstance(part, Atoms):
        return part
    places = np.atleast_2d(part) if np.size(part) else np.zeros((0, 2))
    if places.shape[1:] != (2,):
        raise InputError(
            f"{name} has the shape {places.shape}. Coordinates have a row for each atom, with x and y."
        )
    return Atoms.of(np.zeros(len(places)), places[:, 1], places[:, 0])


def in_natural_order(names: list[str]) -> list[str]:
    return [names[index] for index in np.argsort(ranks([f"/{name}" for name in names]), kind="stable")]


def _is_series(names: list[str]) -> bool:
    """Whether they differ in just one part of their paths."""
    paths = [name.split("/") for name in names]
    return len(set(map(len, paths))) == 1 and sum(len(set(at)) > 1 for at in zip(*paths, strict=True)) == 1


def _chosen(entries: dict[str, _Entry], path: Path, reading: Reading) -> list[str]:
    shapes = {name: entry.shape for name, entry in entries.items() if not entry.attribute}
    listed = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:8]) or "none"
    if wanted := (reading.dataset or "").strip("/"):
        if wanted in shapes:
            return [wanted]
        if found := [name for name in shapes if fnmatchcase(f"/{name}", f"*/{wanted}")]:
            if len(found) > 1 and "*" not in wanted and not _is_series(found):
                raise InputError(
                    f"{path} has {wanted} in several series, from {found[0]} to {found[-1]}. Name one, with a * for "
                    "each shot's own group."
                )
            return in_natural_order(found)
        if not _is_series(found := [name for name in shapes if f"/{wanted}/" in f"/{name}"]):
            raise InputError(f"{path} has no array {reading.dataset!r}. It has: {listed}.")
        return in_natural_order(found)
    cubes, frames = ([name for name, shape in shapes.items() if len(shape) == axes] for axes in (3, 2))
    frames = [name for name in frames if min(shapes[name]) > 1]
    if not cubes and len(frames) > 2 and _is_series(frames):
        return in_natural_order(frames)
    fitting = cubes or frames or [name for name in shapes if shapes[name]]
    if len(fitting) != 1:
        raise InputError(f"{path} has {len(shapes)} arrays: {listed}. Name that of the shots as dataset.")
    if sum(max(shape, default=0) > 1 and name not in reading.split for name, shape in shapes.items()) > 1:
        reading.notes.append(
            f"Of the arrays in {path.name}, {fitting[0]} is read. For another, give dataset."
        )
    return fitting


def _from_entries(entries: dict[str, _Entry], path: Path, reading: Reading) -> Groups:
    """A column that splits the shots is an array or an attribute of that name, beside them or above them."""
    names, lowered = _chosen(entries, path, reading), {name.lower(): one for name, one in entries.items()}
    require_size(sum(math.prod(entries[name].shape) for name in names))

    # They may also lie one group further down, as a shot's globals do.
    lowered = {"/".join(n.split("/")[:-2] + n.split("/")[-1:]): one for n, one in lowered.items()} | lowered

    def column(name: str, title: str) -> Any:
        parts = name.lower().split("/")
        for depth in range(len(parts), -1, -1):
            for place in ([*parts[:depth], title, *parts[depth + 1 :]], [*parts[:depth], title]):
                if entry := lowered.get("/".join(place)):
                    return entry.load()
        return None

    if len(names) == 1:
        return grouped(entries[names[0]].load(), [column(names[0], title) for title in reading.split])
    columns = []
    for title in reading.split:
        values = [column(name, title) for name in names]
        if any(np.size(value) > 1 for value in values):  # one array for all of them
            columns.append(values[0])
        else:
            columns.append([np.ravel("" if value is None else value).astype(str)[0] for value in values])
    return {
        key: stacked({name: entries[name].load() for name in some.tolist()}, reading)
        for key, some in grouped(np.array(names), columns).items()
    }


def _as_matlab_has_it(array: Array, reading: Reading) -> Array:
    """MATLAB stacks frames along the last axis. Bare ladders may also have their shots along the first."""
    if array.ndim == 3 and (
        reading.regions or array.shape[0] == 2 or array.shape[2] >= max(array.shape[0] + 1, FEWEST_SHOTS)
    ):
        array = np.moveaxis(array, 2, 0)
    return upright(array) if not reading.regions else array


def _require_sources(data: Any, mode: dict[str, bool]) -> None:
    """HDF5 fills in, without a word, the part of a virtual dataset whose source it cannot find."""
    import h5py

    own = Path(data.file.filename)
    for name, dataset in sorted({(one.file_name, one.dset_name) for one in data.virtual_sources()}):
        places = [own] if name == "." else [own.parent / name, Path(name), own.parent / Path(name).name]
        if place := next(filter(Path.is_file, places), None):
            with h5py.File(place, "r", **mode) as source:
                if dataset in source:
                    continue
        raise InputError(f"{own} has a virtual dataset whose source, {dataset} in {name}, is missing.")


def _axis(dimension: Any) -> tuple[str, Any]:
    """Its name and labels. NetCDF gives an axis without coordinates a scale that holds nothing."""
    if not len(dimension):
        return dimension.label, None
    scale = dimension[0]
    name = dimension.label or scale.name.rpartition("/")[2]
    if "not a netCDF variable" in dimension.keys()[0]:
        return name, None
    return name, (scale.asstr() if scale.dtype.kind in "OS" else scale)[()]


def _dataset(data: Any, mode: dict[str, bool], reading: Reading, *, matlab: bool) -> Any:
    if data.is_virtual:
        _require_sources(data, mode)
    if matlab:  # which writes the axes in reverse
        values = np.zeros(0) if data.attrs.get("MATLAB_empty") else np.asarray(data[()]).T
        if data.attrs.get("MATLAB_class") == b"char":
            return values.astype("<u2").tobytes().decode("utf-16-le")
        return _as_matlab_has_it(values, reading)
    axes = [_axis(dimension) for dimension in data.dims] if data.size else []
    return by_axes(np.asarray(data[()]), [axis[0] for axis in axes], [axis[1] for axis in axes], reading)


def _hdf5_entries(
    item: Any, name: str, seen: set[Any], load: Callable[[Any], Any], reading: Reading
) -> Iterator[tuple[str, _Entry]]:
    """Of each dataset once. Unlike h5py's `visititems`, this follows links, and the references of MATLAB's cells."""
    import h5py

    if item in seen or name == "#refs#":
        return
    seen.add(item)
    prefix = name and f"{name}/"
    for key in item.attrs if reading.split else ():
        yield prefix + key, _Entry((), partial(item.attrs.get, key), attribute=True)
    if isinstance(item, h5py.Group):
        for key in item:
            try:
                child = item[key]
            except (KeyError, RuntimeError):
                if reading.dataset and reading.dataset.strip("/") in item.file:
                    continue
                raise OSError(
                    f"its link {prefix}{key} leads nowhere; give dataset to read another array"
                ) from None
            yield from _hdf5_entries(child, prefix + key, seen, load, reading)
    elif isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype):
        for number, reference in enumerate(item[()].ravel(), 1):
            yield from _hdf5_entries(item.file[reference], f"{prefix}{number}", set(), load, reading)
    elif isinstance(item, h5py.Dataset):
        yield name, _Entry(item.shape or (), partial(load, item))


def from_hdf5(path: Path, reading: Reading, *, matlab: bool) -> Groups:
    import h5py

    failures = []
    # HDF5 refuses to open a file again in another mode than this process, or a live writer, has it open in.
    for mode in ({"locking": False}, {}, {"locking": False, "swmr": True}):
        try:
            with h5py.File(path, "r", **mode) as file:
                if file.attrs.get("kind") == KIND and file.attrs.get("format") != FORMAT:
                    raise InputError(f"{path} is from a later pairhop. Upgrade pairhop.")
                load = partial(_dataset, mode=mode, reading=reading, matlab=matlab)
                entries = dict(_hdf5_entries(file["/"], "", set(), load, reading))
                # A second link to an array is not listed.
                if (
                    isinstance(named := file.get(reading.dataset or "."), h5py.Dataset)
                    and named.dtype.kind != "O"
                ):
                    entries[(reading.dataset or "").strip("/")] = _Entry(
                        named.shape or (), partial(load, named)
                    )
                return _from_entries(entries, path, reading)
        except (OSError, RuntimeError) as error:
            failures.append(error)
    cause = next((error for error in failures if "don't match" not in str(error)), failures[0])
    raise InputError(
        f"{path} cannot be read ({cause}). If another program is writing to it, close it there. Otherwise it is "
        "damaged, or a file that it links to is missing."
    )


def npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    with file:
        first = npy.read_magic(file) == (1, 0)
        return (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)[0]


def from_npz(path: Path, reading: Reading) -> Groups:
    """Only the chosen arrays are loaded, so the others may be anything."""
    with zipfile.ZipFile(path) as archive:

        def load(name: str) -> Any:
            return npy.read_array(archive.open(name), allow_pickle=False)

        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError(f"{path} is a spreadsheet or an archive. Save the table as CSV.")
        entries = {name[:-4]: _Entry(npy_shape(archive.open(name)), partial(load, name)) for name in names}
        return _from_entries(entries, path, reading)


def _matlab_entries(value: Any, name: str, reading: Reading) -> Iterator[tuple[str, _Entry]]:
    """The fields of a struct have their names, and cells their numbers from 1."""
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _matlab_entries(item, f"{name}/{key}".strip("/"), reading)
    elif isinstance(value, list) or np.asarray(value).dtype == object:
        for number, item in enumerate(value, 1):
            yield from _matlab_entries(item, f"{name}/{number}", reading)
    else:
        yield name, _Entry(np.shape(value), partial(_as_matlab_has_it, np.asarray(value), reading))


def from_matlab(path: Path, reading: Reading) -> Groups:
    """Of the versions before 7.3."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    try:
        require_size(sum(math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False)))
        variables = loadmat(path, appendmat=False, simplify_cells=True)
    except (MatReadError, TypeError, IndexError) as error:
        raise OSError(error) from None
    return _from_entries(dict(_matlab_entries(variables, "", reading)), path, reading)
