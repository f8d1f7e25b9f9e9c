"""Reading a study file as editors really save it."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from pairhop.errors import InputError
from pairhop.study.decoding import decode

_LARGEST_FILE = 1_000_000
_TYPED = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "\u202f": " ", "\u200b": ""}
)
_ASSIGNMENT = re.compile(r"\s*(?P<key>[^=#\[\]\"']+?)\s*=\s*(?P<value>[^#]*?)\s*(#.*)?")


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _repaired(line: str) -> str:
    """The line with typographic quotes straightened, and quotes around what TOML wants quoted."""
    line = "" if line.startswith("```") else line.translate(_TYPED)
    found = _ASSIGNMENT.fullmatch(line)
    if _is_toml(line) or not found or not found["value"]:
        return line
    key, value = found["key"], found["value"]
    if value.startswith("[") and value.endswith("]") and not _is_toml(f"x = {value}") and "{" not in value:
        value = json.dumps([item.strip().strip("\"'") for item in value[1:-1].split(",") if item.strip()])
    elif value[0] not in "\"'[{" and not _is_toml(f"x = {value}"):
        value = json.dumps(value, ensure_ascii=False)
    return f"{key if _is_toml(f'{key} = 0') else json.dumps(key, ensure_ascii=False)} = {value}"


def read_tables(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The file's tables, and notes on how it was read."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the study file {path}: {error.strerror}. `pairhop init` writes one."
        ) from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is larger than 1 MB, the limit for a study file.")
    text, guessed = decode(content)
    notes = [guessed] if guessed else []
    lines = re.split(r"\r*\n|\r", text.lstrip("\ufeff").rstrip("\x1a\0"))
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n"), notes
        except RecursionError:
            raise InputError(f"{path} is nested too deeply to be a study file.") from None
        except tomllib.TOMLDecodeError as error:
            where = re.search(r"at line (\d+)", str(error))
            index = min(int(where[1]), len(lines)) - 1 if where else len(lines) - 1
            mended = _repaired(lines[index])
            if mended == lines[index]:
                advice = "Write `key = value` lines, each key once, under headings such as [model]."
                if guessed:
                    advice = f"Its encoding may be the cause. {guessed}"
                raise InputError(
                    f"{path} is not valid TOML: {error}. The line reads {lines[index][:80]!r}. {advice}"
                ) from None
            lines[index] = mended
