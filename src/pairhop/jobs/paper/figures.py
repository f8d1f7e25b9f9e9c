"""One function for each figure."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pairhop.console import to_places
from pairhop.jobs.paper.computations import PREPARATIONS, SCHEMES, Answered, Answers
from pairhop.jobs.scan.figure import heat_map, mark_status
from pairhop.questions.edges.show import draw_correlation, draw_entanglement
from pairhop.questions.effective.show import draw_pulses
from pairhop.questions.evolve.show import draw_parity_change, draw_populations
from pairhop.questions.gap.show import draw_dispersion
from pairhop.report.figures import panels
from pairhop.report.style import BLUE, GREY, ORANGE, PURPLE, label, with_nan

_AXES = {"alpha": "α", "interaction": "$U_0$ (τ)", "pair_hopping": "W (τ)"}


def _status(result: Any) -> str:
    return "not converged" if not result.converged else result.phase


def _drive(answers: Answers) -> Figure:
    figure, (sketch, pulses) = panels(2, height=2.6)
    for rung in range(5):
        sketch.plot([rung, rung], [0, 1], "--", color=BLUE)
    for height, leg in enumerate("ba"):
        sketch.plot(range(5), [height] * 5, "o-", color=GREY, markersize=11, markerfacecolor="white")
        sketch.text(-0.45, height, leg, va="center", style="italic")
    sketch.text(0.5, 1.1, "τ", ha="center")
    sketch.text(2.5, 1.1, "$U_0$", ha="center")
    sketch.text(1.1, 0.5, "$J_x(t)$", color=BLUE, va="center")
    sketch.set(xlim=(-0.6, 4.4), ylim=(-0.5, 1.5))
    sketch.set_axis_off()
    result = answers["drive"][0].result
    draw_pulses(pulses, result)
    for step, name in zip([step for step in result.timeline if step.angle], ("π/2", "3π/2"), strict=True):
        pulses.annotate(
            name, (step.times[0], step.field[0]), (-3, -9), textcoords="offset points", ha="right"
        )
    pulses.legend(frameon=False, fontsize=8, loc="upper left")
    return figure


def _validity(answers: Answers) -> Figure:
    figure, (rabi, parity) = panels(2, width=4.8, height=3.5)
    draw_populations(rabi, answers["rabi"][0].result)
    settings = answers["rabi"][0].settings
    period = math.tau / abs(settings["interaction"] * (1 - settings["alpha"]))
    rabi.plot([period, 2 * period], [1.06, 1.06], "*", color=PURPLE, markersize=9, label="Rabi period")
    rabi.legend(frameon=False, fontsize=8, ncols=3, loc="upper center", columnspacing=0.8)
    ideal, off = (entry.result for entry in answers["parity"])
    draw_parity_change(parity, ideal)
    parity.set_ylim(top=0.85)
    parity.legend(frameon=False, fontsize=8, loc="upper left")
    inset = parity.inset_axes((0.66, 0.6, 0.33, 0.33))
    inset.plot(off.times, off.mean_parity_change, color=BLUE)
    inset.plot(off.times[::8], off.effective.parity_change[::8], "o", color=ORANGE, markersize=2.5)
    inset.set_title("η = π/2 + 0.1", fontsize=8)
    inset.tick_params(labelsize=7)
    return figure


def _draw_gaps(panel: Axes, group: list[Answered], key: str, **style: Any) -> None:
    x, results = [entry.settings[key] for entry in group], [entry.result for entry in group]
    gaps, errors = with_nan([r.gap for r in results]), with_nan([r.gap_error for r in results])
    panel.errorbar(x, gaps, errors, capsize=2, markersize=4, label="the limit", **style)
    mark_status(panel, x, gaps, list(map(_status, results)))


def _phases(answers: Answers) -> Figure:
    figure, axes = panels(2, 2, width=3.9, height=2.9)
    fixed = ["$U_0$ = −1.2", "α = 1/2", "$U_0$ = −1.5", "α = 1/2"]
    for index, key in enumerate(("alpha", "interaction")):
        for scheme, style in zip(SCHEMES, ("-", "--"), strict=True):
            group = [
                e
                for e in answers[f"flow-{key}"]
                if e.settings["scheme"] == scheme and e.settings.get("alpha") != 0
            ]
            values = with_nan([entry.result.inverse_correlation_length for entry in group])
            axes[index].plot([entry.settings[key] for entry in group], values, style, label=scheme)
        label(axes[index], _AXES[key], r"$1/\xi_p$ (1/rung)", title=f"RG, {fixed[index]}")
        _draw_gaps(axes[2 + index], answers[key], key, fmt="o-")
        label(axes[2 + index], _AXES[key], "gap Δ (τ)", title=f"MPS and rings, {fixed[2 + index]}")
    return figure


def _edges(answers: Answers) -> Figure:
    figure, (spectrum, linear, logarithmic) = panels(3, width=3.6)
    result = answers["edges"][0].result
    draw_entanglement(spectrum, result)
    draw_correlation(linear, result, logarithmic=False)
    draw_correlation(logarithmic, result, logarithmic=True)
    return figure


def _dispersion(answers: Answers) -> Figure:
    figure, (panel,) = panels(width=4.8)
    draw_dispersion(panel, answers["dispersion"][0].result)
    return figure


def _thresholds(key: str) -> Callable[[Answers], Figure]:
    def draw(answers: Answers) -> Figure:
        figure, (breaking, gaps) = panels(2)
        group = [entry for entry in answers[key] if entry.result.series]
        x = [entry.settings[key] for entry in group]
        for points, marker in zip(
            zip(*(entry.result.series for entry in group), strict=True), "^so", strict=True
        ):
            style: dict[str, Any] = {
                "marker": marker,
                "markersize": 4,
                "linewidth": 1,
                "label": f"threshold {points[0].threshold:g}",
            }
            breaking.plot(x, with_nan([point.parity_breaking for point in points]), **style)
            gaps.plot(x, [point.gap for point in points], **style)
        _draw_gaps(gaps, group, key, fmt="*", color="black")
        breaking.update_datalim([(x[0], 0)])
        label(breaking, _AXES[key], "parity breaking λ (1/rung)")
        label(gaps, _AXES[key], "gap Δ (τ)")
        return figure

    return draw


def _weak_coupling(answers: Answers) -> Figure:
    figure, (panel,) = panels(width=4.8)
    x, results = (
        [-1 / e.settings["interaction"] for e in answers["weak"]],
        [e.result for e in answers["weak"]],
    )
    gaps = with_nan([result.gap for result in results])
    panel.errorbar(
        x, gaps, with_nan([result.gap_error for result in results]), fmt="o-", capsize=2, markersize=4
    )
    mark_status(panel, x, gaps, list(map(_status, results)))
    panel.set_yscale("log")
    label(panel, "τ/|$U_0$|", "gap Δ (τ)", legend=False, title="α = 1/2, ν = 1/3")
    return figure


def _impure(answers: Answers) -> Figure:
    figure, axes = panels(2)
    for panel, entry in zip(axes, answers["impure"], strict=True):
        draw_parity_change(panel, entry.result)
        panel.set_title(f"$t_p/T$ = 1/{1 / entry.settings['pulse_width']:.0f}", fontsize=10)
    return figure


def _gap_map(answers: Answers) -> Figure:
    figure, (panel,) = panels(width=6.0, height=4.4)
    results = [entry.result for entry in answers["map"]]
    strengths, fillings = (
        list(dict.fromkeys(e.settings[k] for e in answers["map"])) for k in ("interaction", "filling")
    )
    gaps = np.reshape(with_nan([result.gap for result in results]), (len(strengths), -1))
    status = np.reshape(list(map(_status, results)), gaps.shape)
    image = heat_map(panel, [f"{u:g}".replace("-", "−") for u in strengths], fillings, gaps, status)
    for (x, y), result in zip(np.ndindex(gaps.shape), results, strict=True):
        text = result.phase if result.gap is None else to_places(result.gap, result.gap_error, 3)
        text = text.replace(" ±", "\n±")
        colour = "white" if gaps[x, y] < 0.6 * np.nanmax(gaps) else "black"
        panel.text(x, y - 0.13, text, ha="center", va="top", fontsize=7, color=colour)
    figure.colorbar(image, ax=panel, label="gap Δ (τ)")
    label(panel, _AXES["interaction"], "filling ν", legend=False)
    if panel.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8)
    return figure


def _preparation(answers: Answers) -> Figure:
    figure, (panel,) = panels(width=5.2, height=3.8)
    for name, entry, marker in zip(PREPARATIONS, answers["preparation"], "ox+s", strict=True):
        ramps = entry.result.ramps
        panel.semilogx(
            [r.duration for r in ramps], [r.ground_state_weight for r in ramps], marker=marker, label=name
        )
    label(panel, "ramp time (ħ/τ)", "ground-state weight", legend=False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8)
    return figure


_DRAW: dict[str, Callable[[Answers], Figure]] = {
    "drive": _drive,
    "validity": _validity,
    "phases": _phases,
    "edges": _edges,
    "dispersion": _dispersion,
    "gap-pair-hopping": _thresholds("pair_hopping"),
    "gap-alpha": _thresholds("alpha"),
    "gap-interaction": _thresholds("interaction"),
    "weak-coupling": _weak_coupling,
    "impure-pulses": _impure,
    "gap-map": _gap_map,
    "preparation": _preparation,
}


def paper_figure(name: str, answers: Answers, quick: bool) -> Figure:
    figure = _DRAW[name](answers)
    if quick:
        figure.suptitle("quick run: coarse, not for print", fontsize=9, color=GREY)
    return figure
