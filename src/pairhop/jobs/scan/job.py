"""Any question over a grid of parameters."""

from collections.abc import Mapping
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from pairhop.errors import InputError
from pairhop.files import PathLike, saving, write_bytes, write_text
from pairhop.jobs import storage
from pairhop.jobs.scan.computing import compute, holding
from pairhop.jobs.scan.grid import Axis, read_axes
from pairhop.jobs.scan.points import Outcome, Point
from pairhop.jobs.scan.result import ScanResult
from pairhop.jobs.scan.tables import csv_text, flat_axes, shared_notes, tabulate, unused_everywhere
from pairhop.progress_display import ProgressLike, reporting
from pairhop.questions.keywords import every_keyword, takes_keywords
from pairhop.questions.schema import INTERFACES, StudyTables, resolve
from pairhop.study.dimensions import Units
from pairhop.study.keys import locate, place_name
from pairhop.study.reading import unused_note
from pairhop.study.study import Study, StudyLike, require_storable


def _points(study: Study, question: str, axes: list[Axis]) -> list[Point | str]:
    """Each point of the grid, or why it is no valid study."""
    points: list[Point | str] = []
    for values in product(*(axis.settings for axis in axes)):
        try:
            settings = {axis.name: value for axis, value in zip(axes, values, strict=True)}
            points.append(Point(question, resolve(study, settings, question)))
        except InputError as error:
            points.append(str(error))
    if not any(isinstance(point, Point) for point in points):
        raise InputError(f"No point of the grid is a valid study. {points[0]}")
    return points


def _axis_notes(question: str, axes: list[Axis], flat: list[str], unused: list[str]) -> list[str]:
    notes = []
    for axis in axes:
        if place_name(*locate(StudyTables, axis.name, question)) in unused:
            notes.append(
                f"`{question}` never reads {axis.name} here, so the scan is flat along it and shows no physics."
            )
        elif axis.name in flat:
            notes.append(
                f"No number changes with {axis.name}: it has no effect on `{question}` with these settings."
            )
    return notes


def _write(result: ScanResult, folder: Path) -> None:
    from pairhop.report.figures import png

    # HDF5 can crash on a full disk, so the file is made in memory.
    write_bytes(folder / "scan.nc", bytes(result.dataset.to_netcdf(engine="h5netcdf")))
    cells = zip(product(*result.axes.values()), zip(*result.columns.values(), strict=True), strict=True)
    rows = ([*place, *values, result.units.energy, result.title] for place, values in cells)
    write_text(folder / "scan.csv", csv_text([*result.axes, *result.columns, "energy_unit", "title"], rows))
    write_bytes(folder / "scan.png", png(result.plot()))


@takes_keywords(every_keyword())
def scan(
    study: StudyLike = None,
    *,
    question: str | None = None,
    vary: Mapping[str, Any] | None = None,
    plot: str | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: ProgressLike = None,
    **settings: Any,
) -> ScanResult:
    """Ask a ``question`` (default: gap) at every combination of the values in ``vary``.

    Values are lists, or ranges written ``"first:last:count"``. With ``out`` each point is kept in that folder
    and never computed again, and scan.nc, scan.csv and scan.png are written there.
    """
    table = cast(StudyTables, resolve(study, {"scan.question": question, **settings}).tables).scan
    checked, question = resolve(study, settings, table.question), table.question
    require_storable(checked)
    axes = read_axes(table.vary if vary is None else vary, question)
    points = _points(checked, question, axes)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        report = stack.enter_context(reporting(progress))
        stack.enter_context(holding(folder, report))
        computed = compute([p for p in points if isinstance(p, Point)], folder, scheduler, workers, report)
        answers = iter(computed.outcomes)
        outcomes: list[Outcome] = [
            next(answers) if isinstance(point, Point) else {"error": point} for point in points
        ]
        columns, series = tabulate(outcomes, [axis.name for axis in axes])
        results = [outcome for outcome in outcomes if "result" in outcome]
        units = {name: unit for outcome in results for name, unit in outcome["units"].items()}
        units |= {f"{name}_{end}": units[name] for name in series.keys() & units for end in ("first", "last")}
        unused = unused_everywhere(outcomes)
        flat = flat_axes(outcomes, axes)
        notes = [
            *checked.notes,
            *_axis_notes(question, axes, flat, unused),
            *shared_notes(outcomes),
        ]
        if checked.tables.solver.threads not in (None, 1):
            notes.append("threads had no effect: a scan gives each point one. Set workers.")
        notes = list(dict.fromkeys(notes + computed.notes + unused_note(question, unused)))
        numeric = [name for name, values in columns.items() if not any(isinstance(v, str) for v in values)]
        if results and plot and plot not in numeric:
            notes.append(f"There is no number {plot!r} to plot. Choose from: {', '.join(numeric)}.")
        result = ScanResult(
            question=question,
            title=checked.tables.title,
            inputs=checked.source,
            versions=storage.versions(),
            axes={axis.name: axis.labels for axis in axes},
            columns=columns,
            series=series,
            column_units=units | {axis.name: axis.unit for axis in axes if axis.unit},
            quantity=plot if plot and plot in numeric else INTERFACES[question].plotted,
            computed=computed.count,
            converged=not {"failed", "not converged"} & set(columns["status"]),
            notes=notes,
            unused=unused,
            flat_axes=flat,
            units=Units(**results[0]["result"]["units"]) if results else Units(),
        )
        if out is not None:
            with saving(f"the scan's files in {folder}", result.notes):
                _write(result, folder)
    return result
