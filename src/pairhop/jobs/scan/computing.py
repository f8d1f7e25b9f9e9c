"""Computing the points that a folder lacks, and storing each as it arrives."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pairhop.cluster.calls import Cluster, Outcome
from pairhop.execution.tasks import Call, MemoryCache, cached_map
from pairhop.files import require_writable
from pairhop.jobs.scan.points import Point, PointStore, answer_point
from pairhop.linalg.arrays import GOLDEN
from pairhop.locks import locked
from pairhop.machine import core_count
from pairhop.progress import Progress
from pairhop.study.reading import unused_note

_SAMPLES = 8  # points whose time is estimated
_WORTH_STOPPING = 60.0  # seconds


@dataclass(frozen=True)
class Computed:
    """The outcome of every point, and how many were not stored already."""

    outcomes: list[Outcome]
    count: int
    notes: list[str]


@contextmanager
def holding(folder: Path, progress: Progress) -> Iterator[None]:
    """One job at a time in a folder."""
    require_writable(folder, f"out = {folder}")
    with locked(folder / ".lock", lambda: progress(f"waiting for the other job in {folder}")):
        yield


def _seconds(points: list[Point]) -> float:
    if len(points) <= _SAMPLES:
        return sum(point.seconds() for point in points)
    samples = [points[int(n * GOLDEN % 1 * len(points))] for n in range(_SAMPLES)]
    return _seconds(samples) * len(points) / _SAMPLES


def compute(points: list[Point], folder: Path, cluster: Cluster, progress: Progress) -> Computed:
    warned = set[str]()

    def warn_early(point: Point, outcome: Outcome) -> None:
        """Of unused settings, while a long scan can still be stopped."""
        if seconds > _WORTH_STOPPING and "result" in outcome:
            for note in set(unused_note(point.question, outcome["result"]["unused"])) - warned:
                warned.add(note)
                progress(note, lasting=True)

    store = PointStore(folder, points, warn_early)
    cache, notes = MemoryCache(store), list(cluster.notes)
    missing = [point for key, point in store.points.items() if cache.load_value(key) is None]
    if missing and (others := store.other_versions()):
        notes.append(
            f"The folder also holds points of pairhop {', '.join(sorted(others))}. They are kept, but not reused."
        )
    cluster.fit_to(len(missing))
    progress(f"{len(store.points) - len(missing)} points are stored and {len(missing)} are to be computed")
    seconds = _seconds(missing) / (min(cluster.workers, core_count()) if cluster.is_local else 1)
    if missing:
        progress.announce(seconds, "" if cluster.is_local else " on one worker")
    calls = [Call(point.key, answer_point, (point.question, point.source)) for point in points]
    outcomes = cached_map(calls, cache, cluster, progress, "points", lambda _, reason: {"error": reason})
    return Computed(outcomes, len(missing), list(dict.fromkeys(notes + store.notes)))
