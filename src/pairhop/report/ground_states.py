"""Figures of the infinite ladder, its field theory and the Kitaev chain."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pairhop.report.style import RED, label, panels, with_nan
from pairhop.studies.questions.flow import FlowResult
from pairhop.studies.questions.gap import GapResult
from pairhop.studies.questions.kitaev import KitaevResult


def draw_dispersion(panel: Axes, result: GapResult) -> None:
    """With the chemical potential in the middle of the gap."""
    last = result.series[-1]
    potential = (last.delta_plus - last.delta_minus) / 2
    for branch, marker in zip(result.dispersion, ("o-", "s--", "^-"), strict=False):
        energies = np.array(branch.energies) - branch.charge * potential
        name = f"Q = {branch.charge:+d}".replace("+0", "0").replace("-", "−")
        panel.plot(np.array(branch.momenta) / np.pi, energies, marker, markersize=3, label=name)
    panel.update_datalim([(0, 0)])
    label(panel, "momentum k/π, folded", f"ω − μQ ({result.units.energy})", title=f"χ = {last.bond_dim}")


def gap_figure(result: GapResult) -> Figure:
    if not result.series:
        figure, (panel,) = panels(height=1.0)
        panel.text(0.5, 0.5, f"{result.phase}: no uniform state to show", ha="center")
        panel.set_axis_off()
        return figure
    figure, (dispersion, gaps, orders) = panels(3, width=3.6)
    draw_dispersion(dispersion, result)
    inverse = 1 / np.maximum(with_nan([point.correlation_length for point in result.series]), 1e-3)
    gaps.plot(inverse, [point.gap for point in result.series], "o-", label="gap Δ")
    gaps.plot(inverse, [point.neutral_gap for point in result.series], "^-", label="neutral gap")
    if result.gap is not None and result.gap_error is not None:
        gaps.errorbar([0], [result.gap], [result.gap_error], fmt="*", color=RED, capsize=3, label="χ → ∞")
    for x, point in zip(inverse, result.series, strict=True):
        gaps.annotate(
            f"{point.bond_dim}", (x, point.gap), (0, -12), textcoords="offset points", fontsize=7, ha="center"
        )
    orders.plot(
        inverse, with_nan([point.parity_breaking for point in result.series]), "o-", label="parity breaking λ"
    )
    orders.plot(inverse, [point.local_order for point in result.series], "^-", label="local order |⟨b†a⟩|")
    for panel, name in ((gaps, f"energy ({result.units.energy})"), (orders, "per rung")):
        panel.update_datalim([(0, 0)])
        label(panel, "1/ξ (1/rung)", name, title="convergence in χ")
    return figure


def kitaev_figure(result: KitaevResult) -> Figure:
    figure, (band, levels) = panels(2)
    momenta = np.array(result.momenta) / np.pi
    band.plot(momenta, result.bogoliubov, label="Bogoliubov")
    band.plot(momenta, result.dispersion, "o", markersize=4, label="MPS")
    band.update_datalim([(0, 0)])
    label(band, "momentum k/π", f"energy ({result.units.energy})")
    for name, state, marker in (("spin chain", result.spin, "o"), ("fermionic MPS", result.fermionic, "+")):
        shown = state.entanglement_spectrum[:12]
        levels.plot(range(1, len(shown) + 1), shown, marker, label=name)
    levels.locator_params("x", integer=True)
    label(levels, "number of the level", "entanglement level")
    return figure


def flow_figure(result: FlowResult) -> Figure:
    figure, (panel,) = panels(width=5.0, height=2.8)
    for values, name in zip(result.couplings.values(), ("$y_-$", "$y_p$", "$y_{bs}$"), strict=False):
        panel.plot(result.scales, values, label=name)
    label(panel, "scale l", "coupling", title=f"{result.scheme} scheme")
    return figure
