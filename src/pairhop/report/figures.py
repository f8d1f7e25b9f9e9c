"""The figure that belongs to each kind of result."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from pairhop.report import dynamics, edges, ground_states

_FIGURES: dict[str, Callable[[Any], Figure]] = {
    "run": lambda result: ground_states.gap_figure(result.gap),
    "gap": ground_states.gap_figure,
    "edges": edges.edges_figure,
    "kitaev": ground_states.kitaev_figure,
    "effective": dynamics.drive_figure,
    "spectrum": dynamics.spectrum_figure,
    "evolve": dynamics.evolve_figure,
}


def figure_for(result: Any) -> Figure:
    return _FIGURES[result.name](result)
