"""How `flow` is shown."""

from typing import ClassVar

from pairhop.questions.flow.result import FlowRecord
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import ROUNDING, Block, Entry, Facts, Math, Paragraph, number
from pairhop.report.style import Axes, Panel, label

_MEANINGS = {"none": "no gap opens", "pair hopping": "topological", "backscattering": "trivial"}
_SYMBOLS = {
    "y_minus": Math("y_-", "y₋"),
    "y_pair": Math("y_p", "y_p"),
    "y_backscattering": Math("y_{bs}", "y_bs"),
}


@record
class FlowResult(FlowRecord, Result):
    name: ClassVar[str] = "flow"
    _heading: ClassVar[str] = "Bosonization"

    def _blocks(self) -> list[Block]:
        if self.winner is None:
            return [Paragraph(f"The {self.scheme} scheme makes no prediction here.")]
        sectors = {
            "+": (self.luttinger_plus, self.velocity_plus),
            "−": (self.luttinger_minus, self.velocity_minus),
        }
        reached = "" if self.flow_length is None else f" at l* = {self.flow_length:.4g}"
        facts: list[tuple[Entry, Entry]] = [
            (f"first to reach {self.threshold:g}", f"{self.winner}{reached} ({_MEANINGS[self.winner]})"),
            ("1/ξ of the pair coupling", number(self.inverse_correlation_length, 6)),
            *(
                (f"sector {s}", f"K = {k:.5g}, v = {v:.5g} {self.units.energy}")
                for s, (k, v) in sectors.items()
                if k
            ),
            *(
                (_SYMBOLS[name], number(values[0], 5, floor=ROUNDING))
                for name, values in self.couplings.items()
            ),
        ]
        return [
            Paragraph(
                f"Bosonization, {self.scheme} scheme. An estimate of the trend, not of the gap's size."
            ),
            Facts(facts),
        ]

    def _draw(self, panel: Axes) -> None:
        for name, values in self.couplings.items():
            panel.plot(self.scales, values, label=f"${_SYMBOLS[name].latex}$")
        label(panel, "scale l", "coupling", title=f"{self.scheme} scheme")

    def _panels(self) -> list[Panel]:
        return [
            Panel(
                "flow",
                "The couplings of the antibonding sector along the renormalization-group flow.",
                self._draw,
            )
        ]

    def _arrays(self) -> dict[str, Labelled]:
        return {
            name: Labelled("scale", values)
            for name, values in {"scale": self.scales, **self.couplings}.items()
        }


RESULT = FlowResult
