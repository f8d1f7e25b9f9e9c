"""Flags from the keys of a study. A value stays text until the study reads it, so both take the same spellings."""

import inspect
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, Any

import typer

from pairhop.cli.shared import Command
from pairhop.console import printable
from pairhop.questions.interface import DRIVE_FLAGS, LADDER_FLAGS, SOLVER_FLAGS
from pairhop.questions.keywords import keyword
from pairhop.questions.schema import StudyTables
from pairhop.study.keys import locate

_PANELS = {"Ladder": LADDER_FLAGS, "Drive": DRIVE_FLAGS, "Solver": SOLVER_FLAGS}


def parameter(name: str, annotation: Any, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _flag(name: str, question: str) -> inspect.Parameter:
    declared = keyword(name, question)
    spellings = [
        f"--{spelling.replace('_', '-')}" for spelling in (name, *declared.aliases) if spelling.isascii()
    ]
    panel = next((panel for panel, names in _PANELS.items() if name in names), "Options")
    # One that this command does not read is taken as from a study file, with a note.
    unread = not StudyTables.is_read_by(question, *locate(StudyTables, name, question))
    option = typer.Option(
        *spellings,
        help=declared.meaning,
        rich_help_panel=panel,
        metavar="VALUE",
        show_default=False,
        hidden=unread,
    )
    return parameter(name, Annotated[str | None, option])


def _list_or_text(value: str) -> object:
    """A list or a table may be written as in a study file."""
    if value.lstrip().startswith(("[", "{")):
        import tomllib

        with suppress(tomllib.TOMLDecodeError, RecursionError):
            return tomllib.loads(f"value = {value}")["value"]
    return value


def _assigned(given: dict[str, Any], assignments: list[str]) -> dict[str, Any]:
    given = dict(given)
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise typer.BadParameter(f"write KEY=VALUE, not {assignment!r}", param_hint="--set")
        key = key.strip().replace("-", "_")
        if given.get(key) not in (None, False, value):
            print(printable(f"Note: {key} is given twice, and {given[key]} had no effect."), file=sys.stderr)
        given[key] = _list_or_text(value)
    return given


def study_flags(
    names: Sequence[str], question: str = "", others: Sequence[inspect.Parameter] = ()
) -> Callable[[Command], Command]:
    """Give a command a flag for each of these keys, ``--set`` and ``others``. They arrive as its ``**settings``."""

    def decorate(command: Command) -> Command:
        def call(assignments: list[str] | None, **given: Any) -> None:
            command(**_assigned(given, assignments or []))

        fixed = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        any_key = typer.Option(
            "--set", metavar="KEY=VALUE", help="Any key of the study file. May be repeated."
        )
        flags = [_flag(name, question) for name in names]
        parameters = [*fixed, *others, *flags, parameter("assignments", Annotated[list[str] | None, any_key])]
        call.__dict__["__signature__"] = inspect.Signature(parameters)
        call.__annotations__ = {p.name: p.annotation for p in parameters}
        return call

    return decorate
