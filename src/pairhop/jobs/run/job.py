"""The main job: from a study to a folder with its results and report. An interrupted run resumes."""

import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from pairhop.algorithms.store import Store
from pairhop.errors import InputError
from pairhop.execution.checkpoints import scratch_checkpoint
from pairhop.files import PathLike, all_saved, require_writable, saving
from pairhop.jobs import storage
from pairhop.jobs.run.result import RESULTS_FILE, RunResult, load_result
from pairhop.jobs.run.sections import assembled, checked_sections, edge_modes
from pairhop.jobs.unrecorded import adopt_drawn
from pairhop.locks import locked
from pairhop.outputs import Output, check_outputs
from pairhop.progress import Progress
from pairhop.progress_display import ProgressLike, reporting
from pairhop.questions.asking import Posed, result_kind
from pairhop.questions.keywords import every_keyword, takes_keywords
from pairhop.questions.schema import resolve
from pairhop.questions.shown import Result
from pairhop.study.study import Study, StudyLike

REPORT_FILE = "report.html"
_CLOSING = 3.0  # seconds, for the edge modes and the report
_PATIENCE = 600.0  # seconds. A shorter iteration is repeated whole, so that resuming changes no digit.


def _unfinished_folder(folder: Path, study: Study) -> Path:
    """Where this study's finished sections wait for the others."""
    return folder / f"unfinished-{study.fingerprint('run')[:12]}"


def default_folder(file: Path | None, study: Study) -> Path:
    """STUDY-results in the working folder, numbered if that name is taken by anything but this unfinished run."""
    stem = f"{file.stem if file else 'pairhop'}-results"
    unfinished = (
        path
        for path in sorted(Path().iterdir())
        if path.name.startswith(stem) and _unfinished_folder(path, study).exists()
    )
    names = (Path(stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(unfinished, None) or next(path for path in names if not path.exists())


def _stored(file: Path, question: str) -> Result | None:
    with suppress(InputError, KeyError):
        return storage.from_dict(result_kind(question), storage.read_json(file, "section")["result"], file)
    return None


def _solved(name: str, section: Posed, unfinished: Path | None, progress: Progress) -> Result:
    progress.withdraw_estimate()
    progress(f"section {name}")
    if unfinished is None:
        return section.solve(progress, Store())
    with scratch_checkpoint(unfinished / f"{name}.h5", section.identity, patience=_PATIENCE) as checkpoint:
        result = section.solve(progress, checkpoint)
        with suppress(OSError):  # the results as a whole may yet be saved, or their failure reported
            storage.write_json(unfinished / f"{name}.json", "section", {"result": result.to_dict()})
    return result


def _answered(
    study: Study, sections: dict[str, Posed], unfinished: Path | None, progress: Progress
) -> RunResult:
    """Those in the folder ``unfinished`` are taken from there, and the others are put there as they finish."""
    found = {name: _stored(unfinished / f"{name}.json", name) for name in sections} if unfinished else {}
    results: dict[str, Any] = {name: result for name, result in found.items() if result}
    if results:
        progress(f"Going on with an interrupted run. Finished already: {', '.join(results)}.", lasting=True)
    waiting = {name: section for name, section in sections.items() if name not in results}
    seconds = [section.task.seconds for section in waiting.values()]
    progress.announce(sum(seconds))
    *parts, last = progress.split([*seconds, _CLOSING])
    for (name, section), part in zip(waiting.items(), parts, strict=True):
        results[name] = _solved(name, section, unfinished, part)
    if shown := edge_modes(study, results["gap"]):
        stored = _stored(unfinished / "edge_modes.json", "edges") if unfinished else None
        results["edge_modes"] = stored or _solved("edge_modes", shown, unfinished, last)
    return assembled(study, results)


def _outputs(folder: Path, overwrite: bool, inputs: tuple[Path, ...]) -> tuple[Output, Output]:
    return (
        Output(folder / RESULTS_FILE, "results", overwrite, inputs),
        Output(folder / REPORT_FILE, "report", overwrite, inputs),
    )


def _write_report(result: RunResult, report: Output, progress: Progress) -> None:
    progress.withdraw_estimate()
    progress("writing the report", 1.0)
    from pairhop.jobs.run.page import run_page

    with saving(report.path, result.notes):
        report.write(run_page(result))


def _holds_results_of(folder: Path, study: Study) -> bool:
    with suppress(InputError):
        return load_result(folder).inputs == study.source
    return False


def _run_into(folder: Path, study: Study, overwrite: bool, progress: Progress) -> RunResult:
    unfinished = _unfinished_folder(folder, study)
    require_writable(folder, f"out = {folder}")
    # A run that was killed while it drew its report has written its results already.
    replaces = overwrite or (unfinished.exists() and _holds_results_of(folder, study))
    if not replaces and any((folder / name).exists() for name in (RESULTS_FILE, REPORT_FILE)):
        raise InputError(
            f"out = {folder} already holds results. Name another folder, or pass --overwrite. "
            "--redraw draws their report again."
        )
    check_outputs(_outputs(folder, overwrite, study.files))
    sections = checked_sections(study)
    with locked(unfinished / "lock", lambda: progress(f"waiting for the same run in {folder}")):
        if not replaces and _holds_results_of(folder, study):
            return load_result(folder)
        result = _answered(study, sections, unfinished, progress)
        if not replaces and (folder / RESULTS_FILE).exists():
            taken, folder = folder, folder / f"{os.getpid()}-results"
            result.notes.append(f"Another run filled {taken} meanwhile, so these results are in {folder}.")
        results, report = _outputs(folder, overwrite, study.files)
        with saving(results.path, result.notes):
            results.write(storage.json_text("results", result.to_dict()))
            # A report is only ever beside the results that it shows.
            report.remove()
            _write_report(result, report, progress)
    if all_saved(result.notes):
        shutil.rmtree(unfinished, ignore_errors=True)
    return result


def results_folder(path: PathLike) -> Path:
    return Path(path) if Path(path).is_dir() else Path(path).parent


@takes_keywords(every_keyword())
def run(
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    redraw: bool = False,
    progress: ProgressLike = None,
    **settings: Any,
) -> RunResult:
    """Answer everything that the study asks.

    Parameters
    ----------
    out
        A folder for results.json and report.html. Finished sections are kept there, for the same call to go on from.
    overwrite
        Replace earlier results, and files that pairhop did not write.
    redraw
        Compute nothing, and draw the report again from the results in ``out``.

    Examples
    --------
    >>> pairhop.run("examples/majorana.toml", out="results").gap.phase  # doctest: +SKIP
    'topological'
    """
    if redraw and (out is None or study is not None or any(value is not None for value in settings.values())):
        raise InputError("redraw takes the folder of a finished run as out, and no study or settings.")
    with reporting(progress) as report:
        if out is None:
            checked = resolve(study, settings)
            return _answered(checked, checked_sections(checked), None, report)
        if not redraw:
            return _run_into(Path(out), resolve(study, settings), overwrite, report)
        result = load_result(out)
        results, page = _outputs(results_folder(out), overwrite, (Path(out),))
        adopt_drawn(results, "results", [], page)
        page.check()
        _write_report(result, page, report)
        return result
