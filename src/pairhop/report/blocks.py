"""What a result says, as paragraphs and tables that a terminal and a page can both show."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

ROUNDING = 1e-12  # a probability, or a number relative to its scale, that is smaller is what rounding leaves


@dataclass(frozen=True)
class Math:
    """A formula: typeset from its LaTeX on a page, and plain text elsewhere."""

    latex: str
    text: str

    def __str__(self) -> str:
        return self.text


Entry = str | Math


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """A name and its value on each line. An empty name goes on from the line before."""

    rows: Sequence[tuple[Entry, Entry]]


@dataclass(frozen=True)
class Columns:
    header: Sequence[Entry]
    rows: Sequence[Sequence[Entry]]


Block = Paragraph | Bullets | Facts | Columns


def number(value: float | None, digits: int = 3, *, floor: float = 0.0) -> str:
    """To so many significant digits. Below ``floor`` it is 0, and None is a dash."""
    if value is None:
        return "–"
    return "0" if abs(value) <= floor else f"{value:.{digits}g}"


def bound(value: float | None, floor: float = ROUNDING) -> str:
    """An error or a residual, of which one digit says enough."""
    if value is None:
        return "–"
    return f"{value:.1g}" if value > floor else f"< {10.0 ** math.ceil(math.log10(floor)):.0e}"


def _aligned(rows: Sequence[Sequence[Entry]], pad: Callable[[str, int], str]) -> list[str]:
    texts = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return [("  " + "  ".join(map(pad, row, widths))).rstrip() for row in texts]


def as_lines(block: Block) -> list[str]:
    match block:
        case Paragraph(text):
            return [text]
        case Bullets(items):
            return [f"  {item}" for item in items]
        case Facts(rows):
            return _aligned(rows, str.ljust)
        case Columns(header, rows):
            return _aligned([header, *rows], str.rjust)
