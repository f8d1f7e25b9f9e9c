"""Self-contained HTML pages. Everything that goes into a template is escaped, and formulas are MathML."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from pairhop.report.blocks import Entry, Math

_SUBSCRIPTS = re.compile(r"(\bH(?=_eff)|\bk(?=_B)|a(?=_L⟩))_(eff|B|L)\b"), r"\1<sub>\2</sub>"
# What plain text can only hint at: subscripts, powers of ten, and the minus sign.
_TYPOGRAPHY = [
    _SUBSCRIPTS,
    (re.compile(r"\bJ([xyz])\b"), r"J<sub>\1</sub>"),
    (re.compile(r"(?<![\d.])1e\+?(-?)0*(\d+)\b"), r"10<sup>\1\2</sup>"),
    (re.compile(r"(?<=\d)e\+?(-?)0*(\d+)\b"), "\u202f×\u202f10<sup>\\1\\2</sup>"),
    (re.compile(r"(?<![\w-])-(?=\d)"), "−"),
    (re.compile(r"`([\w -]+)`"), r"<code>\1</code>"),
]


def typeset(entry: Entry) -> Markup:
    """Our own text or formula. A user's text must not come through here, or it would not stay as it was written."""
    if isinstance(entry, Math):
        # Hats sit badly in browsers that have no font for mathematics.
        return Markup(convert(entry.latex.replace(r"\hat ", "").replace(r"\mathrm{h.c.}", r"\text{h.c.}")))
    text = str(escape(entry))
    for pattern, replacement in _TYPOGRAPHY:
        text = pattern.sub(replacement, text)
    return Markup(text)


def typeset_note(note: str) -> Markup:
    """A note may quote what the user wrote, so its numbers and signs are left alone."""
    return Markup(_SUBSCRIPTS[0].sub(_SUBSCRIPTS[1], str(escape(note))))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("pairhop.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(typeset=typeset, note=typeset_note, kind=lambda block: type(block).__name__)
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
