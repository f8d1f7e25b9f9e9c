"""Checkpoints: the states and finished parts of a run in one HDF5 file, format 1 (docs/formats.md)."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pairhop.algorithms.store import Store
from pairhop.errors import InputError
from pairhop.execution.groups import read_groups, write_groups
from pairhop.files import remove_scratch_files, require_writable
from pairhop.locks import locked
from pairhop.operators.operator import Operator
from pairhop.operators.writing import written_terms
from pairhop.wavefunctions.saved import Saved

_WORK_PER_WRITE = 20  # so that writing takes a twentieth of the time at most
_SAME_COUPLING = 1e-9  # relative: above the rounding of any version's expansion
_SHORTEST_PAUSE = 1.0  # seconds between writes
_OTHER_VERSION = (
    "The checkpoint is from another version of pairhop, whose numbers may differ. Its ground states serve as starts, "
    "and everything else is computed again."
)


def _same_terms(ours: dict[str, Any], theirs: dict[str, Any]) -> bool:
    names = ours.keys() | theirs.keys()
    first, second = (np.array([side.get(name, [0, 0]) for name in names]) for side in (ours, theirs))
    return bool(np.abs(first - second).max(initial=0) <= _SAME_COUPLING * np.abs(first).max(initial=0))


@dataclass(frozen=True)
class Identity:
    """What a run must share with a checkpoint to use it.

    With ``same_settings``, that is every setting: it says whether stored ones are ours.
    """

    record: dict[str, Any]
    same_settings: Callable[[dict[str, Any]], bool] | None = None

    @classmethod
    def of_physics(
        cls, question: str, described: str, hamiltonian: Operator, **numbers: object
    ) -> "Identity":
        """``described`` only serves the error message."""
        terms = {text: [c.real, c.imag] for text, c, _ in written_terms(hamiltonian, paired=False)}
        if hamiltonian.every > 1:
            numbers["every"] = hamiltonian.every
        return cls({"question": question, "described": described, "terms": terms, "numbers": numbers})

    def matches(self, theirs: dict[str, Any]) -> bool:
        ours = self.record
        if ours["question"] != theirs["question"] or ours.get("by_inputs") != theirs.get("by_inputs"):
            return False
        if self.same_settings:
            return self.same_settings(theirs["numbers"])
        return _same_terms(ours["terms"], theirs["terms"]) and bool(ours["numbers"] == theirs["numbers"])


class Checkpoint(Store):
    """Named states and values that outlive the process.

    Nothing is written in the first ``delay`` seconds. An iteration that goes on from a stored state ends on
    other last digits, so it is stored only once it has run for ``patience`` seconds.
    """

    def __init__(
        self,
        path: Path,
        about: Identity,
        *,
        delay: float = 0,
        patience: float = 0,
    ) -> None:
        super().__init__()
        self.path, self.about, self.patience, self.keeps = path, about, patience, True
        self.notes: list[str] = []
        self.settings_read: set[str] = set()  # by the work that is stored
        self._last_finished = time.monotonic()
        self._first_write = self._next_write = self._last_finished + delay

    def read(self) -> None:
        if not self.path.exists():
            return
        cure = "It was left untouched. Name another file to start afresh."
        attributes, states = read_groups(self.path, "checkpoint", cure)
        try:
            theirs = json.loads(attributes["identity"])
            runs = [
                f"`{s['question']}` for {s['described']} {s['numbers']}" for s in (theirs, self.about.record)
            ]
            same, read = self.about.matches(theirs), set(json.loads(attributes.get("settings_read", "[]")))
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(f"{self.path} is damaged ({error}). {cure}") from None
        if not same:
            raise InputError(
                f"{self.path} is from other parameters: it holds {runs[0]}, and this is {runs[1]}. {cure}"
            )
        self.states, self.settings_read = states, read
        if not all(saved.is_current for saved in states.values()):
            self.notes.append(_OTHER_VERSION)

    def save(self, name: str, saved: Saved) -> None:
        self.states[name], self._last_finished = saved, time.monotonic()
        if self._last_finished >= self._first_write:
            self._write()

    def offer(self, name: str, make: Callable[[], Saved], *, iterating: bool = False) -> None:
        now = time.monotonic()
        if now >= self._next_write and not (iterating and now < self._last_finished + self.patience):
            self.states[name] = make()
            self._write()

    def _write(self) -> None:
        begun, about = time.monotonic(), self.about.record
        attributes = {"identity": json.dumps(about), "settings_read": json.dumps(sorted(self.settings_read))}
        try:
            write_groups(self.path, "checkpoint", attributes, self.states)
        except OSError as error:
            self.notes[:] = [
                f"The checkpoint could not be written ({error.strerror or error}). Any earlier one is intact."
            ]
        now = time.monotonic()
        self._next_write = now + max(_WORK_PER_WRITE * (now - begun), _SHORTEST_PAUSE)


@contextmanager
def named_checkpoint(path: Path, about: Identity) -> Iterator[Checkpoint]:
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
    path: Path, about: Identity, *, delay: float = 0, patience: float = 0
) -> Iterator[Checkpoint]:
    """A file of our own, which is there only until its work is finished. A damaged one is started afresh."""
    checkpoint = Checkpoint(path, about, delay=delay, patience=patience)
    with suppress(InputError, OSError):
        checkpoint.read()
    yield checkpoint
    checkpoint.notes.clear()
    with suppress(OSError):
        path.unlink()
