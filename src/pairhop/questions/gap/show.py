"""How `gap` is shown."""

from functools import partial
from typing import ClassVar

import numpy as np

from pairhop.analysis.verdict import inverse_lengths
from pairhop.console import with_error
from pairhop.questions.gap.result import GapRecord
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled, padded
from pairhop.report.blocks import Block, Bullets, Columns, Paragraph, number
from pairhop.report.style import RED, Axes, Panel, label, with_nan

GAPS_CAPTION = (
    "The gaps against the inverse correlation length. Each point is marked with its bond dimension χ."
)
_NOISE = 1e-8  # what the iterations leave of a quantity that is zero, relative to its scale


def draw_dispersion(panel: Axes, result: GapRecord) -> None:
    """With the chemical potential in the middle of the gap."""
    last = result.series[-1]
    potential = (last.delta_plus - last.delta_minus) / 2
    for branch, marker in zip(result.dispersion, ("o-", "s--", "^-"), strict=False):
        energies = np.array(branch.energies) - branch.charge * potential
        name = f"Q = {branch.charge:+d}".replace("+0", "0").replace("-", "−")
        panel.plot(np.array(branch.momenta) / np.pi, energies, marker, markersize=3, label=name)
    panel.update_datalim([(0, 0)])
    label(panel, "momentum k/π, folded", f"ω − μQ ({result.units.energy})", title=f"χ = {last.bond_dim}")


def draw_gaps(panel: Axes, result: GapRecord) -> None:
    inverse = inverse_lengths(result.series)
    panel.plot(inverse, [point.gap for point in result.series], "o-", label="gap Δ")
    panel.plot(inverse, [point.neutral_gap for point in result.series], "^-", label="neutral gap")
    if result.gap is not None and result.gap_error is not None:
        panel.errorbar([0], [result.gap], [result.gap_error], fmt="*", color=RED, capsize=3, label="χ → ∞")
    for x, point in zip(inverse, result.series, strict=True):
        panel.annotate(
            f"{point.bond_dim}", (x, point.gap), (0, -12), textcoords="offset points", fontsize=7, ha="center"
        )
    panel.update_datalim([(0, 0)])
    label(panel, "1/ξ (1/rung)", f"energy ({result.units.energy})")


def _draw_orders(panel: Axes, result: GapRecord) -> None:
    inverse = inverse_lengths(result.series)
    panel.plot(
        inverse, with_nan([point.parity_breaking for point in result.series]), "o-", label="parity breaking λ"
    )
    panel.plot(inverse, [point.local_order for point in result.series], "^-", label="local order |⟨b†a⟩|")
    panel.update_datalim([(0, 0), (0, 0.01)])
    label(panel, "1/ξ (1/rung)", "per rung")


def _draw_nothing(panel: Axes, result: GapRecord) -> None:
    panel.text(0.5, 0.5, f"{result.phase}: no uniform state to show", ha="center")
    panel.set_axis_off()


def gap_text(result: GapRecord) -> str:
    """Empty where there is no gap to give."""
    if result.gap is None:
        return ""
    if result.gap_error is None:
        return f"{result.gap:.4g} {result.units.energy} at χ = {result.series[-1].bond_dim}"
    return f"{with_error(result.gap, result.gap_error)} {result.units.energy}"


def series_blocks(result: GapRecord) -> list[Block]:
    energy, floor = result.units.energy, _NOISE * abs(result.energy_per_rung)
    if not result.series:
        return [Paragraph(f"Energy per rung: {result.energy_per_rung:.8g} {energy}")]
    rows = [
        [
            str(p.bond_dim) if p.converged else f"{p.bond_dim}, not converged",
            number(p.energy_per_rung, 8),
            number(p.gap, 4, floor=floor),
            number(p.neutral_gap, floor=floor),
            number(p.parity_breaking, floor=_NOISE),
            number(p.local_order, 2, floor=_NOISE),
            number(p.correlation_length),
        ]
        for p in result.series
    ]
    blocks: list[Block] = [
        Paragraph(
            f"By bond dimension χ, with energies in {energy}. λ is −ln|⟨parity⟩| a rung, and ξ the correlation length."
        ),
        Columns(["χ", "energy/rung", "gap", "neutral gap", "λ", "local order", "ξ"], rows),
    ]
    if result.central_charge is not None:
        blocks.append(
            Paragraph(f"Central charge: {result.central_charge:.2f} ± {result.central_charge_error:.2f}")
        )
    return blocks


@record
class GapResult(GapRecord, Result):
    name: ClassVar[str] = "gap"
    _heading: ClassVar[str] = "Gap and phase"

    def headline(self) -> str:
        return self.phase if self.gap is None else f"{self.phase}: gap {gap_text(self)}"

    def _blocks(self) -> list[Block]:
        return [Paragraph(f"Verdict: {self.headline()}"), Bullets(self.evidence), *series_blocks(self)]

    def _panels(self) -> list[Panel]:
        if not self.series:
            return [Panel("nothing", "", partial(_draw_nothing, result=self))]
        return [
            Panel(
                "dispersion",
                "The lowest excitations that add Q fermions, at the largest χ.",
                partial(draw_dispersion, result=self),
            ),
            Panel(
                "gaps",
                GAPS_CAPTION,
                partial(draw_gaps, result=self),
            ),
            Panel(
                "orders",
                "Majorana modes need λ to stay, and the local order to vanish.",
                partial(_draw_orders, result=self),
            ),
        ]

    def _arrays(self) -> dict[str, Labelled]:
        energy, branches = self.units.energy, self.dispersion
        momenta = sorted({momentum for branch in branches for momentum in branch.momenta})
        known = [dict(zip(branch.momenta, branch.energies, strict=True)) for branch in branches]
        columns = {
            "energy_per_rung": energy,
            "gap": energy,
            "neutral_gap": energy,
            "parity_breaking": "",
            "local_order": "",
            "correlation_length": "",
            "entropy": "",
        }
        return {
            "bond_dim": Labelled("bond_dim", [point.bond_dim for point in self.series]),
            **{
                f"series_{name}": Labelled("bond_dim", [getattr(p, name) for p in self.series], unit)
                for name, unit in columns.items()
            },
            "charge": Labelled("charge", [branch.charge for branch in branches]),
            "momentum": Labelled("momentum", momenta),
            "dispersion": Labelled(
                "charge momentum", padded([[row.get(k, np.nan) for k in momenta] for row in known]), energy
            ),
            "entanglement_level": Labelled("level", [entry.level for entry in self.entanglement_spectrum]),
            "entanglement_charge": Labelled("level", [entry.charge for entry in self.entanglement_spectrum]),
        }


RESULT = GapResult
