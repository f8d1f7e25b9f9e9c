"""A scan as lines or heat maps. Points that are not ``ok`` are marked."""

import math
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pairhop.console import printable
from pairhop.jobs.scan.phase_diagram import (
    coordinates,
    draw_boundaries,
    draw_phases,
    filled_in,
    phase_codes,
    phase_keys,
)
from pairhop.jobs.scan.record import ScanRecord
from pairhop.report.figures import given_axes, panels
from pairhop.report.style import GREY, RED, label

_MOST_PANELS = 12
_MARKS = {"unresolved": "o", "not converged": "s", "failed": "x"}
_SYMBOLS = {"alpha": "α", "eta": "η", "interaction": "interaction U₀", "filling": "filling ν"}


def _name(result: ScanRecord, key: str) -> str:
    unit = result.column_units.get(key)
    name = _SYMBOLS.get(key, key.replace("_", " ")) + (f" ({unit})" if unit else "")
    return f"{name}: it has no effect here" if key in result.flat_axes else name


def _text(value: Any) -> str:
    return printable(value).replace("$", r"\$")[:24] if isinstance(value, str) else f"{value:.3g}"


def mark_status(panel: Axes, x: Any, y: Any, status: Any) -> None:
    for name, marker in _MARKS.items():
        if (chosen := np.asarray(status) == name).any():
            places = np.asarray(x)[chosen], np.asarray(y)[chosen]
            panel.plot(*places, marker, color=RED, markerfacecolor="none", markersize=11, label=name)


def heat_map(
    panel: Axes, columns: list[str], rows: list[str], values: Any, status: Any, limits: Any = (None, None)
) -> Any:
    """``values[column, row]``, one cell a point, however the values are spaced."""
    image = panel.imshow(values.T, origin="lower", aspect="auto", vmin=limits[0], vmax=limits[1])
    for set_ticks, names in ((panel.set_xticks, columns), (panel.set_yticks, rows)):
        every = -(-len(names) // 8)
        set_ticks(range(0, len(names), every), names[::every])
    x, y = np.indices(values.shape)
    mark_status(panel, x, y, status)
    return image


def _draw_line(panel: Axes, result: ScanRecord, values: Any) -> None:
    (name, labels), status, error = *result.axes.items(), result.grid("status"), f"{result.quantity}_error"
    x = coordinates(labels)
    order = np.argsort(x)
    errors = result.grid(error)[order] if error in result.columns else None
    panel.errorbar(x[order], values[order], errors, fmt="o-", capsize=3)
    mark_status(panel, x, np.nan_to_num(values, nan=np.nanmin([*values, 0])), status)
    if isinstance(labels[0], str):
        panel.set_xticks(x, list(map(_text, labels)))
    label(panel, _name(result, name), _name(result, result.quantity), legend=False)


def _label_slice(panel: Axes, result: ScanRecord, place: tuple[int, ...]) -> None:
    first, second, *others = [*result.axes, *([""] if len(result.axes) == 1 else [])]
    fixed = ", ".join(
        f"{name} = {_text(result.axes[name][i])}" for name, i in zip(others, place, strict=True)
    )
    label(panel, _name(result, first), _name(result, second), legend=False, title=fixed)


def _draw_maps(figure: Figure, axes: list[Axes], result: ScanRecord, values: Any) -> None:
    status, (columns, rows, *_) = result.grid("status"), (list(map(_text, x)) for x in result.axes.values())
    limits = (np.nanmin(values), np.nanmax(values)) if np.isfinite(values).any() else (0, 1)
    values = filled_in(result, values)
    for panel, place in zip(axes, np.ndindex(status.shape[2:]), strict=False):
        image = heat_map(panel, columns, rows, values[:, :, *place], status[:, :, *place], limits)
        _label_slice(panel, result, place)
    figure.colorbar(image, ax=axes, label=_name(result, result.quantity))


def _draw_diagrams(axes: list[Axes], result: ScanRecord) -> dict[str, Any]:
    """Returns the legend's keys. A single axis is drawn as a strip."""
    labels, status = [*result.axes.values(), [""]][:2], result.grid("status")
    shape = (*map(len, labels), *status.shape[2:])
    codes, computed, ties = (
        grid.reshape(shape)
        for grid in (phase_codes(result), status != "skipped", result.grid("at_boundary") == 1)
    )
    x, y = map(coordinates, labels)
    for panel, place in zip(axes, np.ndindex(shape[2:]), strict=False):
        draw_phases(panel, x, y, *(grid[:, :, *place] for grid in (codes, computed, ties)))
        others = list(result.axes.items())[2:]
        draw_boundaries(
            panel, result, {name: values[n] for (name, values), n in zip(others, place, strict=True)}
        )
        for set_ticks, names in zip((panel.set_xticks, panel.set_yticks), labels, strict=True):
            if isinstance(names[0], str):
                set_ticks(range(len(names)), list(map(_text, names)))
        _label_slice(panel, result, place)
    return phase_keys(codes)


def scan_figure(result: ScanRecord, ax: Any = None) -> Figure:
    shape = result.grid("status").shape
    slices = min(math.prod(shape[2:]), _MOST_PANELS)
    columns = min(slices, 3)
    if ax is None:
        figure, axes = panels(columns, -(-slices // columns), width=5.2, height=3.9)
    else:
        axes = given_axes(ax)[:slices]
        figure = cast(Figure, axes[0].figure)
    for panel in axes[slices:]:
        panel.set_visible(False)
    marks, axes = {}, axes[:slices]
    if result.quantity == "phase":
        marks = _draw_diagrams(axes, result)
    else:
        values = result.grid(result.quantity) if result.quantity in result.columns else np.full(shape, np.nan)
        if len(shape) == 1:
            _draw_line(axes[0], result, values)
        else:
            _draw_maps(figure, axes, result, values)
            if np.isnan(filled_in(result, values)).any():
                marks["no value"] = Patch(facecolor="white", edgecolor=GREY, linewidth=0.5)
    marks |= {
        name: mark for panel in axes for mark, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if ax is None:
        figure.suptitle(printable(result.title), parse_math=False, fontsize=11)
    if marks and ax is None:
        figure.legend(
            list(marks.values()), list(marks), loc="outside lower center", ncols=3, frameon=False, fontsize=8
        )
    elif marks:
        axes[0].legend(list(marks.values()), list(marks), fontsize=8)
    return figure
