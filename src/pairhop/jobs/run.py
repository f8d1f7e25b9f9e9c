"""The main job: from a study to a folder with its results and report. An interrupted run resumes."""

import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from pairhop.errors import InputError
from pairhop.progress import Notice, Progress, silent
from pairhop.studies import storage
from pairhop.studies.checkpoints import Checkpoint, scratch_checkpoint
from pairhop.studies.costs import announce
from pairhop.studies.inputs.study import Study, StudyLike, resolve
from pairhop.studies.questions.run import (
    RESULTS_FILE,
    RunResult,
    Section,
    assembled,
    checked_sections,
    load_result,
)
from pairhop.studies.result import Result

REPORT_FILE = "report.html"
_PATIENCE = 600.0  # seconds. A shorter iteration is repeated whole, so that resuming changes no digit.


def _workshop(folder: Path, study: Study) -> Path:
    """Where this study's finished sections wait for the others."""
    return folder / f"unfinished-{study.fingerprint('run')[:12]}"


def default_folder(file: Path | None, study: Study) -> Path:
    """STUDY-results in the working folder, numbered if that name is taken by anything but this unfinished run."""
    stem = f"{file.stem if file else 'pairhop'}-results"
    unfinished = (
        path
        for path in sorted(Path().iterdir())
        if path.name.startswith(stem) and _workshop(path, study).exists()
    )
    names = (Path(stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(unfinished, None) or next(path for path in names if not path.exists())


def _stored(file: Path, section: Section) -> Result | None:
    with suppress(InputError, KeyError):
        result: Result = storage.from_dict(
            section.question.kind, storage.read_json(file, "section")["result"], file
        )
        return result
    return None


def _solve_resuming(sections: dict[str, Section], workshop: Path, progress: Progress) -> dict[str, Result]:
    found = {name: _stored(workshop / f"{name}.json", section) for name, section in sections.items()}
    results = {name: result for name, result in found.items() if result}
    if results:
        progress(Notice(f"Going on with an interrupted run. Finished already: {', '.join(results)}."))
    announce(sum(section.task.seconds for name, section in sections.items() if name not in results), progress)
    for name, section in sections.items():
        if name not in results:
            progress(f"section {name}")
            about = section.question.identity(section.system, section.task)
            with scratch_checkpoint(workshop / f"{name}.h5", about, patience=_PATIENCE) as checkpoint:
                results[name] = section.solve(progress, checkpoint)
                with suppress(OSError):  # the results as a whole may yet be saved, or their failure reported
                    storage.write_json(
                        workshop / f"{name}.json", "section", {"result": results[name].to_dict()}
                    )
    return results


def _write_report(result: RunResult, folder: Path, progress: Progress) -> None:
    progress("writing the report")
    from pairhop.report.page import run_page

    with storage.saving(folder / REPORT_FILE, result.notes):
        storage.write_text(folder / REPORT_FILE, run_page(result))


def _holds_results_of(folder: Path, study: Study) -> bool:
    with suppress(InputError):
        return load_result(folder).inputs == study.source
    return False


def _run_into(folder: Path, study: Study, overwrite: bool, progress: Progress) -> RunResult:
    workshop = _workshop(folder, study)
    storage.require_writable(folder, f"out = {folder}")
    # A run that was killed while it drew its report has written its results already.
    overwrite = overwrite or (workshop.exists() and _holds_results_of(folder, study))
    if not overwrite and any((folder / name).exists() for name in (RESULTS_FILE, REPORT_FILE)):
        raise InputError(
            f"out = {folder} already holds results. Name another folder, or pass --overwrite. "
            "--redraw draws their report again."
        )
    sections = checked_sections(study)
    with storage.locked(workshop / "lock", lambda: progress(f"waiting for the same run in {folder}")):
        if not overwrite and _holds_results_of(folder, study):
            return load_result(folder)
        result = assembled(study, _solve_resuming(sections, workshop, progress))
        if not overwrite and (folder / RESULTS_FILE).exists():
            taken, folder = folder, folder / f"{os.getpid()}-results"
            result.notes.append(f"Another run filled {taken} meanwhile, so these results are in {folder}.")
        with storage.saving(folder / RESULTS_FILE, result.notes):
            storage.write_json(folder / RESULTS_FILE, "results", result.to_dict())
        _write_report(result, folder, progress)
    if storage.all_saved(result.notes):
        shutil.rmtree(workshop, ignore_errors=True)
    return result


def results_folder(path: str | os.PathLike[str]) -> Path:
    return Path(path) if Path(path).is_dir() else Path(path).parent


def run(
    study: StudyLike = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    redraw: bool = False,
    progress: Progress = silent,
    **settings: Any,
) -> RunResult:
    """Answer everything that the study asks. With ``out``, write results.json and report.html there.

    Finished sections are kept in ``out``, and the same call goes on from them. ``redraw`` computes nothing: it
    draws the report again from the results in ``out``.
    """
    if redraw:
        if out is None or study is not None or any(value is not None for value in settings.values()):
            raise InputError("redraw takes the folder of a finished run as out, and no study or settings.")
        result = load_result(out)
        _write_report(result, results_folder(out), progress)
        return result
    checked = resolve(study, settings)
    if out is not None:
        return _run_into(Path(out), checked, overwrite, progress)
    sections = checked_sections(checked)
    announce(sum(section.task.seconds for section in sections.values()), progress)
    return assembled(
        checked, {name: section.solve(progress, Checkpoint()) for name, section in sections.items()}
    )
