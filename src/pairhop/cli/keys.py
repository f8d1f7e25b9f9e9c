import sys
from itertools import groupby
from typing import Annotated

import typer

from pairhop.cli.main import COMMANDS
from pairhop.cli.shipped import shipped
from pairhop.errors import InputError


def _read_by(command: str) -> str:
    from pairhop.questions.schema import StudyTables
    from pairhop.study.keys import places_read_by, sections_of

    if command not in (known := [name for name in COMMANDS if name not in ("init", "keys", "paper")]):
        raise InputError(f"{command!r} is no command that reads a study. Choose from: {', '.join(known)}.")
    lines = [f"# The keys that `{command}` reads"]
    for section, places in groupby(places_read_by(StudyTables, command), key=lambda place: place[0]):
        fields = (sections_of(StudyTables)[section] if section else StudyTables).model_fields
        lines += ["", f"## [{section}]" if section else "At the top of the file:", ""]
        lines += [f"- `{key}`: {fields[key].description}" for _, key in places]
    return "\n".join([*lines, ""])


def keys(
    command: Annotated[
        str | None, typer.Argument(help="List only the keys that this command reads.", show_default=False)
    ] = None,
) -> None:
    text = _read_by(command) if command else shipped("docs/study-file.md").read_text(encoding="utf-8")
    if not sys.stdout.isatty():
        print(text, end="")
        return
    from rich.console import Console
    from rich.markdown import Markdown

    Console().print(Markdown(text))
