"""The figure that belongs to each kind of result."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from pairhop.errors import InputError
from pairhop.report import dynamics, edges, experiment, ground_states, scans

_FIGURES: dict[str, Callable[[Any], Figure]] = {
    "run": lambda result: ground_states.gap_figure(result.gap),
    "gap": ground_states.gap_figure,
    "edges": edges.edges_figure,
    "kitaev": ground_states.kitaev_figure,
    "flow": ground_states.flow_figure,
    "scan": scans.scan_figure,
    "prepare": experiment.prepare_figure,
    "detect": experiment.detect_figure,
    "plan": experiment.plan_figure,
    "effective": dynamics.drive_figure,
    "spectrum": dynamics.spectrum_figure,
    "evolve": dynamics.evolve_figure,
}


def figure_for(result: Any) -> Figure:
    if result.name not in _FIGURES:
        raise InputError(
            f"`{result.name}` has no single figure. Its figures are in the folder that it wrote."
        )
    return _FIGURES[result.name](result)
