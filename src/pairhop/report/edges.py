"""Figures of the open ladder."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pairhop.report.style import GREY, RED, label, panels
from pairhop.studies.questions.edges import EdgesResult


def draw_entanglement(panel: Axes, result: EdgesResult, highest: float = 9.0) -> None:
    shown = [entry for entry in result.entanglement_spectrum if entry.level < highest]
    for parity, marker, shift in (("even", "o", -0.1), ("odd", "x", 0.1), (None, "o", 0)):
        if levels := [entry for entry in shown if entry.parity == parity]:
            charges = [entry.charge + shift for entry in levels]
            panel.plot(charges, [entry.level for entry in levels], marker, markersize=4, label=parity)
    if fit := result.entanglement_fit:
        reach = np.sqrt(max(highest - fit.lowest, 0) / fit.curvature)
        offsets = np.linspace(-reach, reach, 100)
        panel.plot(
            fit.centre + offsets, fit.lowest + fit.curvature * offsets**2, color=GREY, label="quadratic fit"
        )
    panel.set_ylim(bottom=0)
    panel.locator_params("x", integer=True)
    label(panel, "charge left of the middle", "entanglement level", legend=False)
    panel.legend(frameon=False, fontsize=8, loc="lower left")


def draw_correlation(panel: Axes, result: EdgesResult, *, logarithmic: bool) -> None:
    rungs, name = range(1, result.rungs + 1), r"\langle a^\dagger_1 a_j \rangle"
    if logarithmic:
        sizes = np.hypot(result.correlation, result.correlation_imag)
        panel.semilogy(rungs, np.maximum(sizes, 1e-12), ".-", linewidth=0.5, markersize=3)
    else:
        panel.plot(rungs, result.correlation, ".-", linewidth=0.7, markersize=3)
    label(panel, "rung j", f"$|{name}|$" if logarithmic else f"${name}$")


def edges_figure(result: EdgesResult) -> Figure:
    series = [point for point in result.lengths if point.splitting is not None]
    figure, axes = panels(3 if len(series) > 1 else 2, 2, width=3.6, height=2.9)
    draw_entanglement(axes[0], result)
    draw_correlation(axes[1], result, logarithmic=True)
    for leg, density, style in zip("ab", result.density, ("-", "--"), strict=True):
        axes[2].plot(range(1, result.rungs + 1), density, style, label=f"leg {leg}")
    label(axes[2], "rung j", "density")
    axes[3].plot(range(1, result.rungs), result.entropy)
    label(axes[3], "cut after rung", "entanglement entropy")
    if len(series) > 1:
        sizes = [max(abs(point.splitting or 0), 1e-14) for point in series]
        axes[4].errorbar(
            [point.rungs for point in series], sizes, [point.error for point in series], fmt="o-"
        )
        axes[4].set_yscale("log")
        label(axes[4], "rungs L", f"|E(odd) − E(even)| ({result.units.energy})")
        gaps = {1e3 / point.rungs**2: point.jx_gap for point in series if point.jx_gap is not None}
        axes[5].plot(list(gaps), list(gaps.values()), "o-")
        if result.jx_gap is not None:
            axes[5].errorbar(
                [0], [result.jx_gap], [result.jx_gap_error or 0], fmt="*", color=RED, label="L → ∞"
            )
        label(axes[5], "1000/L²", f"E(Jx=1) − E(Jx=0) ({result.units.energy})")
        if result.jx_gap is not None:
            axes[5].legend(fontsize=8, loc="lower right")
        axes[5].set_visible(bool(gaps))
    return figure
