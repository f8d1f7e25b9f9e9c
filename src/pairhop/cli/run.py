import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pairhop.cli.shared import AsJson, StudyFile, answer, showing_progress, study_flags


@study_flags(bond_dims="The series of χ. Default 24,48,96,192.")
def run(
    study: StudyFile = None,
    out: Annotated[
        Path | None, typer.Option(help="The results folder. Default: a new STUDY-results.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the results in --out.")] = False,
    as_json: AsJson = False,
    **settings: Any,
) -> None:
    """From a study to a verdict, with a folder of results and a report."""
    from pairhop.jobs.run import fresh_folder, run

    folder = out or fresh_folder(study)
    with showing_progress() as progress:
        result = run(study, out=folder, overwrite=overwrite, progress=progress, **settings)
    print(f"Wrote {folder / 'results.json'} and {folder / 'report.html'}", file=sys.stderr)
    answer(result, as_json)
