"""Results as JSON files (docs/formats.md)."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from pairhop.errors import InputError
from pairhop.execution.migrations import JSON_FORMAT, migrated
from pairhop.files import write_text
from pairhop.questions.record import Record
from pairhop.version import __version__

Stored = TypeVar("Stored", bound=Record)


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"pairhop": __version__, "python": platform.python_version(), **libraries}


def json_text(kind: str, content: dict[str, Any]) -> str:
    return json.dumps({"format": JSON_FORMAT, "kind": kind, **content}, indent=1, ensure_ascii=False) + "\n"


def write_json(path: Path, kind: str, content: dict[str, Any]) -> None:
    """For unfinished work, under a name that pairhop chose from a digest. Results go through an ``Output``."""
    write_text(path, json_text(kind, content))


def read_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    if not isinstance(content, dict) or content.get("kind") != kind:
        raise InputError(f"{path} is not a pairhop {kind} file.")
    if content.get("format") not in range(1, JSON_FORMAT + 1):
        raise InputError(
            f"{path} has format {content.get('format')!r}, and this pairhop reads up to {JSON_FORMAT}. Upgrade pairhop."
        )
    try:
        return migrated(content)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error!r}.") from None


def from_dict(kind: type[Stored], content: object, path: Path) -> Stored:
    try:
        return TypeAdapter(kind).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path} is damaged at {'.'.join(map(str, first['loc']))}: {first['msg']}."
        ) from None
