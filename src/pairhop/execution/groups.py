"""States as groups of an HDF5 file, with checksums. Checkpoints and saved states share this (docs/formats.md)."""

import io
import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pairhop.errors import InputError
from pairhop.files import write_bytes
from pairhop.linalg.arrays import Array
from pairhop.wavefunctions.saved import Saved

if TYPE_CHECKING:
    from pairhop.linalg.tensor import Tensor

FORMAT = 1


def _flatten(saved: Saved) -> tuple[Array, Array]:
    structure: list[int] = []
    for tensor in saved.tensors:
        for row in (
            tensor.rows.charges,
            tensor.rows.dims,
            tensor.cols.charges,
            tensor.cols.dims,
            tensor.fluxes,
        ):
            structure += [len(row), *row]
    parts = [tensor.data for tensor in saved.tensors] if saved.vector is None else [saved.vector]
    return np.array(structure, np.int64), np.concatenate([np.zeros(0), *parts])


def _unflatten(structure: Array, data: Array) -> "list[Tensor]":
    from pairhop.linalg.charges import Space
    from pairhop.linalg.tensor import Tensor, layout

    rows, position, tensors, offset = [], 0, [], 0
    while position < len(structure):
        rows.append(structure[position + 1 : position + 1 + structure[position]])
        position += 1 + len(rows[-1])
    for index in range(0, len(rows), 5):
        spaces = Space(*rows[index : index + 2]), Space(*rows[index + 2 : index + 4])
        shape = layout(*spaces, tuple(rows[index + 4].tolist()))
        tensors.append(Tensor(shape, data[offset : offset + shape.size]))
        offset += shape.size
    if offset != len(data):
        raise ValueError("the blocks do not fill the data")
    return tensors


def _checksum(structure: Array, data: Array, record: str) -> int:
    return zlib.crc32(record.encode(), zlib.crc32(data.data, zlib.crc32(structure.data)))


def groups_image(kind: str, attributes: dict[str, str], states: Mapping[str, Saved]) -> bytes:
    import h5py

    # HDF5 can crash on a full disk, so the file is made in memory.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(kind=f"pairhop {kind}", format=FORMAT, **attributes)
        for name, saved in states.items():
            structure, data = _flatten(saved)
            record = json.dumps(saved.record | {"pairhop": saved.version}, default=np.generic.item)
            group = file.create_group(name)
            group["structure"], group["data"] = structure, data
            group.attrs.update(record=record, crc32=_checksum(structure, data, record))
    return image.getvalue()


def write_groups(path: Path, kind: str, attributes: dict[str, str], states: Mapping[str, Saved]) -> None:
    write_bytes(path, groups_image(kind, attributes, states))


def _read_group(group: Any) -> Saved:
    structure, data, text = group["structure"][:], group["data"][:], group.attrs["record"]
    if _checksum(structure, data, text) != group.attrs["crc32"]:
        raise ValueError("a checksum is wrong")
    record = json.loads(text)
    version = record.pop("pairhop", None)
    if len(structure):
        return Saved(_unflatten(structure, data), record, None, version)
    return Saved([], record, data, version)


def read_groups(path: Path, kind: str, cure: str = "") -> tuple[dict[str, Any], dict[str, Saved]]:
    """The root's attributes, and the states. ``cure`` ends each error message."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs.get("kind") != f"pairhop {kind}":
                problem = f"is not a pairhop {kind}"
            elif file.attrs["format"] != FORMAT:
                problem = f"has {kind} format {file.attrs['format']}, and this pairhop reads {FORMAT}. Upgrade pairhop"
            else:
                return dict(file.attrs), {name: _read_group(group) for name, group in file.items()}
    except FileNotFoundError:
        problem = "does not exist"
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        problem = f"is truncated, damaged or no {kind} ({error})"
    raise InputError(f"{path} {problem}. {cure}".rstrip())
