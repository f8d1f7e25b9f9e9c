"""Calls of a function on a Dask cluster: someone else's, or our own on this machine or under SLURM."""

import pickle
import pkgutil
import platform
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any, Self
from uuid import uuid4

from pairhop.cluster.local_workers import LocalWorkers, local_workers
from pairhop.cluster.scheduler import security
from pairhop.cluster.slurm import Slurm, overruled_settings
from pairhop.cluster.slurm_jobs import JobsEnded, SlurmJobs, require_slurm, slurm_jobs
from pairhop.errors import InputError
from pairhop.machine import core_count, memory_bytes
from pairhop.processes import cleaning_up_before_termination
from pairhop.progress import Progress
from pairhop.version import __version__

Outcome = dict[str, Any]  # with an "error" if the call was lost
_TICK = 0.5  # seconds between looks at our workers
_TRIES = 3  # a call is given up when so many workers have died while they ran it
_LOSSES = 30  # or while it waited on them, as when none lives long enough to begin any work


@contextmanager
def connected(
    scheduler: str | None, workers: int, slurm: Slurm | None = None
) -> Iterator[tuple[Any, LocalWorkers | SlurmJobs | None]]:
    """A client of the given scheduler; or of our own, with its ``slurm`` jobs or local ``workers``."""
    from distributed import Client

    with ExitStack() as stack:
        ours: LocalWorkers | SlurmJobs | None = None
        if scheduler:
            try:
                client = Client(scheduler, timeout=5, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"scheduler = {scheduler} cannot be reached ({error}). "
                    "Check the address, or drop it to use this machine."
                ) from None
        else:
            stack.enter_context(cleaning_up_before_termination())
            ours = (
                stack.enter_context(slurm_jobs(slurm))
                if slurm
                else stack.enter_context(local_workers(workers))
            )
            client = Client(ours.access.address, security=security(ours.access.key), set_as_default=False)
        yield stack.enter_context(closing(client)), ours


def _require_this_version(worker: str, found: object) -> None:
    if found != __version__:
        has = f"has pairhop {found}" if isinstance(found, str) else f"cannot import pairhop ({found})"
        raise InputError(
            f"The worker {worker} {has}, and this is pairhop {__version__}. Install the same version on every worker."
        )


def _check_workers(client: Any) -> None:
    """With a function of Python's own, which a worker can run whatever it has installed."""
    for worker, found in client.run(pkgutil.resolve_name, "pairhop:__version__", on_error="return").items():
        _require_this_version(worker, found)
    ours = platform.python_version_tuple()[:2]
    for worker, theirs in client.run(platform.python_version_tuple).items():
        if tuple(theirs[:2]) != ours:
            raise InputError(
                f"The worker {worker} has Python {'.'.join(theirs[:2])}, and Dask needs this one's, {'.'.join(ours)}."
            )


def _portable_task() -> Callable[..., Outcome]:
    """A nested function travels as code, not as a name in pairhop.

    So the scheduler needs no pairhop, and a worker that joins later without it can say so.
    """

    def answer(function, arguments, memory, version, topic):  # type: ignore[no-untyped-def]
        from distributed import get_worker, sync

        worker = get_worker()
        # Worker.log_event would send it later, and a dying worker never would.
        sync(worker.loop, worker.scheduler.log_event, topic=topic, msg="begun")
        try:
            if (theirs := pkgutil.resolve_name("pairhop:__version__")) != version:
                return {"unfit": (worker.address, theirs)}
            from pairhop.resources import limited_to

            work = pkgutil.resolve_name(function)
        except ImportError as error:
            return {"unfit": (worker.address, ImportError(str(error)))}
        share = (worker.memory_manager.memory_limit or 0) // worker.state.nthreads
        with limited_to(threads=1, memory=memory or share or None):
            outcome = work(*pickle.loads(arguments))
        sync(worker.loop, worker.scheduler.log_event, topic=topic, msg="ended")
        return outcome

    return answer


def _workers_killed(client: Any, topic: str) -> int:
    """How many died inside this call. Dask's own count blames every call that was waiting on such a worker too."""
    events = [event for _, event in client.get_events(topic)]
    return events.count("begun") - events.count("ended")


def require_workers(workers: int | None) -> None:
    if workers is not None and not 1 <= workers <= 4 * core_count():
        raise InputError(
            f"workers = {workers} is outside 1 to {4 * core_count()}, the limit on this machine."
        )


class Cluster:
    """That of a ``scheduler``, or ``slurm`` jobs, or so many local ``workers``: by default one a core.

    It starts with its first work, and ends on leaving.
    """

    def __init__(self, scheduler: str | None, workers: int | None, slurm: Slurm | None = None) -> None:
        require_workers(workers)
        if slurm and scheduler:
            raise InputError("slurm starts a scheduler of its own. Drop it, or the scheduler.")
        if slurm:
            require_slurm()
        self.scheduler, self.slurm, self._stack = scheduler, slurm, ExitStack()
        self.workers = self._most_workers = workers or core_count()
        self._overruled = overruled_settings() if slurm else []
        self.notes = list(self._overruled)
        if workers and (scheduler or slurm):
            self.notes.append(
                f"workers had no effect, since {'the scheduler' if scheduler else 'SLURM'} brings its own."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *reason: Any) -> None:
        self._stack.__exit__(*reason)

    @property
    def is_remote(self) -> bool:
        """One worker is this process."""
        return not self.is_local or self.workers > 1

    @property
    def is_local(self) -> bool:
        return not (self.scheduler or self.slurm)

    def fit_to(self, calls: int) -> None:
        """Before it has started: no more local workers than there is work for."""
        if "_connection" not in vars(self) and calls:
            self.workers = min(self._most_workers, calls)

    @cached_property
    def _connection(self) -> tuple[Any, LocalWorkers | SlurmJobs | None]:
        """The client, and the workers if they are ours."""
        client, ours = self._stack.enter_context(connected(self.scheduler, self.workers, self.slurm))
        if not ours:
            _check_workers(client)
        return client, ours

    def outcomes(
        self, function: Callable[..., Outcome], calls: Sequence[Sequence[object]], progress: Progress
    ) -> Iterator[tuple[int, Outcome]]:
        """Each call's number and outcome, as they arrive. The function must be importable."""
        if not self.is_remote or not calls:
            yield from ((index, function(*arguments)) for index, arguments in enumerate(calls))
            return
        from distributed import KilledWorker

        client, ours = self._connection
        while self._overruled:  # now, while the jobs can still be stopped
            progress(self._overruled.pop(0), lasting=True)
        if not self.is_local and not client.nthreads():
            progress("waiting for the cluster's workers", lasting=True)
        answer, memory = _portable_task(), memory_bytes() // self.workers if self.is_local else None
        finished: SimpleQueue[Any] = SimpleQueue()
        waiting, losses = dict[Any, int](), Counter[int]()
        name, topic = f"{function.__module__}:{function.__name__}", f"pairhop-{uuid4().hex}"

        def submit(index: int) -> None:
            # As bytes they pass a scheduler that has no pairhop.
            arguments = name, pickle.dumps(calls[index]), memory, __version__, f"{topic}-{index}"
            # Priorities keep the order of the calls, so that a worker meets neighbouring ones.
            future = client.submit(answer, *arguments, pure=False, priority=-index)
            future.add_done_callback(finished.put)
            waiting[future] = index

        for index in range(len(calls)):
            submit(index)
        while waiting:
            try:
                if ours:
                    ours.keep_alive()
            except JobsEnded as reason:
                yield from ((index, {"error": str(reason)}) for index in waiting.values())
                return
            try:
                future = finished.get(timeout=_TICK)
                # A finished point can go down with its worker, and then needs another to compute it again.
                outcome = future.result(timeout=10 * _TICK if ours else None)
            except Empty:
                continue
            except TimeoutError:
                finished.put(future)
                continue
            except KilledWorker:
                index = waiting[future]
                losses[index] += 1
                if _workers_killed(client, f"{topic}-{index}") < _TRIES and losses[index] < _LOSSES:
                    submit(waiting.pop(future))
                    continue
                limits = "job_memory or walltime" if self.slurm else "memory"
                outcome = {"error": f"The workers kept dying during this work, perhaps for lack of {limits}"}
            except Exception as error:
                outcome = {"error": f"The cluster lost this work: {type(error).__name__}: {error}"}
            if "unfit" in outcome:
                _require_this_version(*outcome["unfit"])
            # Jobs that are too short for every point must not use up an allocation, one point after another.
            if ours and (self.is_local or future.status == "finished"):
                ours.deaths = 0
            yield waiting.pop(future), outcome
