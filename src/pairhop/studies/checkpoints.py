"""Checkpoints: the states of a run in one HDF5 file, format 1 (docs/formats.md)."""

import json
import os
import time
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import Space
from pairhop.linalg.tensor import Tensor, layout
from pairhop.operators.notation import written_terms
from pairhop.operators.operator import Operator
from pairhop.studies.storage import replacing, require_writable

FORMAT = 1
KIND = "pairhop checkpoint"
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Saved:
    """A state's tensors, and what is known about it as JSON values."""

    tensors: list[Tensor]
    record: dict[str, Any]


def identity(question: str, described: str, hamiltonian: Operator, **numbers: object) -> dict[str, Any]:
    """What a run must share with a checkpoint to use it. ``described`` only serves the error message."""
    terms = {text: [c.real, c.imag] for text, c, _ in written_terms(hamiltonian, paired=False)}
    return {"question": question, "described": described, "terms": terms, "numbers": numbers}


def _same_physics(ours: dict[str, Any], theirs: dict[str, Any]) -> bool:
    names = ours["terms"].keys() | theirs["terms"].keys()
    first, second = (np.array([side["terms"].get(name, [0, 0]) for name in names]) for side in (ours, theirs))
    close = np.abs(first - second).max() <= 1e-9 * np.abs(first).max()
    return bool(close) and all(ours[key] == theirs[key] for key in ("question", "numbers"))


def _flatten(tensors: list[Tensor]) -> tuple[Array, Array]:
    structure: list[int] = []
    for tensor in tensors:
        for row in (
            tensor.rows.charges,
            tensor.rows.dims,
            tensor.cols.charges,
            tensor.cols.dims,
            tensor.fluxes,
        ):
            structure += [len(row), *row]
    return np.array(structure, np.int64), np.concatenate([tensor.data for tensor in tensors])


def _unflatten(structure: Array, data: Array) -> list[Tensor]:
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


class Checkpoint:
    """Named states that outlive the process. Without a path nothing is kept."""

    def __init__(self, path: PathLike | None, about: dict[str, Any], notes: list[str]) -> None:
        self.path, self.about, self.notes = Path(path) if path is not None else None, about, notes
        self.states: dict[str, Saved] = {}
        self._next_write = 0.0
        if self.path:
            require_writable(self.path.parent, "checkpoint")
            if self.path.exists():
                self._read(self.path)

    def _read(self, path: Path) -> None:
        import h5py

        cure = "It was left untouched. Name another file to start afresh."
        try:
            with h5py.File(path, "r", locking=False) as file:
                if file.attrs.get("kind") != KIND:
                    raise InputError(f"{path} is not a pairhop checkpoint. {cure}")
                if file.attrs["format"] != FORMAT:
                    raise InputError(
                        f"{path} has checkpoint format {file.attrs['format']}, and this pairhop reads {FORMAT}. "
                        f"Upgrade pairhop. {cure}"
                    )
                theirs = json.loads(file.attrs["identity"])
                if not _same_physics(self.about, theirs):
                    runs = (
                        f"`{s['question']}` for {s['described']} {s['numbers']}" for s in (theirs, self.about)
                    )
                    raise InputError(
                        "{} is from other parameters: it holds {}, and this is {}. {}".format(
                            path, *runs, cure
                        )
                    )
                for name, group in file.items():
                    structure, data, record = group["structure"][:], group["data"][:], group.attrs["record"]
                    if _checksum(structure, data, record) != group.attrs["crc32"]:
                        raise ValueError("a checksum is wrong")
                    self.states[name] = Saved(_unflatten(structure, data), json.loads(record))
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{path} is truncated, damaged or no checkpoint ({error}). {cure}") from None

    def save(self, name: str, saved: Saved, *, urgent: bool = False) -> None:
        """Writing takes at most about a tenth of the time, unless it is ``urgent``."""
        if not self.path:
            return
        self.states[name] = saved
        begun = time.monotonic()
        if urgent or begun >= self._next_write:
            try:
                self._write(self.path)
            except OSError as error:
                reason = error.strerror or error
                self.notes.append(
                    f"The checkpoint could not be written ({reason}). Any earlier one is intact."
                )
            self._next_write = begun + 10 * (time.monotonic() - begun)

    def _write(self, path: Path) -> None:
        import h5py

        # Through a Python file, a full disk is an ordinary OSError.
        with replacing(path) as scratch, scratch.open("w+b") as stream, h5py.File(stream, "w") as file:
            file.attrs.update(kind=KIND, format=FORMAT, identity=json.dumps(self.about))
            for name, saved in self.states.items():
                (structure, data), record = _flatten(saved.tensors), json.dumps(saved.record)
                group = file.create_group(name)
                group["structure"], group["data"] = structure, data
                group.attrs.update(record=record, crc32=_checksum(structure, data, record))
