"""Figures of the preparation, the detection and the plan."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from pairhop.report.style import BLUE, GREY, ORANGE, RED, label, panels
from pairhop.studies.inputs.patterns import read_pattern
from pairhop.studies.questions.detect import DetectResult
from pairhop.studies.questions.plan import PlanResult
from pairhop.studies.questions.prepare import PrepareResult


def prepare_figure(result: PrepareResult) -> Figure:
    figure, (weights, energies, correlator) = panels(3, width=3.6)
    ramps = sorted(result.ramps, key=lambda ramp: ramp.duration)
    times, ramp_time = [ramp.duration for ramp in ramps], f"ramp time ({result.units.time})"
    weights.plot(times, [ramp.ground_state_weight for ramp in ramps], "o-", label="ground-state weight")
    weights.plot(times, [abs(ramp.parity) for ramp in ramps], "x--", label="|⟨leg parity⟩|")
    weights.set_ylim(-0.05, 1.05)
    label(weights, ramp_time, "weight, parity")
    energies.plot(times, [ramp.excess_energy for ramp in ramps], "o-")
    energies.update_datalim([(0, 0)])
    label(energies, ramp_time, f"excess energy ({result.units.energy})")
    rungs = range(1, result.rungs + 1)
    correlator.plot(rungs, result.ground_state_correlation, color=GREY, label="ground state")
    for ramp in ramps[-3:]:
        correlator.plot(rungs, ramp.correlation, ".", label=f"ramp of {ramp.duration:.4g}")
    label(correlator, "rung j", r"$|\langle a^\dagger_1 a_j \rangle|$")
    return figure


def detect_figure(result: DetectResult) -> Figure:
    figure, axes = panels(2, 2 if result.snapshots else 1, height=2.9)
    for panel, reach in zip(axes, (max(result.frequencies), 25 * result.resolution), strict=False):
        panel.plot(result.frequencies, result.edge_spectrum, label="first rung")
        panel.plot(result.frequencies, result.bulk_spectrum, "--", label="middle rung")
        if result.window:
            panel.axvspan(-result.window, result.window, color=GREY, alpha=0.2, linewidth=0, label="bulk gap")
        panel.set_xlim(-reach, reach)
        label(panel, f"ω − μ ({result.units.energy})", "spectral function A(ω)")
    if shots := result.snapshots:
        rungs, shown = range(1, result.rungs + 1), [read_pattern(text) for text in shots.patterns[:20]]
        colours = ListedColormap(["white", BLUE, ORANGE, "black"])
        extent = (0.5, result.rungs + 0.5, len(shown) + 0.5, 0.5)
        axes[2].imshow(
            shown, cmap=colours, vmin=0, vmax=3, aspect="auto", extent=extent, interpolation="nearest"
        )
        axes[2].locator_params(integer=True)
        label(axes[2], "rung j", "snapshot", title="blue: a, orange: b, black: both")
        axes[3].errorbar(rungs, shots.density[0], shots.density_noise[0], fmt=".", label="snapshots")
        axes[3].plot(rungs, result.density[0], label="expectation value")
        label(axes[3], "rung j", "density on leg a")
    return figure


def plan_figure(result: PlanResult) -> Figure:
    figure, (drives, flaws) = panels(2, width=4.8, height=2.7)
    by_drive = {option.drive: option.parity_lifetime for option in result.options if option.parity_lifetime}
    for panel, values, title in (
        (drives, by_drive, "by drive"),
        (flaws, result.lifetimes, "with one cause alone"),
    ):
        panel.plot(list(values.values()), [name.removeprefix("the ") for name in values], "o")
        if result.ramp_time:
            panel.axvline(result.ramp_time, color=RED, linestyle="--", label="ramp time")
            panel.set_xscale("log")
            shown = np.array([result.ramp_time, *values.values()])
            panel.set(xlim=(shown.min() / 3, shown.max() * 3), ylim=(len(values) - 0.5, -0.5))
        label(panel, f"parity lifetime ({result.units.time})", "", title=title)
    return figure
