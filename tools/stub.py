"""Write src/pairhop/__init__.pyi, from which editors and type checkers learn the public names and their keywords.

python dev python tools/stub.py
"""

import inspect
import subprocess
import sys
import typing
from pathlib import Path

import pairhop
from pairhop.questions.keywords import shared_keywords

STUB = Path(pairhop.__file__).with_suffix(".pyi")
HEAD = """\
# Written by tools/stub.py from the declarations of the study's keys.

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, SupportsFloat, SupportsIndex, TypedDict, Unpack

from numpy.typing import ArrayLike

from pairhop.files import PathLike
from pairhop.operators.varying import VaryingOperator
from pairhop.progress_display import ProgressLike
from pairhop.questions.shown import Result
from pairhop.study.study import StudyLike
from pairhop.version import __version__ as __version__
"""


def typed_dict(name, base, keywords):
    lines = [f"class {name}({base}, total=False):"]
    for keyword in keywords:
        lines += [
            f"    {spelling}: {keyword.accepts} | None" for spelling in (keyword.name, *keyword.aliases)
        ]
    return "\n".join(lines)


def returned_class(function):
    returned = function.__annotations__["return"]
    return typing.get_args(returned)[0] if typing.get_origin(returned) is list else returned


def type_name(function):
    name = returned_class(function).__name__
    return f"list[{name}]" if typing.get_origin(function.__annotations__["return"]) is list else name


def definition(name, function, keywords):
    """With the function's own parameters as its source has them."""
    source = inspect.getsource(function)
    parameters = source[source.index("(", source.index("def ")) : source.index(") -> ")]
    parameters = parameters.replace("**settings: Any", f"**settings: Unpack[{keywords}]")
    summary = function.summary.partition("\n\n")[0].replace("\n", "\n    ")
    return f'def {name}{parameters}) -> {type_name(function)}:\n    """{summary}"""'


def stub_text():
    imports, parts = [], [typed_dict("_Shared", "TypedDict", shared_keywords())]
    for name in pairhop.__all__[1:]:
        value = getattr(pairhop, name)
        if not hasattr(value, "own_keywords"):
            imports.append(f"from {value.__module__} import {name} as {name}")
            continue
        returned = returned_class(value)
        imports.append(f"from {returned.__module__} import {returned.__name__}")
        keywords = "_" + name.title().replace("_", "") if value.own_keywords else "_Shared"
        if value.own_keywords:
            parts.append(typed_dict(keywords, "_Shared", value.own_keywords))
        parts.append(definition(name, value, keywords))
    imports = [
        line
        for line in dict.fromkeys(imports)
        if not any(other.startswith(f"{line} as") for other in imports)
    ]
    text = "\n".join([HEAD, *imports, f"__all__ = {pairhop.__all__}", *parts])
    for arguments in (["check", "--fix-only", "--quiet", "--select=I,RUF022"], ["format"]):
        command = [sys.executable, "-m", "ruff", *arguments, f"--stdin-filename={STUB}"]
        text = subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True).stdout
    return text


if __name__ == "__main__":
    STUB.write_text(stub_text(), encoding="utf-8")
