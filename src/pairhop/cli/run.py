from pathlib import Path
from typing import Annotated, Any

import typer

from pairhop.cli.shared import AsJson, StudyFile, answer, say_written, showing_progress, study_flags


@study_flags(bond_dims="The series of χ. Default 24,48,96,192.")
def run(
    study: StudyFile = None,
    out: Annotated[
        Path | None, typer.Option(help="The results folder. Default: a new STUDY-results.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the results in --out.")] = False,
    redraw: Annotated[
        bool,
        typer.Option("--redraw", help="Draw the report again from the results in this folder, or in --out."),
    ] = False,
    as_json: AsJson = False,
    **settings: Any,
) -> None:
    """From a study to a verdict, with a folder of results and a report. An interrupted run resumes."""
    from pairhop.jobs.run import REPORT_FILE, default_folder, results_folder, run
    from pairhop.studies.inputs.study import resolve
    from pairhop.studies.questions.run import RESULTS_FILE

    with showing_progress() as progress:
        if redraw:
            stored = out or study
            result = run(study if out else None, out=stored, redraw=True, progress=progress, **settings)
            written = str(results_folder(stored or ".") / REPORT_FILE)
        else:
            checked = resolve(study, settings)
            folder = out or default_folder(study, checked)
            result = run(checked, out=folder, overwrite=overwrite, progress=progress)
            written = f"{folder / RESULTS_FILE} and {folder / REPORT_FILE}"
    say_written(result, written)
    answer(result, as_json)
