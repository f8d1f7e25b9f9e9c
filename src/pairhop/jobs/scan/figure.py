"""A scan as lines or heat maps. Points that are not ``ok`` are marked."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pairhop.console import printable
from pairhop.jobs.scan.record import ScanRecord
from pairhop.report.figures import given_axes, panels
from pairhop.report.style import RED, label

_MOST_PANELS = 12
_MARKS = {"unresolved": "o", "not converged": "s", "failed": "x"}
_SYMBOLS = {"alpha": "α", "eta": "η", "interaction": "interaction U₀", "filling": "filling ν"}


def _name(result: ScanRecord, key: str) -> str:
    unit = result.column_units.get(key)
    name = _SYMBOLS.get(key, key.replace("_", " ")) + (f" ({unit})" if unit else "")
    return f"{name}: it has no effect here" if key in result.flat_axes else name


def _text(value: Any) -> str:
    return printable(value).replace("$", r"\$")[:24] if isinstance(value, str) else f"{value:.3g}"


def mark_doubtful(panel: Axes, x: Any, y: Any, status: Any) -> None:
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
    mark_doubtful(panel, x, y, status)
    return image


def scan_figure(result: ScanRecord, ax: Any = None) -> Figure:
    status, names = result.grid("status"), list(result.axes)
    values = (
        result.grid(result.quantity) if result.quantity in result.columns else np.full(status.shape, np.nan)
    )
    slices = list(np.ndindex(status.shape[2:]))[:_MOST_PANELS]
    columns = min(len(slices), 3)
    if ax is None:
        figure, axes = panels(columns, -(-len(slices) // columns), width=5.2, height=3.9)
    else:
        axes = given_axes(ax)[: len(slices)]
        figure = cast(Figure, axes[0].figure)
    ticks = [list(map(_text, labels)) for labels in result.axes.values()]
    if len(names) == 1:
        labels, error = result.axes[names[0]], f"{result.quantity}_error"
        x = np.arange(len(labels)) if isinstance(labels[0], str) else np.array(labels)
        order = np.argsort(x)
        errors = result.grid(error)[order] if error in result.columns else None
        axes[0].errorbar(x[order], values[order], errors, fmt="o-", capsize=3)
        mark_doubtful(axes[0], x, np.nan_to_num(values, nan=np.nanmin([*values, 0])), status)
        if isinstance(labels[0], str):
            axes[0].set_xticks(x, ticks[0])
        label(axes[0], _name(result, names[0]), _name(result, result.quantity), legend=False)
    else:
        limits = (np.nanmin(values), np.nanmax(values)) if np.isfinite(values).any() else (0, 1)
        for panel, place in zip(axes, slices, strict=False):
            image = heat_map(panel, ticks[0], ticks[1], values[:, :, *place], status[:, :, *place], limits)
            fixed = ", ".join(
                f"{name} = {t[i]}" for name, t, i in zip(names[2:], ticks[2:], place, strict=True)
            )
            label(panel, _name(result, names[0]), _name(result, names[1]), legend=False, title=fixed)
        for panel in axes[len(slices) :]:
            panel.set_visible(False)
        figure.colorbar(image, ax=axes, label=_name(result, result.quantity))
    marks = {
        name: mark for panel in axes for mark, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if ax is None:
        figure.suptitle(printable(result.title), parse_math=False, fontsize=11)
    if marks and ax is None:
        figure.legend(list(marks.values()), list(marks), loc="outside lower center", ncols=3, frameon=False)
    elif marks:
        axes[0].legend(list(marks.values()), list(marks), fontsize=8)
    return figure
