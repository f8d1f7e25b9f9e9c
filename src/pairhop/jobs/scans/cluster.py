"""Computing the missing points, here or on a Dask cluster, and storing each as it arrives."""

import gc
import logging
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from pathlib import Path
from types import ModuleType
from typing import Any

from pairhop.errors import InputError
from pairhop.jobs.scans.points import Outcome, Point, PointStore, answer_point
from pairhop.machine import core_count
from pairhop.progress import Progress
from pairhop.studies.storage import require_writable
from pairhop.version import __version__

_LOOPBACK = "127.0.0.1:0"
# Each of these takes the interpreter lock from the computation many times a second.
_QUIET_WORKERS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",
}


@contextmanager
def _without_main_module() -> Iterator[None]:
    """Workers would import the user's script, and start its scan again if it has no main guard."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextmanager
def connected(scheduler: str | None, workers: int) -> Iterator[Any]:
    """A client of the given scheduler, or of a local cluster that listens on loopback only."""
    import dask.config
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if local := not scheduler:
            stack.enter_context(dask.config.set(_QUIET_WORKERS))
            stack.enter_context(_without_main_module())
            # Dask's status pages listen on every interface unless they are given an address.
            pages = {"dashboard": False, "dashboard_address": _LOOPBACK}
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                dashboard_address=_LOOPBACK,
                worker_dashboard_address=_LOOPBACK,
                scheduler_kwargs=pages,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = Client(scheduler, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler = {scheduler} cannot be reached ({error}). "
                "Check the address, or drop it to use this machine."
            ) from None
        stack.enter_context(closing(client))
        if local:
            client.run(gc.set_threshold, 100_000)  # as the command does for itself
        yield client


def _on_cluster(
    points: list[Point], scheduler: str | None, workers: int, progress: Progress
) -> Iterator[tuple[Point, Outcome]]:
    from distributed import as_completed

    with connected(scheduler, workers) as client:
        if not client.nthreads():
            progress("waiting for the cluster's workers")
        # Priorities keep the order of the grid, so that a worker meets neighbouring points.
        futures = {
            client.submit(
                answer_point, point.question, point.study.source, __version__, pure=False, priority=-index
            ): point
            for index, point in enumerate(points)
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = {"error": f"The cluster lost this point: {type(error).__name__}: {error}"}
            yield futures.pop(future), outcome


@contextmanager
def holding(folder: Path, progress: Progress) -> Iterator[None]:
    """One job at a time in a folder. The system frees the lock of a killed process."""
    from filelock import FileLock, Timeout

    require_writable(folder, f"out = {folder}")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress(f"waiting for the other job in {folder}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def compute(
    points: list[Point], folder: Path, scheduler: str | None, workers: int | None, progress: Progress
) -> tuple[list[Outcome], int]:
    """The outcome of every point, and how many had to be computed. One worker needs no cluster."""
    if workers is not None and not 1 <= workers <= 4 * core_count():
        raise InputError(
            f"workers = {workers} is outside 1 to {4 * core_count()}, the limit on this machine."
        )
    store = PointStore(folder)
    known = {point.key: outcome for point in points if (outcome := store.load(point))}
    missing = list({point.key: point for point in points if point.key not in known}.values())
    count = min(workers or core_count(), len(missing))
    if missing and (scheduler or count > 1):
        arrivals = _on_cluster(missing, scheduler, count, progress)
    else:
        arrivals = (
            (point, answer_point(point.question, point.study.source, __version__)) for point in missing
        )
    moments = deque([time.monotonic()], maxlen=12)  # the recent pace: points differ in cost
    progress(f"{len(known)} points are stored and {len(missing)} are to be computed")
    for done, (point, outcome) in enumerate(arrivals, 1):
        store.save(point, outcome)
        known[point.key] = outcome
        moments.append(time.monotonic())
        left = timedelta(
            seconds=round((moments[-1] - moments[0]) / (len(moments) - 1) * (len(missing) - done))
        )
        progress(f"{done} of {len(missing)} points done, about {left} left")
    return [known[point.key] for point in points], len(missing)
