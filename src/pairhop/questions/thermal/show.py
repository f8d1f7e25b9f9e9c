"""How `thermal` is shown."""

from dataclasses import fields
from functools import partial
from typing import ClassVar

import numpy as np

from pairhop.console import with_error
from pairhop.dimensions import field_powers
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.questions.thermal.result import Fading, ThermalRecord, ThermalValues
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import Block, Columns, Paragraph
from pairhop.report.style import COLOURS, GREY, Axes, Panel, label

_LABELS = {
    "string_order": "string order",
    "edge_pseudospin": "edge pseudospin",
    "sorted_correlation": "end to end, by parity",
    "parity_order": "parity order",
}
_FADED = 0.03  # of its ground value: the plots end where every signature is below this


def _figure(value: float, error: float | None) -> str:
    return with_error(value, error) if error and error > 1e-9 else f"{round(value, 9) + 0.0:.6g}"


@record
class ThermalResult(ThermalRecord, Result):
    name: ClassVar[str] = "thermal"
    _heading: ClassVar[str] = "Temperature"
    __repr__ = Result.__repr__

    def _lost(self, found: Fading) -> list[str]:
        row = [_LABELS[found.name], f"{found.ground_value:.4f}"]
        if found.temperature is None or found.entropy_per_atom is None:
            return [*row, f"below {self.curve[1].temperature:.2g}", "–"]
        pairs = (
            (found.temperature, found.temperature_error),
            (found.entropy_per_atom, found.entropy_per_atom_error),
        )
        return [*row, *(with_error(value, error) if error else f"{value:.3g}" for value, error in pairs)]

    def _blocks(self) -> list[Block]:
        unit, solved = self.units.energy, f"MPS, χ = {self.bond_dim}" if self.bond_dim else "exact"
        sectors = "both parities" if self.parity == "both" else f"{self.parity} parity"
        names = {"temperature": f"T, {unit}", "energy": "energy", "entropy": "entropy, k_B"}
        names |= {"end_correlation": "⟨a†₁a_L⟩"} | {
            n: _LABELS[n] for n in _LABELS if n != "sorted_correlation"
        }
        rows = [
            [_figure(getattr(state, name), getattr(state, f"{name}_error")) for name in names]
            for state in self.states
        ]
        for row, state in zip(rows, self.states, strict=True):
            row.insert(3, f"{state.entropy_per_atom:.3g}")
        header = list(names.values())
        header.insert(3, "an atom")
        blocks: list[Block] = [
            Paragraph(f"{self.particles} fermions on {self.rungs} rungs, {sectors} ({solved})."),
            Columns(header, rows),
        ]
        if self.end_correlation_phase:
            phase = self.end_correlation_phase
            blocks.append(
                Paragraph(f"⟨a†₁a_L⟩ is complex. The last row's is to be multiplied by exp({phase:.4f} i).")
            )
        if self.lost:
            header = ["signature", "at T = 0", f"halved at T, {unit}", "k_B an atom"]
            blocks.append(Columns(header, list(map(self._lost, self.lost))))
        return blocks

    def _shown(self) -> list[ThermalValues]:
        """Up to where the signatures are gone."""
        hottest = max(
            [state.temperature for state in self.states]
            + [
                state.temperature
                for state in self.curve
                if any(abs(getattr(state, one.name) / one.ground_value) > _FADED for one in self.lost)
            ]
        )
        return [state for state in self.curve if state.temperature <= 1.2 * hottest or not self.lost]

    def _draw_signatures(self, panel: Axes, against: str, text: str) -> None:
        ground, *warm = self._shown()
        places, lost = [getattr(state, against) for state in warm], {one.name: one for one in self.lost}
        for name, colour in zip(lost or _LABELS, COLOURS, strict=False):
            sign = np.sign(getattr(ground, name)) or 1
            values, errors = np.array(
                [[sign * getattr(s, name), getattr(s, f"{name}_error")] for s in warm]
            ).T
            panel.plot(places, values, color=colour, label=_LABELS[name])
            panel.fill_between(
                places, values - errors, values + errors, color=colour, alpha=0.25, linewidth=0
            )
            panel.plot(getattr(ground, against), abs(getattr(ground, name)), "s", color=colour, clip_on=False)
            if name in lost and (half := getattr(lost[name], against)):
                panel.plot(half, abs(lost[name].ground_value) / 2, "o", color=colour, fillstyle="none")
        for state in self.states:
            panel.axvline(getattr(state, against), color=GREY, linewidth=0.6, linestyle=":")
        panel.set_xlim(left=0)
        label(panel, text, "signature, signed as at T = 0", title="■ ground state, ○ halved")

    def _draw_entropy(self, panel: Axes) -> None:
        warm = self._shown()[1:]
        errors = [state.entropy_error / self.particles for state in warm]
        panel.errorbar(
            [s.temperature for s in warm], [s.entropy_per_atom for s in warm], errors, elinewidth=0.6
        )
        panel.update_datalim([(0, 0)])
        label(panel, f"temperature ({self.units.energy})", "entropy an atom ($k_B$)")

    def _panels(self) -> list[Panel]:
        draw = self._draw_signatures
        return [
            Panel(
                "temperature",
                "The signatures against the temperature.",
                partial(draw, against="temperature", text=f"temperature ({self.units.energy})"),
            ),
            Panel(
                "entropy",
                "The same against the entropy, which an isolated gas keeps.",
                partial(draw, against="entropy_per_atom", text="entropy an atom ($k_B$)"),
            ),
            Panel("thermometer", "The entropy at each temperature.", self._draw_entropy),
        ]

    def _arrays(self) -> dict[str, Labelled]:
        powers = field_powers(ThermalValues)
        return {
            f"{axis}_{entry.name}": Labelled(
                axis, [getattr(state, entry.name) for state in states], self.units.name(powers[entry.name])
            )
            for axis, states in (("state", self.states), ("curve", self.curve))
            for entry in fields(ThermalValues)
        }


RESULT = ThermalResult
