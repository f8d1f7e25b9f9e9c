from pathlib import Path
from typing import Annotated, Any

import typer

from pairhop.cli.flags import study_flags
from pairhop.cli.shared import AsJson, FigureFile, Overwrite, StudyFile, answer, writing
from pairhop.questions.analyze import solve
from pairhop.study.study import files_of


@study_flags((*solve.KEYS, "rungs", "particles", "seed"), "analyze")
def analyze(
    shots: Annotated[
        Path,
        typer.Argument(help="Snapshots: a NumPy, HDF5, MATLAB or CSV file, or a folder.", show_default=False),
    ],
    study: StudyFile = None,
    control: Annotated[Path | None, typer.Option(help="The same of the run without the drive.")] = None,
    fringe: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Plain images of a parity fringe, with their holds. May be repeated."
        ),
    ] = None,
    figure: FigureFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    **settings: Any,
) -> None:
    write = writing(
        {"figure": figure}, overwrite, (shots, *filter(None, [control, *(fringe or ())]), *files_of(study))
    )
    result = solve.analyze(shots, study, control=control, fringe=fringe, **settings)
    write(result)
    answer(result, as_json)
