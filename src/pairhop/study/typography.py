"""Typographic signs, as they come with text that is pasted from a paper."""

import re
import unicodedata

_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "‐": "-", "×": "*", "·": "*", "⁄": "/", "π": "pi", "√": "sqrt"}
)


def plain_text(text: str) -> str:
    """With typographic signs replaced by their ASCII forms."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda found: "^" + found[0], text)
    text = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", text)
    return unicodedata.normalize("NFKC", text).translate(_PLAIN).strip().lstrip("\ufeff")
