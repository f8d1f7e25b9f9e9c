"""The one driver of time evolution, and an evolution that is measured on its way and can be resumed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from pairhop.algorithms.evolution.integrators import Evolved, Integrator, integrator_for
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.evolution.spans import Span
from pairhop.algorithms.store import Store, as_plain, from_plain
from pairhop.progress import Progress, silent
from pairhop.wavefunctions.interface import Wavefunction
from pairhop.wavefunctions.saved import Saved

Row = TypeVar("Row")
Jumps = Callable[
    [Integrator, Evolved, Span], Evolved
]  # takes a state through a span, with the jumps within it


def time_evolve(
    start: Evolved, spans: Iterable[Span], integrator: Integrator, jumps: Jumps | None = None
) -> Iterator[Evolved]:
    """The state after each of the spans. With ``jumps`` it is one quantum trajectory."""
    now = start
    for span in spans:
        if span.start != span.stop:
            now = jumps(integrator, now, span) if jumps else integrator(now, span)
        yield now


def final_state(
    start: Evolved,
    spans: Sequence[Span],
    integrator: Integrator,
    progress: Progress = silent,
    jumps: Jumps | None = None,
) -> Evolved:
    now, name = start, integrator.options.label("evolving")
    for done, now in enumerate(time_evolve(start, spans, integrator, jumps), 1):  # noqa: B007
        progress(f"{name}, {done / len(spans):.0%}", done / len(spans))
    return now


@dataclass(frozen=True)
class Recording(Generic[Row]):
    """The ``rows`` that were measured, through so many ``spans``. That is too few if χ was too small."""

    rows: list[Row]
    spans: int
    discarded: float
    diagnostics: list[str]


def _packed(states: Sequence[Evolved], **record: Any) -> Saved:
    parts = [now.state.saved() for now in states]
    vectors = [part.vector for part in parts if part.vector is not None]
    record["states"] = [[now.discarded, now.failed] for now in states]
    return Saved(
        [t for part in parts for t in part.tensors], record, np.concatenate(vectors) if vectors else None
    )


def _unpacked(starts: Sequence[Wavefunction], saved: Saved) -> list[Evolved]:
    each, found = len(saved.tensors) // len(starts), []
    for n, (start, known) in enumerate(zip(starts, saved.record["states"], strict=True)):
        vector = None if saved.vector is None else np.split(saved.vector, len(starts))[n]
        found.append(
            Evolved(start.restored(Saved(saved.tensors[n * each : (n + 1) * each], {}, vector)), *known)
        )
    return found


def record_evolution(
    schedules: Sequence[tuple[Wavefunction, Callable[[int], Span]]],
    count: int,
    measure: Callable[[int, list[Evolved]], Row | None],
    kind: Any,
    options: EvolutionOptions,
    progress: Progress,
    store: Store,
    name: str,
) -> Recording[Row]:
    """Evolve states side by side, each from its start through its spans number 0 to ``count`` − 1.

    ``measure`` gets how many spans lie behind and the states, and returns a row of this ``kind`` or None.
    """
    name, integrator, starts = options.label(name), integrator_for(options), [start for start, _ in schedules]

    def compute() -> Recording[Row]:
        if saved := store.current(name):
            states, done = _unpacked(starts, saved), saved.record["spans"]
            rows = from_plain(list[kind], saved.record["rows"])
        else:
            states, done = list(map(Evolved, starts)), 0
            rows = [] if (first := measure(0, states)) is None else [first]
        runs = [
            time_evolve(now, map(spans, range(done, count)), integrator)
            for now, (_, spans) in zip(states, schedules, strict=True)
        ]

        def unfinished() -> Saved:
            return _packed(states, spans=done, rows=as_plain(list[kind], rows))

        for states in map(list, zip(*runs, strict=True)):
            if max(now.discarded for now in states) > options.max_discarded:
                break
            done += 1
            if (row := measure(done, states)) is not None:
                rows.append(row)
            store.offer(name, unfinished)
            progress(f"{name}, {done / count:.0%}", done / count)
        failures = [diagnostic for now in states for diagnostic in now.diagnostics]
        return Recording(rows, done, max(now.discarded for now in states), failures[:1])

    return store.remembered(name, Recording[kind], compute)
