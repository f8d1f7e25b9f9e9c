"""Checkpoints: the states and finished parts of a run in one HDF5 file, format 1 (docs/formats.md)."""

import io
import json
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from pydantic import TypeAdapter

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.writing import written_terms
from pairhop.studies.inputs.study import Study, study_from_source
from pairhop.studies.storage import locked, remove_scratch_files, require_writable, write_bytes
from pairhop.version import __version__

if TYPE_CHECKING:
    from pairhop.linalg.tensor import Tensor

FORMAT = 1
KIND = "pairhop checkpoint"
PathLike = str | os.PathLike[str]
Value = TypeVar("Value")
_WORK_PER_WRITE = 20  # so that writing takes a twentieth of the time at most
_SHORTEST_PAUSE = 1.0  # seconds between writes


@dataclass(frozen=True)
class Saved:
    """A state as tensors or as one ``vector``, what is known about it as JSON values, and who computed it."""

    tensors: "list[Tensor]"
    record: dict[str, Any]
    vector: Array | None = None
    version: str | None = __version__

    @property
    def is_current(self) -> bool:
        """Another version's numbers may be wrong. Its states are only starts."""
        return self.version == __version__


def identity(
    question: str, described: str, hamiltonian: Operator | None, **numbers: object
) -> dict[str, Any]:
    """What a run must share with a checkpoint to use it. ``described`` only serves the error message."""
    rows = written_terms(hamiltonian, paired=False) if hamiltonian else []
    terms = {text: [c.real, c.imag] for text, c, _ in rows}
    return {"question": question, "described": described, "terms": terms, "numbers": numbers}


def identity_by_inputs(question: str, study: Study) -> dict[str, Any]:
    """For a question whose checkpoint serves these very settings alone."""
    inputs = {name: table for name, table in study.source.items() if name != "scan"}
    return identity(question, "the settings", None, **inputs) | {"by_inputs": True}


def _same_physics(ours: dict[str, Any], theirs: dict[str, Any]) -> bool:
    if ours["question"] != theirs["question"]:
        return False
    if ours.get("by_inputs"):  # read again, so that neither their spelling nor their version counts
        return len({study_from_source(side["numbers"]).fingerprint() for side in (ours, theirs)}) == 1
    names = ours["terms"].keys() | theirs["terms"].keys()
    first, second = (np.array([side["terms"].get(name, [0, 0]) for name in names]) for side in (ours, theirs))
    close = np.abs(first - second).max(initial=0) <= 1e-9 * np.abs(first).max(initial=0)
    return bool(close and ours["numbers"] == theirs["numbers"])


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


class Checkpoint:
    """Named states and values that outlive the process. Without a path nothing is kept.

    Nothing is written in the first ``delay`` seconds. An iteration that goes on from a stored state ends on
    other last digits, so it is stored only once it has run for ``patience`` seconds.
    """

    def __init__(
        self,
        path: Path | None = None,
        about: dict[str, Any] | None = None,
        *,
        delay: float = 0,
        patience: float = 0,
    ) -> None:
        self.path, self.about, self.patience = path, about or {}, patience
        self.states: dict[str, Saved] = {}
        self.notes: list[str] = []
        self.settings_read: set[str] = set()  # by the work that is stored
        self._last_finished = time.monotonic()
        self._first_write = self._next_write = self._last_finished + delay

    def read(self) -> None:
        if self.path and self.path.exists():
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
                states = {}
                for name, group in file.items():
                    structure, data, record = group["structure"][:], group["data"][:], group.attrs["record"]
                    if _checksum(structure, data, record) != group.attrs["crc32"]:
                        raise ValueError("a checksum is wrong")
                    known = json.loads(record)
                    version = known.pop("pairhop", None)
                    if len(structure):
                        states[name] = Saved(_unflatten(structure, data), known, None, version)
                    else:
                        states[name] = Saved([], known, data, version)
                self.states, self.settings_read = (
                    states,
                    set(json.loads(file.attrs.get("settings_read", "[]"))),
                )
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{path} is truncated, damaged or no checkpoint ({error}). {cure}") from None

    def current(self, name: str) -> Saved | None:
        saved = self.states.get(name)
        return saved if saved and saved.is_current else None

    def save(self, name: str, saved: Saved) -> None:
        """Keep something finished, at once."""
        if self.path:
            self.states[name], self._last_finished = saved, time.monotonic()
            if self._last_finished >= self._first_write:
                self._write(self.path)

    def offer(self, name: str, make: Callable[[], Saved], *, iterating: bool = False) -> None:
        """Keep something unfinished, if it is time to write again."""
        now = time.monotonic()
        if (
            self.path
            and now >= self._next_write
            and not (iterating and now < self._last_finished + self.patience)
        ):
            self.states[name] = make()
            self._write(self.path)

    def remembered(self, name: str, kind: type[Value], compute: Callable[[], Value]) -> Value:
        """The stored value of this name; or the computed one, which then takes the place of its unfinished state."""
        saved = self.current(name)
        if saved and "value" in saved.record:
            return TypeAdapter(kind).validate_python(saved.record["value"])
        value = compute()
        if self.path:
            self.save(name, Saved([], {"value": TypeAdapter(kind).dump_python(value, warnings=False)}))
        return value

    def _write(self, path: Path) -> None:
        import h5py

        # HDF5 can crash on a full disk, so the file is made in memory.
        begun, image = time.monotonic(), io.BytesIO()
        with h5py.File(image, "w") as file:
            file.attrs.update(kind=KIND, format=FORMAT, identity=json.dumps(self.about))
            file.attrs["settings_read"] = json.dumps(sorted(self.settings_read))
            for name, saved in self.states.items():
                structure, data = _flatten(saved)
                record = json.dumps(saved.record | {"pairhop": saved.version}, default=np.generic.item)
                group = file.create_group(name)
                group["structure"], group["data"] = structure, data
                group.attrs.update(record=record, crc32=_checksum(structure, data, record))
        try:
            write_bytes(path, image.getbuffer())
        except OSError as error:
            self.notes[:] = [
                f"The checkpoint could not be written ({error.strerror or error}). Any earlier one is intact."
            ]
        now = time.monotonic()
        self._next_write = now + max(_WORK_PER_WRITE * (now - begun), _SHORTEST_PAUSE)


@contextmanager
def named_checkpoint(path: Path, about: dict[str, Any]) -> Iterator[Checkpoint]:
    """The user's own file, which one run at a time may use, and which is never written over unread."""

    def refuse() -> None:
        raise InputError(
            f"The checkpoint {path} is in use by another run. Wait for it, or name another file."
        )

    require_writable(path.parent, "checkpoint")
    real = path.resolve()
    lock = real.with_name(f".{real.name}.lock")
    with locked(lock, refuse):
        try:
            checkpoint = Checkpoint(real, about)
            checkpoint.read()
            remove_scratch_files(real)
            yield checkpoint
        finally:
            with suppress(OSError):
                lock.unlink()


@contextmanager
def scratch_checkpoint(
    path: Path, about: dict[str, Any], *, delay: float = 0, patience: float = 0
) -> Iterator[Checkpoint]:
    """A file of our own, which is there only until its work is finished. A damaged one is started afresh."""
    checkpoint = Checkpoint(path, about, delay=delay, patience=patience)
    with suppress(InputError, OSError):
        checkpoint.read()
    yield checkpoint
    checkpoint.notes.clear()
    with suppress(OSError):
        path.unlink()
