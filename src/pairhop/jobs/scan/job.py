"""Any question over a grid of parameters."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from pairhop.cluster.calls import Cluster, Outcome
from pairhop.dimensions import Units
from pairhop.errors import InputError
from pairhop.files import PathLike, require_writable, saving
from pairhop.jobs import storage
from pairhop.jobs.scan.boundaries import boundaries
from pairhop.jobs.scan.computing import Computed, compute, holding
from pairhop.jobs.scan.grid import Axis, read_axes
from pairhop.jobs.scan.points import POINTS, Point
from pairhop.jobs.scan.refining import Place, Refinement
from pairhop.jobs.scan.result import ScanResult
from pairhop.jobs.scan.tables import csv_text, flat_axes, shared_notes, tabulate, unused_everywhere
from pairhop.jobs.unrecorded import adopt_scan
from pairhop.outputs import Output, check_outputs, remove_outdated
from pairhop.progress_display import ProgressLike, reporting
from pairhop.questions.keywords import every_keyword, takes_keywords
from pairhop.questions.schema import INTERFACES, StudyTables, resolve
from pairhop.study.keys import locate, place_name
from pairhop.study.reading import unused_note
from pairhop.study.schema import ClusterTable, slurm_of
from pairhop.study.study import Study, StudyLike, require_storable

_FILES = {"scan.nc": "dataset", "scan.csv": "table", "scan.png": "figure", "phases.png": "phase diagram"}


def _points(
    study: Study, question: str, grid: Refinement, places: Iterable[Place]
) -> dict[Place, Point | str]:
    """The point at each place, or why it is no valid study."""
    points: dict[Place, Point | str] = {}
    for place in places:
        try:
            points[place] = Point(question, resolve(study, grid.settings(place), question))
        except InputError as error:
            points[place] = str(error)
    return points


def _answered(
    points: dict[Place, Point | str], solve: Callable[[list[Point]], Computed], batches: list[Computed]
) -> dict[Place, Outcome]:
    batches.append(solve([point for point in points.values() if isinstance(point, Point)]))
    answers = iter(batches[-1].outcomes)
    return {
        place: next(answers) if isinstance(one, Point) else {"error": one} for place, one in points.items()
    }


def _cluster(
    table: ClusterTable, scheduler: str | None, workers: int | None, settings: Mapping[str, Any]
) -> Cluster:
    """A place that is named in the call takes that of the study's."""
    named = scheduler is not None or workers is not None or settings.get("slurm") is not None
    slurm = slurm_of(table) if not named or settings.get("slurm") is not None else None
    cluster = Cluster(scheduler, workers, slurm) if named else Cluster(table.scheduler, table.workers, slurm)
    if not slurm and (idle := sorted(table.model_fields_set - {"workers", "scheduler", "slurm"})):
        cluster.notes.append(f"There are no SLURM jobs, so these had no effect: {', '.join(idle)}.")
    return cluster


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


def _checked_outputs(folder: Path, question: str, overwrite: bool, study: Study) -> dict[str, Output]:
    """By name. Only a scan of `gap` writes phases.png, and any other removes an earlier one."""
    outputs = {
        name: Output(folder / name, f"scan's {kind}", overwrite, study.files) for name, kind in _FILES.items()
    }
    require_writable(folder / POINTS, f"out = {folder}")
    adopt_scan(outputs)
    check_outputs([output for name, output in outputs.items() if name != "phases.png" or question == "gap"])
    return outputs


def _write(result: ScanResult, outputs: dict[str, Output]) -> None:
    from pairhop.report.figures import png

    # HDF5 can crash on a full disk, so the file is made in memory.
    outputs["scan.nc"].write(bytes(result.dataset.to_netcdf(engine="h5netcdf")))
    # The rest of an earlier scan goes at once, so that a failure below leaves none of it beside this one.
    result.notes.extend(remove_outdated([output for name, output in outputs.items() if name != "scan.nc"]))
    cells = zip(product(*result.axes.values()), zip(*result.columns.values(), strict=True), strict=True)
    rows = (
        [*place, *values, result.units.energy, result.title]
        for place, values in cells
        if values[0] != "skipped"
    )
    outputs["scan.csv"].write(csv_text([*result.axes, *result.columns, "energy_unit", "title"], rows))
    outputs["scan.png"].write(png(result.plot()))
    if result.has_phases:
        outputs["phases.png"].write(png(result.plot(panel="phase")))


@takes_keywords(every_keyword())
def scan(
    study: StudyLike = None,
    *,
    question: str | None = None,
    vary: Mapping[str, Any] | None = None,
    refine: int | None = None,
    plot: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: ProgressLike = None,
    **settings: Any,
) -> ScanResult:
    """Ask a question at every combination of some values.

    Parameters
    ----------
    question
        Its name. Default: gap.
    vary
        The values by key: lists, or ranges written ``"first:last:count"``.
    refine
        How often to halve the cells in which the phase changes.
    plot
        The column to draw.
    out
        A folder in which each point is kept and never computed again. scan.nc, scan.csv and scan.png are written there,
        and for `gap` also phases.png.
    overwrite
        Replace files that pairhop did not write.
    scheduler, workers
        ``"slurm"`` or the address of a Dask scheduler, and how many workers to use. Default: this machine's cores.

    Examples
    --------
    >>> pairhop.scan(question="effective", vary={"alpha": "0.5:1:3"}, workers=1).dataset.alpha.values
    array([0.5 , 0.75, 1.  ])
    """
    asked = resolve(study, {"scan.question": question, "scan.refine": refine, **settings}, question or "")
    table = cast(StudyTables, asked.tables).scan
    checked, question = resolve(study, settings, table.question), table.question
    require_storable(checked)
    cluster = _cluster(cast(StudyTables, checked.tables).cluster, scheduler, workers, settings)
    axes = read_axes(table.vary if vary is None else vary, question)
    grid = Refinement(axes, question, table.refine)
    points = _points(checked, question, grid, product(*(axis.labels for axis in axes)))
    if not any(isinstance(point, Point) for point in points.values()):
        raise InputError(f"No point of the grid is a valid study. {next(iter(points.values()))}")
    outputs = None if out is None else _checked_outputs(Path(out), question, overwrite, checked)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        report = stack.enter_context(reporting(progress))
        stack.enter_context(holding(folder, report))
        solve = partial(compute, folder=folder, cluster=stack.enter_context(cluster))
        batches: list[Computed] = []
        first, *rounds = report.split([1] * (table.refine + 1))
        known = _answered(points, partial(solve, progress=first), batches)
        flat = flat_axes(list(known.values()), axes)
        for part in rounds:
            finer = _points(checked, question, grid, grid.next_places(known))
            known |= _answered(finer, partial(solve, progress=part), batches)
        axes = grid.axes
        outcomes = [known.get(place, {}) for place in product(*(axis.labels for axis in axes))]
        columns, series = tabulate(outcomes, [axis.name for axis in axes])
        results = [outcome for outcome in outcomes if "result" in outcome]
        units = {name: unit for outcome in results for name, unit in outcome["units"].items()}
        units |= {f"{name}_{end}": units[name] for name in series.keys() & units for end in ("first", "last")}
        unused = unused_everywhere(outcomes)
        notes = [
            *checked.notes,
            *_axis_notes(question, axes, flat, unused),
            *shared_notes(outcomes),
        ]
        if checked.tables.solver.threads not in (None, 1):
            notes.append("threads had no effect: a scan gives each point one. Set workers.")
        notes = list(
            dict.fromkeys(
                notes + [note for batch in batches for note in batch.notes] + unused_note(question, unused)
            )
        )
        numeric = [name for name, values in columns.items() if not any(isinstance(v, str) for v in values)]
        numeric += ["phase"] if question == "gap" and results else []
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
            computed=sum(batch.count for batch in batches),
            converged=not {"failed", "not converged"} & set(columns["status"]),
            notes=notes,
            unused=unused,
            flat_axes=flat,
            boundaries=boundaries([axis.name for axis in axes], known) if question == "gap" else [],
            units=Units(**results[0]["result"]["units"]) if results else Units(),
        )
        if outputs:
            with saving(f"the scan's files in {folder}", result.notes):
                _write(result, outputs)
    return result
