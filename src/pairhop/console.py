"""Text for consoles and pipes that are not Unicode, such as Windows-1252: χ becomes chi, and not "?"."""

import codecs
import math
import sys
import unicodedata

SPELLED_OUT = "pairhop.spelled-out"  # an error handler for any codec
_SIGNS = {
    "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "†": "+", "⟨": "<", "⟩": ">", "→": "->",
    "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "√": "sqrt", "ħ": "hbar", "°": " deg", "′": "'", "…": "...",
    "²": "^2", "λ": "lambda", "ⱼ": "_j", "₋": "-", "₊": "+", "‖": "||", "µ": "u", "“": '"', "”": '"', "’": "'",
}  # fmt: skip


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:
        return words[3].capitalize() if words[1] == "CAPITAL" else words[3].lower()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


codecs.register_error(SPELLED_OUT, _spell_out)


def for_stdout(text: str) -> str:
    """The text as ``print`` can write it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELLED_OUT).decode(encoding)


def printable(text: str) -> str:
    """Without control characters, which could rewrite a terminal, and which some file formats cannot hold."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def with_error(value: float, error: float | None) -> str:
    """To the two leading digits of the error, and to ten digits at most."""
    if not error or not math.isfinite(value + error):
        return f"{value:.10g}" if error == 0 else f"{value:.7g}"
    error = float(f"{error:.2g}")
    digits = 1 - math.floor(math.log10(max(error, 1e-9 * abs(value))))
    if digits > 6 or digits < 0:
        return f"{round(value, digits) + 0.0:.10g} ± {error:.10g}"
    return f"{round(value, digits) + 0.0:.{digits}f} ± {error:.{digits}f}"


def to_places(value: float, error: float, places: int) -> str:
    """To so many decimal places, or to more where the error would read as zero and is no mere rounding."""
    if 1e-10 <= error < 10.0**-places:
        places = -math.floor(math.log10(error))
    return f"{value:.{places}f} ± {error:.{places}f}"
