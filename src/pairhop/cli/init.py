import os
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from pairhop.errors import InputError
from pairhop.files import require_writable, write_bytes


def init(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("study.toml")) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already and was left alone. Name another file.")
    require_writable(path.parent, str(path))
    try:
        write_bytes(path, (files("pairhop.study") / "template.toml").read_bytes())
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror}.") from None
    print(f"Wrote {path}. Edit it, then give it to `pairhop run`.")
