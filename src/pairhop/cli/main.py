"""The ``pairhop`` command. Exit status: 0 done, 2 bad input, 3 finished without converging."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Container
from importlib import import_module
from typing import Annotated, Any, cast

import typer
from typer.core import TyperCommand, TyperGroup

from pairhop.console import SPELLED_OUT, printable
from pairhop.errors import BAD_INPUT, InputError, NotSavedWarning
from pairhop.questions.catalogue import QUESTIONS
from pairhop.version import __version__

_JOBS = {
    "run": "From a study to a verdict, with a folder of results and a report. An interrupted run resumes.",
    "init": "Write a commented study file, or an example, to start from.",
    "keys": "List the keys of a study file, or those that one command reads.",
    "calibrate": "Fit a measured Rabi, Ramsey or plaquette oscillation, and write its coupling into a study.",
    "replay": "Simulate a file of waveforms, and say what the microscope will see.",
    "analyze": "Which claim do these snapshots support: pair hopping, string order, or zero modes?",
    "scan": "Any question over a grid of parameters, on this machine or a Dask cluster.",
    "paper": "Compute and draw every figure of arXiv:2412.14886. An interrupted run resumes.",
}
COMMANDS = QUESTIONS | _JOBS
_BY_TASK = {
    "Start here": ("init", "run", "keys"),
    "The drive": ("effective", "evolve", "heating", "design"),
    "The phase and its edge modes": (
        "gap",
        "edges",
        "protection",
        "spectrum",
        "thermal",
        "braid",
        "flow",
        "kitaev",
    ),
    "Before the experiment": ("lattice", "plan", "prepare", "detect", "replay"),
    "Your data": ("calibrate", "analyze"),
    "Many points at once": ("scan", "paper"),
}


class _PlainSwitches:
    """Typer would show a switch with the type <bool>, as if it took a value."""

    def get_params(self, ctx: Any) -> Any:
        found = super().get_params(ctx)  # type: ignore[misc]
        for option in found:
            if getattr(option, "is_flag", False):
                option.metavar = ""
        return found


class _Command(_PlainSwitches, TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # the class of an unknown option depends on Typer's version
            known = {name for option in self.get_params(ctx) for name in option.opts}
            if "--set" in known and getattr(error, "option_name", "--set") not in known:
                vars(error)["message"] += " (a key that has no flag is given as --set KEY=VALUE)"
            raise


class _Group(_PlainSwitches, TyperGroup):
    pass


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pairhop {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Majorana zero modes in driven fermionic ladders: from a pulse sequence to a verdict."""


def _command(name: str) -> Callable[..., None]:
    if name in QUESTIONS:
        return cast(Callable[..., None], import_module("pairhop.cli.question").command_for(name))
    return cast(Callable[..., None], getattr(import_module(f"pairhop.cli.{name}"), name))


def application(wanted: Container[str]) -> typer.Typer:
    """Only the commands that are ``wanted`` are loaded. The others are merely listed, which keeps the start quick."""
    app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_overview)
    tasks = {name: task for task, names in _BY_TASK.items() for name in names}
    for name in tasks | COMMANDS:
        register = app.command(name, cls=_Command, help=COMMANDS[name], rich_help_panel=tasks.get(name))
        register(_command(name) if name in wanted else lambda: None)
    return app


def main() -> None:
    # Our kernels bring their own threads; idle BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for them reads every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELLED_OUT)
    # Imports and plans make many objects and little garbage: collecting as often as usual costs a tenth of a run.
    gc.set_threshold(500_000)
    warnings.simplefilter("ignore", NotSavedWarning)  # it is among the notes
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        application([word for word in sys.argv[1:] if word in COMMANDS][:1])(prog_name="pairhop")
    except (InputError, OSError) as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        gc.freeze()
