from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from pairhop.errors import InputError


def init(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("study.toml")) -> None:
    """Write a commented study file to start from."""
    try:
        with path.open("xb") as file:
            file.write((files("pairhop.studies") / "template.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{path} exists already and was left alone. Name another file.") from None
    print(f"Wrote {path}. Edit it, then give it to `pairhop run`.")
