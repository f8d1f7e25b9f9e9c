"""Run the manual's examples, the long ones too, and redraw its figures from them.

python tools/figures.py [PAGE ...]

Without a name it takes every page, which lasts over an hour on two cores. Each page runs in a folder of its own.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
WRITTEN_AS = {"phase-diagram.png": "diagram/phases.png"}
FINISHED = (0, 3)  # with 3 a result is written, and says that it has not converged


def commands_of(text: str) -> list[list[str]]:
    """A page's Python comes first, as one program."""
    blocks = BLOCK.findall(text)
    program = "\n".join(body for language, body in blocks if language == "python")
    lines = (
        shlex.split(line, comments=True)
        for kind, body in blocks
        if kind == "sh"
        for line in body.splitlines()
    )
    commands = [["-m", *words] for words in lines if words[:1] == ["pairhop"]]
    return [["-c", program], *commands] if program else commands


def redraw(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(DOCS.parent / "examples", folder / "examples")
        for command in commands_of(text):
            begun = time.perf_counter()
            done = subprocess.run(
                [sys.executable, *command], cwd=folder, capture_output=True, encoding="utf-8"
            )
            shown = shlex.join(command[1:]) if command[0] == "-m" else "the Python"
            print(f"{page.name}: {shown}: {time.perf_counter() - begun:.0f} s\n{done.stdout}", flush=True)
            if done.returncode not in FINISHED:
                sys.exit(done.stderr)
        for figure in re.findall(r"\]\(figures/([^)]+)\)", text) if commands_of(text) else ():
            places = (WRITTEN_AS.get(figure, figure), f"paper-results/{figure}")
            if not (drawn := [folder / place for place in places if (folder / place).exists()]):
                sys.exit(f"No example of {page.name} draws {figure}.")
            shutil.copyfile(drawn[0], DOCS / "figures" / figure)


if __name__ == "__main__":
    for page in [DOCS / f"{Path(name).stem}.md" for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        redraw(page)
