"""The manual's examples run. Blocks marked `sh` take minutes or install things, and are left out."""

import re
import runpy
import shlex
import shutil

import pytest
from twins import ROOT, command

import pairhop
from pairhop.questions.schema import StudyTables
from pairhop.study.keys import sections_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, body in BLOCK.findall(text_of(page)):
        if language == "toml":
            (tmp_path / "block.toml").write_text(body, encoding="utf-8")
            assert (
                pairhop.spectrum("block.toml").levels
                if "wires" in body
                else pairhop.effective("block.toml").terms
            )
        elif language == "python":
            for peer in re.findall(r"^from (tenpy|quspin)", body, re.MULTILINE):
                pytest.importorskip(peer)
            (tmp_path / "block.py").write_text(body, encoding="utf-8")
            names = runpy.run_path("block.py", names)
        else:
            for line, shown in re.findall(r"^\$ pairhop (.*)\n((?:[^$].*\n)*)", body, re.MULTILINE):
                done = command(*shlex.split(line), cwd=tmp_path)
                assert done.returncode == 0, done.stderr
                assert all(part.strip() in done.stdout for part in shown.splitlines() if part != "…"), (
                    done.stdout
                )


def test_the_reference_names_every_key_and_function():
    reference, interface = text_of(ROOT / "docs/study-file.md"), text_of(ROOT / "docs/python.md")
    assert not [
        key
        for table in sections_of(StudyTables).values()
        for key in table.model_fields
        if f"`{key}`" not in reference
    ]
    assert not [name for name in pairhop.__all__ if f"`{name}" not in interface]


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))]
    assert links and not [(page.name, link) for page, link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize("study", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_every_example_study_makes_pair_hopping(study):
    assert pairhop.effective(study).processes["pair hopping"]
