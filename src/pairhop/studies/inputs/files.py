"""Reading a study file as editors really save it."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from pairhop.errors import InputError

_LARGEST_FILE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPED = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "\u202f": " ", "\u200b": ""}
)
_ASSIGNMENT = re.compile(r"\s*(?P<key>[^=#\[\]\"']+?)\s*=\s*(?P<value>[^#]*?)\s*(#.*)?")


def _decode(content: bytes, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:200].rstrip(b"\0"):
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        notes.append("The study file is not UTF-8 and was read as Windows-1252. Check any accented text.")
        # What is valid UTF-8 stays so: one stray byte must not garble a minus sign elsewhere.
        escaped = content.decode("utf-8-sig", errors="surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), escaped
        )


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
    notes: list[str] = []
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the study file {path}: {error.strerror}. `pairhop init` writes one."
        ) from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is larger than 1 MB, the limit for a study file.")
    lines = re.split(r"\r*\n|\r", _decode(content, notes).lstrip("\ufeff").rstrip("\x1a\0"))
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
                raise InputError(
                    f"{path} is not valid TOML: {error}. The line reads {lines[index][:80]!r}. "
                    "Write `key = value` lines, each key once, under headings such as [model]."
                    + " It is also not UTF-8: save it as that."
                    * bool(notes)
                ) from None
            lines[index] = mended
