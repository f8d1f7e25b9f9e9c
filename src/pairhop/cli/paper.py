from pathlib import Path
from typing import Annotated

import typer

from pairhop.cli.shared import AsJson, Scheduler, Workers, answer, say_written, showing_progress

_FIGURES = (
    "drive, validity, phases, edges, dispersion, gap-pair-hopping, gap-alpha, gap-interaction, impure-pulses, "
    "gap-map, preparation"
)


def paper(
    out: Annotated[Path | None, typer.Option(help="Default: paper-results, or paper-quick-results.")] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=f"Some of: {_FIGURES}.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Every figure, coarsely.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Compute and draw every figure of arXiv:2412.14886. An interrupted run resumes."""
    from pairhop.jobs.paper import PAGE_FILE, default_folder, paper

    folder = out or Path(default_folder(quick))
    with showing_progress() as progress:
        result = paper(
            out=folder, only=only, quick=quick, scheduler=scheduler, workers=workers, progress=progress
        )
    say_written(result, str(folder / PAGE_FILE))
    answer(result, as_json)
