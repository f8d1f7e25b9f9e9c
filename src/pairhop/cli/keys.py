import sys

from pairhop.cli.shipped import shipped


def keys() -> None:
    text = shipped("docs/study-file.md").read_text(encoding="utf-8")
    if not sys.stdout.isatty():
        print(text, end="")
        return
    from rich.console import Console
    from rich.markdown import Markdown

    Console().print(Markdown(text))
