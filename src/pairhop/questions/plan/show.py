"""How `plan` is shown."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from pairhop.questions.gap.breaking import breaking_sentences
from pairhop.questions.plan.result import PlanRecord
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import Block, Bullets, Columns, Facts, Paragraph
from pairhop.report.style import RED, Axes, Panel, label

_AT_HORIZON = 0.999  # a lifetime this close to the horizon was not reached


@record
class PlanResult(PlanRecord, Result):
    name: ClassVar[str] = "plan"
    _heading: ClassVar[str] = "Plan"

    def _time(self, value: float | None) -> str:
        if value is None:
            return "–"
        text = f"{float(f'{value:.3g}'):g} {self.units.time}"
        return f"over {text}" if value >= _AT_HORIZON * self.horizon else text

    def _facts(self) -> Facts:
        rows = {
            "period": self._time(self.period),
            "pulse_length": self._time(self.pulse_length),
            "gap": "not resolved",
        }
        if self.gap_hz is not None:
            error = self.gap_hz * (self.gap_error or 0) / (self.gap or 1)
            rows["gap"] = f"{self.gap_hz:.3g} ± {error:.2g} Hz (E/h), or {self.gap_nanokelvin:.3g} nK"
        rows |= {"parity_lifetime": self._time(self.parity_lifetime), "ramp_time": self._time(self.ramp_time)}
        if self.survival is not None:
            rows["survival"] = f"{self.survival:.2g} of the runs keep every atom"
        if self.mode_size is not None:
            rows["mode_size"] = f"{self.mode_size:.2g} of {self.rungs} rungs"
        return Facts(
            [
                (key.replace("_", " "), f"{text}  [{self.origins[key]}]")
                for key, text in rows.items()
                if text != "–"
            ]
        )

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [
            Paragraph(f"Verdict: {'feasible' if self.feasible else 'not feasible'}"),
            Bullets(self.failures),
        ]
        if self.drive:
            best = f'Best drive: "{self.drive}", at U₀ = {self.interaction:.4g} {self.units.energy}'
            blocks += [Paragraph(best), self._facts(), Paragraph(f"Limited by {self.limited_by}.")]
        if found := self.breaking:
            opening = (
                f"Strictly the ladder is trivial, since these terms break its parity, in {self.units.energy}"
            )
            blocks += [
                Paragraph(f"{opening}: {found.terms}."),
                Bullets(breaking_sentences(found, self.units.energy)),
            ]
        if rows := [
            [o.drive, *map(self._time, (o.period, o.pulse_length, o.parity_lifetime))]
            for o in self.options
            if not o.obstacle
        ]:
            blocks.append(Columns(["drive", "period", "pulse", "parity lifetime"], rows))
        return [*blocks, Bullets([f'"{o.drive}" {o.obstacle}.' for o in self.options if o.obstacle])]

    def _draw(self, panel: Axes, lifetimes: Mapping[str, float]) -> None:
        names = [textwrap.fill(name.removeprefix("the "), 16) for name in lifetimes]
        panel.plot(list(lifetimes.values()), names, "o")
        if self.ramp_time:
            panel.axvline(self.ramp_time, color=RED, linestyle="--", label="ramp time")
            panel.set_xscale("log")
            shown = np.array([self.ramp_time, *lifetimes.values()])
            panel.set(xlim=(shown.min() / 3, shown.max() * 3), ylim=(len(lifetimes) - 0.5, -0.5))
        label(panel, f"parity lifetime ({self.units.time})", "")

    def _panels(self) -> list[Panel]:
        by_drive = {option.drive: option.parity_lifetime for option in self.options if option.parity_lifetime}
        return [
            Panel(
                "drives",
                "How long leg parity lasts under each drive, against the time that the ramp takes.",
                partial(self._draw, lifetimes=by_drive),
            ),
            Panel(
                "causes",
                "The same under the best drive, with one cause alone.",
                partial(self._draw, lifetimes=self.lifetimes),
            ),
        ]

    def _arrays(self) -> dict[str, Labelled]:
        times = ("period", "pulse_length", "parity_lifetime")
        return {
            "option": Labelled("option", [option.drive for option in self.options]),
            **{
                f"option_{name}": Labelled(
                    "option", [getattr(o, name) for o in self.options], self.units.time
                )
                for name in times
            },
            "cause": Labelled("cause", list(self.lifetimes)),
            "lifetimes": Labelled("cause", list(self.lifetimes.values()), self.units.time),
        }


RESULT = PlanResult
