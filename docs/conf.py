"""The manual as a site: python dev sphinx-build --fail-on-warning docs build/manual"""

import dataclasses
import inspect
import re

from docutils import nodes
from latex2mathml.converter import convert

import pairhop
from pairhop.questions.asking import result_kind
from pairhop.questions.catalogue import QUESTIONS

project, release = "pairhop", pairhop.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme, html_title = "furo", f"pairhop {release}"
html_show_copyright = False
html_math_renderer = "mathml"  # which needs no script, and so no network
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
add_module_names = False
default_role = "literal"
toc_object_entries_show_parents = "hide"

ARXIV = re.compile(r"(?<![\[/])arXiv:(\d{4}\.\d{4,5})")
SHARED_KEYWORDS = re.compile(r"\n\nOther Parameters\n.*?(?=\n\nExamples\n|\Z)", re.DOTALL)


def entry(kind, name, *options):
    return "\n".join(
        ["```{eval-rst}", f".. auto{kind}:: {name}", *(f"   :{one}:" for one in options), "```\n"]
    )


def entries(names):
    values = {f"pairhop.{name}": getattr(pairhop, name) for name in names}
    return [
        entry("class", name, "members") if inspect.isclass(v) else entry("function", name)
        for name, v in values.items()
    ]


def result_entry(question):
    """A result's fields are described in the docstring of the record that it is made from."""
    shown = result_kind(question)
    record = next(base for base in shown.__mro__ if base.__module__.endswith(".result"))
    fields = ", ".join(f"`{field.name}`" for field in dataclasses.fields(shown))
    text = inspect.getdoc(record).replace("``", "`")
    return f"### The result of {question}\n\n{text}\n\nIts fields are {fields}.\n"


def reference():
    names = [name for name in pairhop.__all__ if name not in (*QUESTIONS, "__version__")]
    classes = [name for name in names if inspect.isclass(getattr(pairhop, name))]
    parts = ["## Questions\n", *entries(sorted(QUESTIONS)), "## Other functions\n"]
    parts += [*entries(name for name in names if name not in classes), "## Classes\n", *entries(classes)]
    return "\n".join([*parts, "## Results\n", *map(result_entry, sorted(QUESTIONS))])


def completed(_, page, source):
    source[0] = ARXIV.sub(r"[\g<0>](https://arxiv.org/abs/\1)", source[0])
    if page == "api":
        source[0] += f"\n{reference()}"


def short_signature(_app, kind, _name, value, _options, given, _returned):
    """The keywords that every question takes are in the reference of the study file."""
    if hasattr(value, "own_keywords"):
        written, signature = inspect.getargs(value.__code__).args, inspect.signature(value)
        own = [signature.parameters[name].replace(annotation=signature.empty) for name in written]
        return str(
            inspect.Signature([*own, inspect.Parameter("settings", inspect.Parameter.VAR_KEYWORD)])
        ), None
    return ("()", None) if kind == "class" and given and "Parameters" not in value.__doc__ else None


def as_markup(_app, _kind, _name, _value, _options, lines):
    """Docstrings write |ψ⟩ and `gap` as plain text does."""
    text = SHARED_KEYWORDS.sub("", "\n".join(lines))
    lines[:] = [
        line if line.lstrip().startswith((">>>", "...")) else line.replace("|", r"\|")
        for line in text.split("\n")
    ]


def with_subscripts(_, tree):
    """Running text writes H_eff, which reads well in the repository too."""
    for text in list(tree.findall(nodes.Text)):
        if "H_eff" in text and not isinstance(
            text.parent, nodes.literal | nodes.FixedTextElement | nodes.math
        ):
            first, *others = text.split("H_eff")
            parts = [[nodes.Text("H"), nodes.subscript(text="eff"), nodes.Text(other)] for other in others]
            text.parent.replace(text, [nodes.Text(first), *(node for part in parts for node in part)])


def typeset(display):
    def visit(translator, node):
        formula = convert(node.astext().strip(), display=display)
        translator.body.append(
            f'<div class="math-wrapper">{formula}</div>' if display == "block" else formula
        )
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.add_html_math_renderer("mathml", typeset("inline"), typeset("block"))
    app.connect("source-read", completed)
    app.connect("doctree-read", with_subscripts, priority=400)
    app.connect("autodoc-process-signature", short_signature)
    app.connect("autodoc-process-docstring", as_markup, priority=400)
