"""The main job: from a study to a folder with its results and report."""

import os
from itertools import count
from pathlib import Path
from typing import Any

from pairhop.errors import InputError
from pairhop.progress import Progress, silent
from pairhop.studies import storage
from pairhop.studies.inputs.study import StudyLike, resolve
from pairhop.studies.questions.run import RESULTS_FILE, RunResult, answer_all

REPORT_FILE = "report.html"


def fresh_folder(study: Path | None) -> Path:
    """STUDY-results in the working folder, numbered if that name is taken."""
    stem = f"{study.stem if study else 'pairhop'}-results"
    return next(path for n in count(1) if not (path := Path(stem if n == 1 else f"{stem}-{n}")).exists())


def _refuse_unusable(folder: Path, overwrite: bool) -> None:
    storage.require_writable(folder, f"out = {folder}")
    if not overwrite and any((folder / name).exists() for name in (RESULTS_FILE, REPORT_FILE)):
        raise InputError(f"out = {folder} already holds results. Name another folder, or pass --overwrite.")


def run(
    study: StudyLike = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **settings: Any,
) -> RunResult:
    """Answer everything that the study asks. With ``out``, write results.json and report.html there."""
    checked = resolve(study, settings)
    if out is None:
        return answer_all(checked, progress)
    folder = Path(out)
    _refuse_unusable(folder, overwrite)
    result = answer_all(checked, progress)
    if not overwrite and (folder / RESULTS_FILE).exists():
        taken, folder = folder, folder / fresh_folder(Path(str(os.getpid())))
        result.notes.append(f"Another run filled {taken} meanwhile, so these results are in {folder}.")
    storage.write_json(folder / RESULTS_FILE, "results", result.to_dict())
    progress("writing the report")
    from pairhop.report.page import run_page

    storage.write_text(folder / REPORT_FILE, run_page(result))
    return result
