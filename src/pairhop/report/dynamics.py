"""Figures of the drive, the exact levels and the exact dynamics."""

import math
from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pairhop.report.style import BLUE, COLOURS, GREY, ORANGE, label, panels
from pairhop.studies.questions.effective import EffectiveResult
from pairhop.studies.questions.evolve import EvolveResult
from pairhop.studies.questions.spectrum import SpectrumResult


def _angle_text(angle: float) -> str:
    turns = Fraction(angle / math.pi).limit_denominator(8)
    if abs(turns - angle / math.pi) > 1e-9:
        return f"{angle:+.3g}"
    return f"{'−' if turns < 0 else '+'}{abs(turns.numerator)}π/{turns.denominator}".replace(
        "1π", "π"
    ).removesuffix("/1")


def draw_pulses(panel: Axes, result: EffectiveResult) -> None:
    height = max((abs(value) for step in result.timeline for value in step.field), default=0)
    named = set()
    for step in result.timeline:
        if not step.angle:
            continue
        colour, name = COLOURS["xyzn".index(step.axis)], None if step.axis in named else f"$J_{step.axis}$"
        named.add(step.axis)
        if len(step.times) > 1:
            panel.fill_between(step.times, step.field, color=colour, alpha=0.7, label=name)
            continue
        tip = math.copysign(height or 1.0, step.angle)
        panel.plot(2 * step.times, [0, tip], color=colour, linewidth=2.5, label=name)
        panel.annotate(
            _angle_text(step.angle),
            (step.times[0], tip * 0.8),
            (-4, 0),
            textcoords="offset points",
            ha="right",
        )
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.set_xlim(0, 1.02 * result.timeline[-1].times[-1])
    if not height:
        panel.set(yticks=[], ylim=(-1.15, 1.15))
    label(
        panel,
        f"time ({result.units.time})",
        f"pulse amplitude ({result.units.energy})" if height else "kicks, by angle",
    )


def drive_figure(result: EffectiveResult) -> Figure:
    figure, (pulses, couplings) = panels(2, height=2.6)
    draw_pulses(pulses, result)
    steps = [step for step in result.timeline if len(step.times) > 1]
    times = [time for step in steps for time in step.times]
    couplings.plot(times, [value for step in steps for value in step.hopping], label="hopping")
    couplings.plot(times, [value for step in steps for value in step.interaction], "--", label="interaction")
    couplings.update_datalim([(0, 0), (0, 1.2)])
    label(couplings, f"time ({result.units.time})", "factor on the coupling")
    return figure


def spectrum_figure(result: SpectrumResult) -> Figure:
    figure, (panel,) = panels()
    lists = {"even": result.even, "odd": result.odd} if result.even or result.odd else {"all": result.levels}
    for position, energies in enumerate(lists.values()):
        panel.hlines(energies, position - 0.3, position + 0.3, color=COLOURS[position])
    panel.set_xticks(range(len(lists)), list(lists))
    label(panel, "leg parity", f"energy ({result.units.energy})")
    return figure


def draw_parity_change(panel: Axes, result: EvolveResult) -> None:
    if result.micromotion:
        between = result.micromotion
        panel.plot(
            between.times,
            between.parity_change,
            color=BLUE,
            linewidth=0.5,
            alpha=0.45,
            label="true drive, micromotion",
        )
    panel.errorbar(
        result.times,
        result.mean_parity_change,
        result.sampling_error,
        color=BLUE,
        label="true drive, each period",
    )
    every = max(1, len(result.times) // 40)
    panel.plot(
        result.effective.times[::every],
        result.effective.parity_change[::every],
        "o",
        color=ORANGE,
        markersize=3,
        label=r"$H_\mathrm{eff}$",
    )
    panel.margins(y=0.05)
    panel.set_ylim(top=max(1.45 * panel.get_ylim()[1], 1e-9))
    label(panel, f"time ({result.units.time})", "probability of a parity change")


def draw_populations(panel: Axes, result: EvolveResult, most: int = 2) -> None:
    largest = sorted(result.driven.populations, key=lambda name: -max(result.driven.populations[name]))[:most]
    trace, every = result.micromotion or result.driven, max(1, len(result.times) // 40)
    for name, colour in zip(largest, COLOURS, strict=False):
        panel.plot(
            trace.times,
            trace.populations[name],
            color=colour,
            linewidth=0.6,
            alpha=0.6,
            label=f"{name}, true drive",
        )
        values = result.effective.populations[name][::every]
        panel.plot(
            result.effective.times[::every],
            values,
            "o",
            color=colour,
            markersize=3,
            label=rf"{name}, $H_\mathrm{{eff}}$",
        )
    panel.set(ylim=(-0.03, 1.45), yticks=[0, 0.5, 1])
    label(panel, f"time ({result.units.time})", "population", legend=False)
    panel.legend(frameon=False, fontsize=8, ncols=2, loc="upper center")


def evolve_figure(result: EvolveResult) -> Figure:
    figure, axes = panels(3 if result.start else 2)
    draw_parity_change(axes[0], result)
    axes[1].plot(result.effective.times, [max(1 - value, 0) for value in result.fidelity])
    label(axes[1], f"time ({result.units.time})", r"1 − fidelity of $H_\mathrm{eff}$")
    if result.start:
        draw_populations(axes[2], result)
    return figure
