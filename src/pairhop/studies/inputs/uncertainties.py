"""Measured values as papers quote them: 100(2) Hz, −1.5 ± 0.2, (100 +/- 2) Hz, 1.5^{+0.2}_{-0.1}."""

import re

from pairhop.studies.inputs.typography import plain_text

_NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
# Digits in brackets straight after a number. After anything else, as in sqrt(2), they are an argument.
_LAST_DIGITS = re.compile(rf"(?<=[\d.])(?:\s*\(\s*{_NUMBER}\s*%?\s*\))+")
_ASYMMETRIC = re.compile(
    rf"\^\{{\+{_NUMBER}\}}_\{{-{_NUMBER}\}}|_\{{-{_NUMBER}\}}\^\{{\+{_NUMBER}\}}|\(\+{_NUMBER}[ ,/]*-{_NUMBER}\)"
)
_PLUS_MINUS = re.compile(
    rf"(?<=[^\s(*/^])\s*(?:±|∓|\\pm|\+\s*/\s*-|-\s*/\s*\+|\+-|-\+)\s*{_NUMBER}"
    r"(?P<unit>\s*(?:[%°]|/?[^\W\d_]+(?:\s*/\s*[^\W\d]+)?)?)(?=\s*(?:$|[)±\\]|\+/?-))"
)


def _without_error(found: re.Match[str]) -> str:
    """In "100 ± 2 Hz" the unit is the value's too. In "100 Hz ± 2 Hz" and "100 ± 2 %" it is not."""
    before, unit = found.string[: found.start()], found["unit"]
    if unit.strip().lower() in ("i", "j") and found[0].strip()[:2] in ("+-", "-+"):
        return found[0]  # a complex number, as programs print it
    if unit.strip() == "%" and not before.endswith("%"):
        raise ValueError(
            "is ambiguous: the % may belong to the value or to a relative uncertainty. Give the central value"
        )
    return unit if re.search(r"(?:[\d.)]|pi)$", before) else ""


def central_value(text: str) -> str:
    """The text without its uncertainty, or just as it was if it has none."""
    plain = plain_text(text)
    central = _LAST_DIGITS.sub("", _ASYMMETRIC.sub("", plain))
    relative = re.fullmatch(rf"(.*[^\W\d_])\s*(?:±|\\pm|\+/?-)\s*{_NUMBER}\s*%", central)
    central = relative[1] if relative else _PLUS_MINUS.sub(_without_error, central)
    return text if central == plain else central
