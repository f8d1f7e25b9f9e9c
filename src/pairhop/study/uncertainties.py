"""Measured values as papers quote them: 100(2) Hz, −1.5 ± 0.2, (100 +/- 2) Hz, 1.5^{+0.2}_{-0.1}."""

import re
from typing import Literal

from pairhop.study.typography import plain_text

Percent = Literal["relative", "unit"] | None
_NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
# Digits in brackets straight after a number. After anything else, as in sqrt(2), they are an argument.
_LAST_DIGITS = re.compile(rf"(?<=[\d.])(?:\s*\(\s*{_NUMBER}\s*%?\s*\))+")
_UP, _DOWN = rf"\+{_NUMBER}", rf"-{_NUMBER}"
_ASYMMETRIC = re.compile(
    "|".join(
        form.format(first, second)
        for first, second in ((_UP, _DOWN), (_DOWN, _UP))
        for form in (
            r"[\^_]\{{{}\}}[\^_]\{{{}\}}",  # LaTeX
            r"(?<=[\d.])\s*\({}(?:\)\s*\(|[ ,/]*){}\)",
            r"(?<=[\d.])(?:\s*{0}\s*/\s*{1}|\s+{0}\s+{1})(?![\d.])",
        )
    )
)
_IMAGINARY_PART = re.compile(rf"\+-{_NUMBER}[ij]$")  # of a complex number, as programs print it
_PLUS_MINUS = re.compile(
    rf"(?<=[^\s(*/^])\s*(?:±|∓|\\pm|\+\s*/\s*-|-\s*/\s*\+|\+-|-\+|\+\s+-\s)\s*(?:{_NUMBER}(?:\s*\*?\s*pi)?|pi)(?:/\d+)?"
    r"(?P<unit>(?:\s*(?:[%°]|/?[^\W\d_]+(?:\s*/\s*[^\W\d]+)?))?)(?=\s*(?:$|[)±\\]|\+/?-))"
)


def _without_error(found: re.Match[str], percent: Percent) -> str:
    """In "100 ± 2 Hz" the unit is the value's too. In "100 Hz ± 2 Hz" it is not."""
    before, unit = found.string[: found.start()], found["unit"]
    if _IMAGINARY_PART.match(found[0]):
        return found[0]
    if not re.search(r"(?:[\d.)]|pi)$", before) or (unit.strip() == "%" and percent == "relative"):
        return ""
    if unit.strip() == "%" and not percent:
        raise ValueError(
            "is ambiguous: the % may belong to the value or to a relative uncertainty. Give the central value"
        )
    return unit


def central_value(text: str, percent: Percent = None) -> str:
    """The text without its uncertainty, or just as it was if it has none.

    ``percent`` says how to read "5 ± 1 %": as 5 within a hundredth of itself, or with % as the unit of both.
    """
    plain = plain_text(text)
    central = _LAST_DIGITS.sub("", _ASYMMETRIC.sub("", plain))
    central = _PLUS_MINUS.sub(lambda found: _without_error(found, percent), central)
    if re.search(r"±|[\d)i](?:\+-|-\+)", _IMAGINARY_PART.sub("", central)):
        raise ValueError("has an uncertainty that cannot be told from its value. Give the central value")
    return text if central == plain else central
