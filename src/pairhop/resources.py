"""The machine's cores and memory, and how many of them a computation may use."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

from pairhop.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_threads: ContextVar[int] = ContextVar("threads", default=1)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_bytes() -> int:
    """Physical memory, or the container's limit if that is lower; 8 GB where neither can be read."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=8 * 10**9)


def require_memory(needed: int | float, what: str, cure: str) -> None:
    """Refuse work that needs more than 80 % of the memory."""
    available = 0.8 * memory_bytes()
    if needed > available:
        size = f"about {needed / 10**9:.3g} GB" if needed < 10**30 else "an astronomical amount"
        raise InputError(f"{what} needs {size} of memory, and {available / 1e9:.3g} GB can be used. {cure}")


def thread_count() -> int:
    return _threads.get()


@contextmanager
def using_threads(threads: int | None, *, dense: bool = False) -> Iterator[None]:
    """Give our kernels this many threads (default: all cores). BLAS gets them only for ``dense`` work."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    token = _threads.set(min(threads or core_count(), core_count()))
    try:
        with threadpool_limits(thread_count() if dense else 1):
            yield
    finally:
        _threads.reset(token)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child does not inherit its parent's threads."""
    return ThreadPoolExecutor(core_count())


def in_parallel(
    work: Callable[[Item], Outcome], items: Sequence[Item], *, worthwhile: bool = True
) -> list[Outcome]:
    """Each thread takes the next free item. That pays only for work that releases the interpreter lock."""
    if thread_count() == 1 or len(items) == 1 or not worthwhile:
        return [work(item) for item in items]
    waiting, outcomes = deque(enumerate(items)), {}

    def drain() -> None:
        while True:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            outcomes[index] = work(item)

    others = [_pool(os.getpid()).submit(drain) for _ in range(min(thread_count(), len(items)) - 1)]
    token = _threads.set(1)  # like the pool's threads, this one must not share its item out again
    try:
        drain()
    finally:
        waiting.clear()
        _threads.reset(token)
    for future in others:
        future.result()
    return [outcomes[index] for index in range(len(items))]
