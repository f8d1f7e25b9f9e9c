"""How `detect` is shown."""

from functools import partial
from typing import ClassVar

from pairhop.experiment.snapshots import Snapshots, shots_of
from pairhop.questions.detect.bragg_show import bragg_arrays, bragg_blocks, bragg_panels
from pairhop.questions.detect.result import DetectRecord
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled, ladder_axes
from pairhop.report.blocks import ROUNDING, Block, Columns, Paragraph, number
from pairhop.report.style import BLUE, GREY, ORANGE, Axes, Panel, label
from pairhop.study.patterns import read_pattern

_SHOWN = 20  # snapshots
_CLOSE_UP = 25  # resolutions on either side of the Fermi level


def _draw_patterns(panel: Axes, shots: Snapshots) -> None:
    from matplotlib.colors import ListedColormap

    shown = list(map(read_pattern, shots.patterns[:_SHOWN]))
    colours = ListedColormap(["white", BLUE, ORANGE, "black"])
    extent = (0.5, len(shown[0]) + 0.5, len(shown) + 0.5, 0.5)
    panel.imshow(shown, cmap=colours, vmin=0, vmax=3, aspect="auto", extent=extent, interpolation="nearest")
    panel.locator_params(integer=True)
    label(panel, "rung j (a blue, b orange, both black)", "snapshot")


@record
class DetectResult(DetectRecord, Result):
    name: ClassVar[str] = "detect"
    _heading: ClassVar[str] = "Detection"

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [
            Paragraph(f"{self.particles} fermions on {self.rungs} rungs, in the ground state.")
        ]
        if shots := self.snapshots:
            rows = [
                ["leg a", str(shots.leg_parity), f"{self.leg_parity:+.3f}"],
                ["its left half", str(shots.half_parity), f"{self.half_parity:+.3f}"],
            ]
            blocks.append(Columns(["parity of", f"in {len(shots.patterns)} snapshots", "expected"], rows))
        blocks += self._readout_blocks()
        blocks += bragg_blocks(self.bragg, self.units) if self.bragg else []
        if self.window is None:
            return [
                *blocks,
                Paragraph("The infinite ladder shows no gap to hold the spectral function against."),
            ]
        edge, bulk = (number(weight, floor=ROUNDING) for weight in (self.edge_weight, self.bulk_weight))
        inside = f"|ω| < {self.window:.3g} {self.units.energy}"
        return [
            *blocks,
            Paragraph(
                f"Spectral weight inside the gap, {inside}: {edge} on the first rung and {bulk} on the middle one."
            ),
        ]

    def _draw_spectra(self, panel: Axes, reach: float) -> None:
        panel.plot(self.frequencies, self.edge_spectrum, label="first rung")
        panel.plot(self.frequencies, self.bulk_spectrum, "--", label="middle rung")
        if self.window:
            panel.axvspan(-self.window, self.window, color=GREY, alpha=0.2, linewidth=0, label="bulk gap")
        panel.set_xlim(-reach, reach)
        label(panel, f"ω − μ ({self.units.energy})", "spectral function A(ω)")

    def _draw_density(self, panel: Axes, shots: Snapshots) -> None:
        rungs = range(1, self.rungs + 1)
        panel.errorbar(rungs, shots.density[0], shots.density_noise[0], fmt=".", label="snapshots")
        panel.plot(rungs, self.density[0], label="expectation value")
        label(panel, "rung j", "density on leg a")

    def _panels(self) -> list[Panel]:
        shown = [
            Panel(
                "spectrum",
                "The local spectral function of leg a.",
                partial(self._draw_spectra, reach=max(self.frequencies)),
            ),
            Panel(
                "gap",
                "The same near the Fermi level, where an edge mode lies inside the gap.",
                partial(self._draw_spectra, reach=_CLOSE_UP * self.resolution),
            ),
        ]
        if self.snapshots:
            shown += [
                Panel("snapshots", "The first snapshots.", partial(_draw_patterns, shots=self.snapshots)),
                Panel(
                    "density",
                    "Their mean, beside the value that it should approach.",
                    partial(self._draw_density, shots=self.snapshots),
                ),
            ]
        return shown + self._readout_panels() + (bragg_panels(self.bragg, self.units) if self.bragg else [])

    def _arrays(self) -> dict[str, Labelled]:
        found = ladder_axes(self.rungs) | {
            "density": Labelled("leg rung", self.density),
            "frequency": Labelled("frequency", self.frequencies, self.units.energy),
            "edge_spectrum": Labelled("frequency", self.edge_spectrum, f"1/({self.units.energy})"),
            "bulk_spectrum": Labelled("frequency", self.bulk_spectrum, f"1/({self.units.energy})"),
        }
        if self.snapshots:
            found["snapshots"] = Labelled("shot leg rung", shots_of(self.snapshots.patterns))
        return found | self._readout_arrays() | (bragg_arrays(self.bragg, self.units) if self.bragg else {})


RESULT = DetectResult
