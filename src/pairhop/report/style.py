"""The look that all figures share. Matplotlib is not loaded until one is drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any

# Okabe and Ito's palette, which survives colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#777777"


@dataclass(frozen=True)
class Panel:
    """One plot of a result. ``name`` chooses it in ``plot``. A report shows it only if it has a caption."""

    name: str
    caption: str
    draw: Callable[[Axes], None]


def label(panel: Axes, x: str, y: str, *, legend: bool = True, title: str = "") -> None:
    panel.set(xlabel=x, ylabel=y)
    panel.set_title(title, fontsize=10)
    if legend and panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False, fontsize=8)


def with_nan(values: Sequence[float | None]) -> list[float]:
    return [float("nan") if value is None else value for value in values]
