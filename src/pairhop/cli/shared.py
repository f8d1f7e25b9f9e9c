"""What the commands share: their flags, progress display, printing and exit status."""

import inspect
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pairhop.console import printable
from pairhop.progress import Notice, Progress

if TYPE_CHECKING:
    from pairhop.studies.checkpoints import PathLike
    from pairhop.studies.result import Result

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130
StudyFile = Annotated[
    Path | None, typer.Argument(help="A study file. Flags win over it.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
CheckpointFile = Annotated[
    Path | None,
    typer.Option(
        help="Keep the work in this HDF5 file, and resume from it. Default: a file in your cache, until done.",
        show_default=False,
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler. Default: this machine.")
]
Workers = Annotated[int | None, typer.Option(help="Local worker processes. Default: one a core.")]
Command = Callable[..., None]

# Every value stays text until the study reads it, so flags and files accept the same spellings.
_FLAGS = {
    "Ladder": {
        "interaction": "U₀ between neighbours on a leg. Default -1.5.",
        "pair_hopping": "W. Selects the pair-hopping ladder.",
        "hopping": 'τ. Default 1. With a unit ("100 Hz") everything is in lab units.',
        "filling": "ν = N / 2L. Default 1/3.",
        "rungs": "L, for finite ladders.",
        "particles": "N, in place of the filling.",
        "boundary": "open or periodic.",
    },
    "Drive": {
        "drive": "pulses, four-pulse, balanced, echo, pure-pair-hopping, continuous or none.",
        "alpha": "α, the share of the period before the first pulse. Default 1/2.",
        "eta": "η, the pulse angle. Default pi/2.",
        "period": "T. Default 0.2.",
        "pulse_width": "A fraction of the period; H₀ stays on. Default 0.",
        "order": "Highest power of T in H_eff, 0 to 4. Default 0.",
    },
    "Solver": {
        "bond_dim": "This one χ, in place of an automatic series.",
        "threads": "Default: all cores.",
        "seed": "Default 0.",
    },
}


def _option(name: str, text: str, panel: str) -> inspect.Parameter:
    option = typer.Option(help=text, rich_help_panel=panel, metavar="VALUE", show_default=False)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


def study_flags(only: tuple[str, ...] | None = None, **own: str) -> Callable[[Command], Command]:
    """Give a command the shared flags, or ``only`` these, and its ``own``. They arrive as its ``**settings``."""

    def decorate(command: Command) -> Command:
        def call(assignments: list[str] | None, **given: Any) -> None:
            for assignment in assignments or []:
                key, equals, value = assignment.partition("=")
                if not equals:
                    raise typer.BadParameter(f"write KEY=VALUE, not {assignment!r}", param_hint="--set")
                key = key.strip().replace("-", "_")
                if given.get(key) not in (None, False, value):
                    print(
                        printable(f"Note: {key} is given twice, and {given[key]} had no effect."),
                        file=sys.stderr,
                    )
                given[key] = value
            command(**given)

        fixed = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        flags = [
            _option(name, text, panel)
            for panel, group in {"Options": own, **_FLAGS}.items()
            for name, text in group.items()
            if only is None or name in (*only, *own)
        ]
        any_key = typer.Option(
            "--set", metavar="KEY=VALUE", help="Any key of the study file. May be repeated."
        )
        extra = inspect.Parameter(
            "assignments",
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[list[str] | None, any_key],
        )
        parameters = [*fixed, *flags, extra]
        call.__dict__["__signature__"] = inspect.Signature(parameters)
        call.__annotations__ = {p.name: p.annotation for p in parameters}
        call.__name__, call.__doc__ = command.__name__, command.__doc__
        return call

    return decorate


@contextmanager
def showing_progress() -> Iterator[Progress]:
    try:
        with _display() as progress:
            yield progress
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from what was finished.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _display() -> Iterator[Progress]:
    """On standard error: a live line on a terminal, and otherwise a line for each new stage."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("starting (the first run compiles its kernels)") as status:

            def show(message: str) -> None:
                (status.console.print if isinstance(message, Notice) else status.update)(
                    Text(printable(message))
                )

            yield show
        return
    stage = ""

    def log(message: str) -> None:
        nonlocal stage
        if message.split(",")[0] != stage:
            stage = message.split(",")[0]
            with suppress(OSError):  # a log on a full disk
                print(printable(message), file=sys.stderr, flush=True)

    yield log


def resuming(checkpoint: Path | None) -> "PathLike":
    """The file that the user named, or else one that lasts until the work is done."""
    from pairhop.studies.asking import UnfinishedWork

    return checkpoint or UnfinishedWork()


def say_written(result: "Result", what: str) -> None:
    from pairhop.studies.storage import all_saved

    if all_saved(result.notes):
        print(printable(f"Wrote {what}"), file=sys.stderr)


def answer(result: "Result", as_json: bool, export: str | None = None) -> None:
    """Print the result. Beside JSON or an ``export``, which other programs read, notes go to standard error."""
    export = json.dumps(result.to_dict()) if as_json else export
    print(export or printable(str(result)))
    if export:
        for note in result.notes:
            print(printable(f"Note: {note}"), file=sys.stderr)
    from pairhop.studies.storage import all_saved

    if not all_saved(result.notes):
        raise typer.Exit(BAD_INPUT)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
