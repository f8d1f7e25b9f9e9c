"""How `braid` is shown."""

import math
from typing import ClassVar

import numpy as np

from pairhop.console import with_error
from pairhop.questions.braid.result import BraidRecord, Gate, Orders, Protection, Run
from pairhop.questions.readouts import figure_text, shots_text
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import Block, Columns, Entry, Facts, Paragraph, number
from pairhop.report.style import BLUE, GREY, ORANGE, Axes, Panel, label, with_nan

_WHAT_HOLDS_IT = {
    "field": "Tuned, and not protected: the field's area sets the angle.",
    "tweezer": "Tuned, and not protected: the tweezer's mixing angle sets the angle, at any length.",
    "junction": "In the topological phase the Berry phase is protected: long arms make it a quarter turn. The "
    "dynamical phase falls with the splitting, and half the difference from the backward loop is free of it.",
    "two-exchanges": "In the topological phase both are protected, and long arms make them quarter turns.",
}
_CURVES = {"tuned": BLUE, "mistuned": ORANGE, "control": GREY}


def _in_pi(angle: float, error: float | None = None) -> str:
    shown = (
        with_error(angle / math.pi, error / math.pi)
        if error and error > 3e-5
        else f"{round(angle / math.pi, 4) + 0.0:.4f}"
    )
    return f"{shown} π".replace("-", "−")


def _gate_rows(name: str, gate: Gate) -> list[tuple[Entry, Entry]]:
    rows = ["  ".join(f"{z.real:+.3f}{z.imag:+.3f}i" for z in row.round(3) + 0.0) for row in gate.matrix]
    return [(name, rows[0]), ("", rows[1])]


def _order_rows(orders: Orders) -> list[tuple[Entry, Entry]]:
    return [
        ("angles of A and B", " and ".join(_in_pi(angle, orders.error) for angle in orders.angles)),
        ("between their axes", _in_pi(orders.between, 2 * orders.error)),
        *_gate_rows("A, then B", orders.first_then_second),
        *_gate_rows("B, then A", orders.second_then_first),
        (
            "overlap of the two",
            f"{with_error(orders.overlap, 2 * orders.error)}; Majorana modes have 1/2, and commuting gates 1",
        ),
    ]


def _run_row(run: Run) -> list[Entry]:
    last = run.rounds[-1]
    return [
        number(run.duration, 5),
        figure_text(run.fidelity, run.fidelity_error),
        figure_text(run.leakage, run.leakage_error),
        *(figure_text(run.survival * value, run.survival * last.error) for value in (last.even, last.odd)),
        f"{run.survival:.4g}",
    ]


def _protection_blocks(found: Protection) -> list[Block]:
    rows = [
        [
            str(length),
            *(figure_text(getattr(found, name)[i], getattr(found, f"{name}_error")[i]) for name in _CURVES),
        ]
        for i, length in enumerate(found.lengths)
    ]
    return [
        Paragraph("The gate's error, 1 − fidelity, without noise. The control lifts leg a out of the phase."),
        Columns(["length", "tuned", f"mistuned by {found.mistuning:+.0%}", "control"], rows),
    ]


@record
class BraidResult(BraidRecord, Result):
    name: ClassVar[str] = "braid"
    _heading: ClassVar[str] = "Braiding"

    @property
    def _best(self) -> Run | None:
        return next((run for run in self.runs if run.duration == self.duration), None)

    @property
    def _is_junction(self) -> bool:
        return self.protocol in ("junction", "two-exchanges")

    def _facts(self) -> Facts:
        rows, unit = list[tuple[Entry, Entry]](), self.units.energy
        if self.orders:
            rows += _order_rows(self.orders)
        elif self.protocol != "two-exchanges":
            berry = (
                "unresolved" if self.berry_phase is None else _in_pi(self.berry_phase, self.berry_phase_error)
            )
            rows += [("ideal phase", _in_pi(self.ideal_phase)), ("Berry phase", berry)]
        if self.dynamical_phase is not None and self.stray_phase is not None:
            rows.append(
                (
                    "dynamical phase",
                    f"{_in_pi(self.dynamical_phase)}, and {_in_pi(self.stray_phase)} about other axes",
                )
            )
        if self.gate and not self.orders:
            rows += _gate_rows("gate on even, odd", self.gate)
        if not self.runs:
            rows.append(("adiabatic fidelity", figure_text(self.fidelity, self.fidelity_error)))
        for name, value, error in (
            ("smallest gap", self.smallest_gap, self.path.gap_error),
            (
                "splitting in the field" if self.protocol == "field" else "largest splitting",
                self.largest_splitting,
                self.path.splitting_error,
            ),
        ):
            rows.append(
                (name, f"{with_error(value, error) if self.bond_dim and value else number(value, 4)} {unit}")
            )
        if self.chemical_potential is not None:
            rows.append(("the tweezer's μ", f"{number(self.chemical_potential, 5)} {unit}"))
        return Facts(rows)

    def _sentences(self, best: Run) -> list[str]:
        lines = (
            [f"The best duration is {number(best.duration, 4)} {self.units.time}."]
            if len(self.runs) > 1
            else []
        )
        if best.runs:
            lines.append(f"Runs simulated with noise: {best.runs}. The gate above is the one without.")
        if self._is_junction:
            return lines
        parities = ", ".join(with_error(one.parity, max(one.error, 1e-3)) for one in best.rounds)
        lines.append(f"Leg parity in an image with every atom, after each loop: {parities}.")
        if self.shots_needed:
            lines.append(f"{shots_text(self.shots_needed)} shots tell the last from a random parity at 5σ.")
        elif self.loops == 1 and abs(best.rounds[0].parity) < 0.5:
            lines.append(
                "One ideal loop leaves 0, and so would noise. Two loops turn the parity over, which noise cannot."
            )
        return lines + (str(best.snapshots).splitlines() if best.snapshots else [])

    def _blocks(self) -> list[Block]:
        where = (
            f"three arms and a chain of {self.rungs} sites each"
            if self._is_junction
            else f"{self.rungs} rungs"
        )
        under = "the true drive" if self.dynamics == "driven" else "H_eff"
        method = f"MPS, χ = {self.bond_dim}" if self.bond_dim else "exact"
        blocks: list[Block] = [
            Paragraph(
                f"{self.protocol.capitalize()}: {self.particles} fermions on {where}, under {under} ({method})."
            ),
            self._facts(),
        ]
        if best := self._best:
            header = [f"loop, {self.units.time}", "fidelity", "leakage", "even", "odd", "no atom lost"]
            blocks.append(
                Paragraph(
                    f"After {self.loops} {'loops' if self.loops > 1 else 'loop'}. Even and odd are from the even "
                    "state, and the leakage is the mean of both:"
                )
            )
            blocks.append(Columns(header, list(map(_run_row, self.runs))))
            blocks += map(Paragraph, self._sentences(best))
        blocks.append(Paragraph(_WHAT_HOLDS_IT[self.protocol]))
        return blocks + (_protection_blocks(self.protection) if self.protection else [])

    def _draw_modes(self, panel: Axes) -> None:
        wires = self.path.modes
        spaced = [part for rows in wires.values() for part in (rows, np.full((len(rows), 1), np.nan))][:-1]
        weights, frames = np.hstack(spaced).T, np.array(self.path.frames)
        mesh = panel.pcolormesh(
            frames, np.arange(len(weights)), weights, cmap="Blues", vmin=0, shading="nearest"
        )
        lengths = np.array([len(rows[0]) for rows in wires.values()])
        panel.set_yticks(np.cumsum(lengths + 1) - (lengths + 3) / 2, list(wires))
        panel.set_facecolor(GREY)
        panel.figure.colorbar(mesh, ax=panel, label="share of the modes")
        label(panel, self._along, "site, from the first up")

    @property
    def _along(self) -> str:
        return "share of A, then B" if self.protocol == "two-exchanges" else "share of the loop"

    def _draw_levels(self, panel: Axes) -> None:
        shares, gaps = np.array(self.path.shares), np.array(with_nan(self.path.gap))
        panel.plot(shares[~np.isnan(gaps)], gaps[~np.isnan(gaps)], ".-", label="gap")
        panel.plot(shares, self.path.splitting, label="splitting")
        if self.path.crossing:
            panel.axvline(self.path.crossing, color=GREY, linestyle=":", label="a level crosses")
        panel.set_ylim(0, 1.3 * np.nanmax([*gaps, *self.path.splitting]))  # room for the legend
        label(panel, self._along, f"energy ({self.units.energy})")

    def _draw_durations(self, panel: Axes) -> None:
        runs = sorted(self.runs, key=lambda run: run.duration)
        times = [run.duration for run in runs]
        panel.errorbar(
            times,
            [1 - r.fidelity for r in runs],
            [r.fidelity_error for r in runs],
            fmt="o-",
            label="1 − fidelity",
        )
        panel.plot(times, [run.leakage for run in runs], "x--", label="leakage")
        if any(run.survival < 1 for run in runs):
            panel.plot(times, [1 - run.survival for run in runs], ":", label="an atom is lost")
        panel.set(xscale="log", yscale="log")
        panel.set_xticks(times[:: 1 + len(times) // 5], [f"{t:.4g}" for t in times[:: 1 + len(times) // 5]])
        panel.set_xticks([], minor=True)
        label(panel, f"duration of a loop ({self.units.time})", "error")

    def _draw_parity(self, panel: Axes) -> None:
        rounds, loops = self._best.rounds if self._best else [], np.linspace(0, self.loops, 50 * self.loops)
        panel.plot(loops, np.cos(loops * math.pi / 2), color=GREY, linewidth=0.8, label="ideal exchanges")
        panel.errorbar(
            [one.loops for one in rounds],
            [one.parity for one in rounds],
            [one.error for one in rounds],
            fmt="o",
            label="expected",
        )
        panel.locator_params("x", integer=True)
        label(panel, "loops", "leg parity in an image")

    def _draw_protection(self, panel: Axes) -> None:
        found = self.protection
        assert found
        for name, colour in _CURVES.items():
            text = f"mistuned by {found.mistuning:+.0%}" if name == "mistuned" else name
            values, errors = with_nan(getattr(found, name)), getattr(found, f"{name}_error")
            panel.errorbar(found.lengths, values, errors, fmt="o-", color=colour, label=text)
        panel.set_yscale("log")
        panel.set_xticks(found.lengths)
        label(panel, "sites of an arm" if self._is_junction else "rungs", "1 − fidelity", title=self.protocol)

    def _panels(self) -> list[Panel]:
        panels = [
            Panel("modes", "Where the Majorana modes lie as the loop goes on.", self._draw_modes),
            Panel("levels", "The splitting of the two states, and the gap above them.", self._draw_levels),
        ]
        if len(self.runs) > 1:
            panels.append(
                Panel("durations", "A quick loop leaks, and a slow one decoheres.", self._draw_durations)
            )
        if self.runs and self.loops > 1 and not self._is_junction:
            panels.append(Panel("parity", "The leg parity after each loop.", self._draw_parity))
        if self.protection:
            panels.append(Panel("protection", "The gate's error by length.", self._draw_protection))
        return panels

    def _arrays(self) -> dict[str, Labelled]:
        path, energy = self.path, self.units.energy
        found = {
            "share": Labelled("share", path.shares),
            "splitting": Labelled("share", path.splitting, energy),
            "gap": Labelled("share", path.gap, energy),
            "frame": Labelled("frame", path.frames),
            **{f"modes_{wire}": Labelled(f"frame site_{wire}", rows) for wire, rows in path.modes.items()},
        }
        if self.runs:
            found["loop_duration"] = Labelled(
                "loop_duration", [run.duration for run in self.runs], self.units.time
            )
            for name in ("fidelity", "fidelity_error", "leakage", "survival"):
                found[f"run_{name}"] = Labelled("loop_duration", [getattr(run, name) for run in self.runs])
        if self.protection:
            found["length"] = Labelled("length", self.protection.lengths)
            found |= {name: Labelled("length", getattr(self.protection, name)) for name in _CURVES}
        return found


RESULT = BraidResult
