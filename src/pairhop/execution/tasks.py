"""The one map over workers. It does each call once, and keeps its outcome in a cache."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, get_type_hints

from pairhop.algorithms.store import as_plain, from_plain
from pairhop.cluster.calls import Cluster, Outcome
from pairhop.errors import InputError
from pairhop.progress import Progress
from pairhop.resources import limited_to, using_threads

Value = TypeVar("Value", covariant=True)


class Cache(Protocol):
    """Of JSON values. A checkpoint is one, and so is a scan's folder of points."""

    def load_value(self, name: str) -> Any: ...

    def save_value(self, name: str, plain: Any) -> None: ...


@dataclass(frozen=True)
class Call(Generic[Value]):
    """Of an importable ``function`` with an annotated return type. Its outcome is cached under the ``name``."""

    name: str
    function: Callable[..., Value]
    arguments: tuple[object, ...]
    seconds: float = 0.0


def digest(*values: object) -> str:
    """A name for these plain values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def _kind(function: Callable[..., object]) -> Any:
    return get_type_hints(function, include_extras=True)["return"]


def perform(function: Callable[..., object], arguments: Sequence[object]) -> Outcome:
    """On a worker or here, always on one thread, so that the digits do not depend on where it ran."""
    with limited_to(threads=1), using_threads(1):
        return {"value": as_plain(_kind(function), function(*arguments))}


def _refuse(call: Call[Any], reason: str) -> Any:
    raise InputError(f"{reason}. The same command goes on from what was finished.")


def cached_map(
    calls: Sequence[Call[Any]],
    cache: Cache,
    cluster: Cluster,
    progress: Progress,
    label: str,
    if_lost: Callable[[Call[Any], str], Any] = _refuse,
) -> list[Any]:
    """Each call's value. Those that are not cached are computed, the longest first.

    ``if_lost`` gives the value of a call that the cluster could not finish, from the reason.
    """
    known = {call.name: plain for call in calls if (plain := cache.load_value(call.name)) is not None}
    missing = list({call.name: call for call in calls if call.name not in known}.values())
    missing.sort(key=lambda call: -call.seconds)
    whole, spent = sum(call.seconds or 1 for call in missing), 0.0
    if missing:
        progress(f"{label}, 0 of {len(missing)} done")
    arrivals = cluster.outcomes(perform, [(call.function, call.arguments) for call in missing], progress)
    for count, (index, outcome) in enumerate(arrivals, 1):
        call = missing[index]
        known[call.name] = outcome["value"] if "value" in outcome else if_lost(call, outcome["error"])
        cache.save_value(call.name, known[call.name])
        spent += call.seconds or 1
        progress(f"{label}, {count} of {len(missing)} done", spent / whole)
    return [from_plain(_kind(call.function), known[call.name]) for call in calls]


class MemoryCache:
    """In front of another cache, which may keep nothing."""

    def __init__(self, behind: Cache) -> None:
        self._behind, self._values = behind, dict[str, Any]()

    def load_value(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._behind.load_value(name)
        return self._values[name]

    def save_value(self, name: str, plain: Any) -> None:
        self._values[name] = plain
        self._behind.save_value(name, plain)
