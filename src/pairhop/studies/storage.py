"""Results on disk: results.json, format 1. Files are replaced atomically."""

import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from pairhop.errors import InputError
from pairhop.studies.result import Result
from pairhop.version import __version__

FORMAT = 1
Stored = TypeVar("Stored", bound=Result)


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"pairhop": __version__, "python": platform.python_version(), **libraries}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the file's place once it is completely on disk, and never before."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def require_writable(folder: Path, setting: str) -> None:
    """Refuse, before any work is done, a folder that cannot be written or made."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{setting} cannot be written: {existing} is not a writable folder.")


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_json(path: Path, kind: str, content: dict[str, Any]) -> None:
    write_text(
        path, json.dumps({"format": FORMAT, "kind": kind, **content}, indent=1, ensure_ascii=False) + "\n"
    )


def read_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    if not isinstance(content, dict) or content.get("kind") != kind:
        raise InputError(f"{path} is not a pairhop {kind} file.")
    if content.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {content.get('format')}, and this pairhop reads {FORMAT}. Upgrade pairhop."
        )
    return content


def from_dict(kind: type[Stored], content: object, path: Path) -> Stored:
    try:
        return TypeAdapter(kind).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path} is damaged at {'.'.join(map(str, first['loc']))}: {first['msg']}."
        ) from None
