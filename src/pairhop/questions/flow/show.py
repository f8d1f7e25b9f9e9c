"""How `flow` is shown."""

from typing import Any, ClassVar

import numpy as np

from pairhop.console import with_error
from pairhop.questions.flow.result import FlowRecord
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import ROUNDING, Block, Columns, Entry, Facts, Math, Paragraph, number
from pairhop.report.style import COLOURS, Axes, Panel, label

_MEANINGS = {"none": "no gap opens", "pair hopping": "topological", "backscattering": "trivial"}
_LINEAR = 0.3  # the axis is logarithmic for larger couplings
_SYMBOLS = {
    "y_minus": Math("y_-", "y₋"),
    "y_pair": Math("y_p", "y_p"),
    "y_backscattering": Math("y_{bs}", "y_bs"),
}


@record
class FlowResult(FlowRecord, Result):
    name: ClassVar[str] = "flow"
    _heading: ClassVar[str] = "Bosonization"

    def _table(self) -> Columns:
        """The bare couplings, beside the running ones on each ring."""
        rows: list[list[Entry]] = [
            [
                symbol,
                *(
                    number(value, 5, floor=ROUNDING)
                    for value in [*self.couplings.get(name, [None])[:1], *self.measured.get(name, [])]
                ),
            ]
            for name, symbol in _SYMBOLS.items()
        ]
        return Columns(
            ["coupling", "first order", *(f"ring of {rungs}" for rungs in self.measured_rungs)], rows
        )

    def _mode(self, name: str, unit: str = "") -> str:
        value, measured = getattr(self, name), getattr(self, f"measured_{name}", None)
        parts = [f"{value:.5g} {unit}".strip()] if value is not None else []
        if measured is not None:
            parts.append(
                f"measured {with_error(measured, getattr(self, f'measured_{name}_error'))} {unit}".strip()
            )
        return "; ".join(parts)

    def _blocks(self) -> list[Block]:
        if self.winner is None:
            return [
                Paragraph(f"The {self.scheme} scheme makes no prediction here."),
                *[self._table()] * bool(self.measured),
            ]
        reached, energy = (
            "" if self.flow_length is None else f" at l* = {self.flow_length:.4g}",
            self.units.energy,
        )
        modes = {
            "K₊": self._mode("luttinger_plus"),
            "v₊": self._mode("velocity_plus", energy),
            "K₋": self._mode("luttinger_minus"),
            "v₋": self._mode("velocity_minus", energy),
        }
        facts: list[tuple[Entry, Entry]] = [
            (f"first to reach {self.threshold:g}", f"{self.winner}{reached} ({_MEANINGS[self.winner]})"),
            ("1/ξ of the pair coupling", number(self.inverse_correlation_length, 6)),
            *((name, text) for name, text in modes.items() if text),
        ]
        return [
            Paragraph(
                f"Bosonization, {self.scheme} scheme. An estimate of the trend, not of the gap's size."
            ),
            Facts(facts),
            self._table(),
        ]

    def _draw(self, panel: Axes) -> None:
        for (name, symbol), colour, marker in zip(_SYMBOLS.items(), COLOURS, "osD", strict=False):
            if name in self.couplings:
                panel.plot(self.scales, self.couplings[name], color=colour, label=f"${symbol.latex}$")
            if self.measured:
                style: dict[str, Any] = {
                    "color": colour,
                    "markerfacecolor": "none",
                    "label": f"${symbol.latex}$ on rings",
                }
                panel.plot(np.log(self.measured_rungs), self.measured[name], marker, **style)
        panel.set_yscale("symlog", linthresh=_LINEAR)
        label(panel, "scale l, or ln L of a ring", "coupling", title=f"{self.scheme} scheme")

    def _panels(self) -> list[Panel]:
        return [
            Panel(
                "flow",
                "The couplings of the antibonding sector along the renormalization-group flow.",
                self._draw,
            )
        ]

    def _arrays(self) -> dict[str, Labelled]:
        flowing = {"scale": self.scales, **self.couplings}
        measured = {
            "ring": self.measured_rungs,
            **{f"measured_{name}": one for name, one in self.measured.items()},
        }
        return {name: Labelled("scale", values) for name, values in flowing.items()} | {
            name: Labelled("ring", values) for name, values in measured.items()
        }


RESULT = FlowResult
