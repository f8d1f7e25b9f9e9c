"""How `evolve` is shown."""

from functools import partial
from typing import ClassVar

import numpy as np

from pairhop.questions.evolve.result import EvolveRecord
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled, ladder_axes
from pairhop.report.blocks import ROUNDING, Block, Columns, Entry, Facts, Paragraph, bound, number
from pairhop.report.style import BLUE, COLOURS, ORANGE, Axes, Panel, label

_ROWS = 6  # of the table, evenly spaced
_SMALLEST_AXIS = 1e-6  # an axis that ended sooner would magnify rounding


def draw_parity_change(panel: Axes, result: EvolveRecord) -> None:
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
    panel.set_ylim(top=max(1.45 * panel.get_ylim()[1], _SMALLEST_AXIS))
    label(panel, f"time ({result.units.time})", "probability of a parity change")


def draw_populations(panel: Axes, result: EvolveRecord, most: int = 2) -> None:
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


def _draw_infidelity(panel: Axes, result: EvolveRecord) -> None:
    panel.plot(result.effective.times, [max(1 - value, 0) for value in result.fidelity])
    panel.update_datalim([(0, 0), (0, _SMALLEST_AXIS)])
    label(panel, f"time ({result.units.time})", r"1 − fidelity of $H_\mathrm{eff}$")


@record
class EvolveResult(EvolveRecord, Result):
    name: ClassVar[str] = "evolve"
    _heading: ClassVar[str] = "The true drive beside H_eff"

    def _row(self, period: int) -> list[Entry]:
        row: list[Entry] = [
            str(period),
            number(self.times[period], 5),
            number(self.mean_parity_change[period], 6, floor=ROUNDING),
        ]
        if self.fidelity:
            row += [
                number(self.effective.parity_change[period], 6, floor=ROUNDING),
                f"{self.fidelity[period]:.8f}",
            ]
        return row

    def _blocks(self) -> list[Block]:
        start = f"from {self.start}" if self.start else "averaged over all occupation patterns"
        header = [
            "period",
            f"time, {self.units.time}",
            "parity change",
            *(["under H_eff", "fidelity"] if self.fidelity else []),
        ]
        periods = np.unique(np.linspace(0, len(self.times) - 1, _ROWS).round().astype(int))
        blocks: list[Block] = [
            Paragraph(f"{self.particles} fermions on {self.rungs} rungs, {self.states:,} states, {start}."),
            Columns(header, list(map(self._row, periods.tolist()))),
        ]
        if self.discarded_weight or self.step_error:
            errors = {
                "discarded weight": self.discarded_weight,
                "error of the time step": self.step_error,
                "truncation error": self.truncation_error,
            }
            blocks.append(Facts([(name, bound(value)) for name, value in errors.items()]))
        return blocks

    def _panels(self) -> list[Panel]:
        shown = [
            Panel(
                "parity",
                "Leg parity under the true drive and under H_eff.",
                partial(draw_parity_change, result=self),
            )
        ]
        if self.fidelity:
            shown.append(
                Panel(
                    "fidelity",
                    "How far the state under H_eff strays from the true one.",
                    partial(_draw_infidelity, result=self),
                )
            )
        if self.start:
            shown.append(
                Panel(
                    "populations",
                    "The most likely occupation patterns.",
                    partial(draw_populations, result=self),
                )
            )
        return shown

    def _arrays(self) -> dict[str, Labelled]:
        found = ladder_axes(self.rungs, self.legs) if self.start else {}
        traces = {
            "": ("time", self.driven),
            "effective_": ("time", self.effective),
            "micromotion_": ("moment", self.micromotion),
        }
        for prefix, (axis, trace) in traces.items():
            if trace and trace.times:
                found |= {
                    axis: Labelled(axis, trace.times, self.units.time),
                    f"{prefix}parity_change": Labelled(axis, trace.parity_change),
                }
                if self.start:
                    found["pattern"] = Labelled("pattern", list(trace.populations))
                    found[f"{prefix}population"] = Labelled(
                        f"pattern {axis}", list(trace.populations.values())
                    )
                    found[f"{prefix}density"] = Labelled(f"{axis} leg rung", trace.densities)
        series = {"fidelity": self.fidelity, "sampling_error": self.sampling_error}
        return found | {name: Labelled("time", values) for name, values in series.items() if values}


RESULT = EvolveResult
