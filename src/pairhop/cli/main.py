"""The ``pairhop`` command. Exit status: 0 done, 2 bad input, 3 finished without converging."""

import gc
import io
import os
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from pairhop.cli.shared import BAD_INPUT
from pairhop.console import SPELLED_OUT, printable
from pairhop.errors import InputError, NotSavedWarning
from pairhop.version import __version__

COMMANDS = (
    "run",
    "init",
    "effective",
    "gap",
    "spectrum",
    "evolve",
    "edges",
    "kitaev",
    "flow",
    "prepare",
    "detect",
    "plan",
    "scan",
    "paper",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"pairhop.cli.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pairhop {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Majorana zero modes in driven fermionic ladders: from a pulse sequence to a verdict."""


def main() -> None:
    # Our kernels bring their own threads; idle BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELLED_OUT)
    # Imports and plans make many objects and little garbage: collecting as often as usual costs a tenth of a run.
    gc.set_threshold(100_000)
    warnings.simplefilter("ignore", NotSavedWarning)  # it is among the notes
    try:
        app(prog_name="pairhop")
    except (InputError, OSError) as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        gc.freeze()
