"""Progress on standard error: a bar on a terminal or in a notebook, and otherwise a line for each new stage."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from pairhop.console import for_stdout, printable
from pairhop.progress import Listener, Progress, ProgressEvent, silent

ProgressLike = bool | Listener | None


@contextmanager
def _bar() -> Iterator[Listener]:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.table import Table as Row
    from rich.text import Text

    spinner = Spinner("dots", "starting (the first run compiles its kernels)")
    with Live(spinner, console=Console(stderr=True), transient=True, refresh_per_second=4) as live:

        def show(event: ProgressEvent) -> None:
            if event.lasting:
                live.console.print(Text(printable(event)))
                return
            spinner.update(text=Text(printable(event)))
            left = (
                "" if event.seconds_left is None else f"{timedelta(seconds=round(event.seconds_left))} left"
            )
            row = Row.grid(padding=(0, 2))
            bar = ProgressBar(1.0, event.fraction, width=24)
            row.add_row(bar, f"{event.fraction:.0%}", left, Text(str(event.estimate or "")))
            live.update(Group(spinner, row))

        yield show


def _log() -> Listener:
    stage = ""

    def log(event: ProgressEvent) -> None:
        nonlocal stage
        if event.stage != stage:
            stage = event.stage
            line = f"{event} [{event.estimate}]" if event.estimate and not event.lasting else event
            with suppress(OSError):  # a log on a full disk
                print(for_stdout(printable(line)), file=sys.stderr, flush=True)

    return log


@contextmanager
def reporting(progress: ProgressLike) -> Iterator[Progress]:
    """From what a user passes as ``progress``: True to show it, or a function to call."""
    if isinstance(progress, Progress):  # a part of some larger work
        yield progress
    elif callable(progress):
        yield Progress.to(progress)
    elif not progress:
        yield silent
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        with _bar() as listener:
            yield Progress.to(listener)
    else:
        yield Progress.to(_log())
