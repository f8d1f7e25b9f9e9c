from pathlib import Path
from typing import Annotated, Any

import typer

from pairhop.cli.shared import (
    AsJson,
    Scheduler,
    StudyFile,
    Workers,
    answer,
    say_written,
    showing_progress,
    study_flags,
)


@study_flags(
    question="gap (default), flow, effective, spectrum, evolve, edges, kitaev, prepare, detect or plan."
)
def scan(
    study: StudyFile = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES", help="Such as alpha=0.5:1:6 (first, last, count) or filling=1/4,1/3."
        ),
    ] = None,
    plot: Annotated[str | None, typer.Option(help="The column to draw.", show_default=False)] = None,
    out: Annotated[Path, typer.Option(help="Points stored here are not computed again.")] = Path(
        "scan-results"
    ),
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: AsJson = False,
    **settings: Any,
) -> None:
    """Any question over a grid of parameters, on this machine or a Dask cluster."""
    from pairhop.jobs.scan import scan

    axes = dict(entry.partition("=")[::2] for entry in vary) if vary else None
    if vary and len(axes or ()) < len(vary):
        raise typer.BadParameter("a parameter is varied twice", param_hint="--vary")
    with showing_progress() as progress:
        result = scan(
            study,
            vary=axes,
            plot=plot,
            out=out,
            scheduler=scheduler,
            workers=workers,
            progress=progress,
            **settings,
        )
    say_written(result, f"scan.nc, scan.csv and scan.png in {out}")
    answer(result, as_json)
