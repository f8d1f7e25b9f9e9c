"""The threads and the memory of one computation."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from pairhop.errors import InputError
from pairhop.machine import core_count, memory_bytes

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")
_WIDE = 400  # on narrower matrices BLAS's threads only wait for each other, and for long on a busy machine
_threads: ContextVar[int] = ContextVar("threads", default=1)
_share: ContextVar[tuple[int | None, int | None]] = ContextVar("share", default=(None, None))


@contextmanager
def limited_to(*, threads: int, memory: int | None = None) -> Iterator[None]:
    """One worker's share of a machine that has others."""
    token = _share.set((threads, memory or _share.get()[1]))
    try:
        yield
    finally:
        _share.reset(token)


def is_worker() -> bool:
    """Whether this computation has only a share of the machine, and so must start no workers of its own."""
    return _share.get()[0] is not None


def require_memory(needed: int | float, what: str, cure: str) -> None:
    """Refuse work that needs more than 80 % of the memory, or of a worker's share."""
    whole, share = memory_bytes(), _share.get()[1] or math.inf
    available = 0.8 * min(whole, share)
    if needed > available:
        size = f"about {needed / 10**9:.3g} GB" if needed < 10**30 else "an astronomical amount"
        if share < whole:
            cure += " That is one worker's share: fewer workers would each have more."
        raise InputError(f"{what} needs {size} of memory, and {available / 1e9:.3g} GB can be used. {cure}")


def thread_count() -> int:
    return _threads.get()


@cache
def _blas() -> Any:
    """Finding the libraries takes longer than a short step of an evolution."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def using_threads(threads: int | None, *, dense: int = 0) -> Iterator[None]:
    """Give our kernels this many threads (default: all cores). BLAS gets them only for ``dense`` matrices this wide."""
    token = _threads.set(min(threads or core_count(), _share.get()[0] or core_count()))
    try:
        with _blas().limit(limits=thread_count() if dense >= _WIDE else 1):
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
    if thread_count() == 1 or len(items) <= 1 or not worthwhile:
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


def side_by_side(
    first: Callable[[], Outcome], second: Callable[[], Other], *, worthwhile: bool = True
) -> tuple[Outcome, Other]:
    both: list[Callable[[], Any]] = [first, second]
    one, other = in_parallel(lambda work: work(), both, worthwhile=worthwhile)
    return one, other
