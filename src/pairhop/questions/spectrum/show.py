"""How `spectrum` is shown."""

from itertools import zip_longest
from typing import ClassVar

from pairhop.console import with_error
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.questions.spectrum.result import SpectrumRecord
from pairhop.report.arrays import Labelled, padded
from pairhop.report.blocks import Block, Columns, Paragraph
from pairhop.report.style import COLOURS, Axes, Panel, label

_SHOWN = 8  # quasienergies


@record
class SpectrumResult(SpectrumRecord, Result):
    name: ClassVar[str] = "spectrum"
    _heading: ClassVar[str] = "Lowest levels"

    def _by_parity(self) -> dict[str, list[float]]:
        return {"even": self.even, "odd": self.odd} if self.even or self.odd else {"all": self.levels}

    def _blocks(self) -> list[Block]:
        lists = self._by_parity()
        wires = ", ".join(f"{name} ({sites})" for name, sites in self.wires.items())
        where = f"the wires {wires}" if wires else f"{self.rungs} rungs, {self.boundary}"

        def shown(energy: float | None) -> str:
            if energy is None:
                return "–"
            return with_error(energy, self.residual) if self.bond_dim else f"{round(energy, 10) + 0.0:.10f}"

        rows = [[str(index), *map(shown, pair)] for index, pair in enumerate(zip_longest(*lists.values()), 1)]
        blocks: list[Block] = [
            Paragraph(
                f"{self.particles} fermions on {where}: "
                + (f"DMRG at χ = {self.bond_dim}." if self.bond_dim else f"{self.states:,} states.")
            ),
            Paragraph(f"Lowest levels in {self.units.energy}, by leg parity:"),
            Columns(["level", *lists], rows),
        ]
        if self.ring_gap is not None:
            blocks.append(Paragraph(f"Ring gap (E(N+1) + E(N−1) − 2E(N))/2: {self.ring_gap:.10f}"))
        if self.quasienergies:
            listed = "  ".join(f"{energy:.6f}" for energy in self.quasienergies[:_SHOWN])
            more = " … (`--json` lists all)" if len(self.quasienergies) > _SHOWN else ""
            blocks.append(Paragraph(f"Quasienergies in (−π/T, π/T]: {listed}{more}"))
        return blocks

    def _draw(self, panel: Axes) -> None:
        lists = self._by_parity()
        for position, energies in enumerate(lists.values()):
            panel.hlines(energies, position - 0.3, position + 0.3, color=COLOURS[position])
        panel.set_xticks(range(len(lists)), list(lists))
        label(panel, "leg parity", f"energy ({self.units.energy})")

    def _panels(self) -> list[Panel]:
        return [Panel("levels", "The lowest levels of H_eff on a short ladder.", self._draw)]

    def _arrays(self) -> dict[str, Labelled]:
        lists = self._by_parity()
        return {
            "parity": Labelled("parity", list(lists)),
            "energy": Labelled("parity level", padded(list(lists.values())), self.units.energy),
            "quasienergy": Labelled("mode", self.quasienergies, self.units.energy),
        }


RESULT = SpectrumResult
