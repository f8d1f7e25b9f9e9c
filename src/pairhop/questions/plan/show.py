"""How `plan` is shown."""

import csv
import io
import math
import textwrap
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from pairhop.analysis.claims import CLAIMS, PAIR_HOPPING
from pairhop.dimensions import field_powers, with_units
from pairhop.errors import InputError
from pairhop.experiment.contrast import OF_THE_MODES
from pairhop.experiment.controls import Ramp
from pairhop.experiment.ramps import Schedule, control_of
from pairhop.experiment.sequence import Segment, segments
from pairhop.experiment.settings import PlanTable
from pairhop.experiment.waveforms import RUNS, Waveforms, as_text, waveforms_of
from pairhop.files import PathLike
from pairhop.questions.gap.breaking import breaking_sentences
from pairhop.questions.plan.choices import without
from pairhop.questions.plan.result import Cost, PlanRecord, Reach
from pairhop.questions.prepare.setup import durations_of
from pairhop.questions.readouts import (
    draw_signatures,
    figure_text,
    fringe_panels,
    fringe_table,
    shots_text,
    signature_table,
    spoken,
)
from pairhop.questions.record import record
from pairhop.questions.schema import resolve
from pairhop.questions.shown import Result
from pairhop.questions.writers import WRITERS, write_study
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import Block, Bullets, Columns, Facts, Paragraph
from pairhop.report.style import BLUE, RED, Axes, Panel, label
from pairhop.study.barrier import Barrier
from pairhop.study.problem import Problem

_SMOOTH = 0.05  # in ħ/τ: steps this short make a smooth ramp
_AT_HORIZON = 0.999  # a lifetime this close to the horizon was not reached


def _factor(cost: Cost) -> str:
    if cost.factor is None:
        return "no clear signal is left"
    return f"{cost.factor:.3g}" + (f" ± {cost.error:.2g}" if cost.error > 0.005 * cost.factor else "")


@record
class PlanResult(PlanRecord, Result):
    name: ClassVar[str] = "plan"
    _heading: ClassVar[str] = "Plan"

    def _time(self, value: float | None, *, capped: bool = True) -> str:
        if value is None:
            return "–"
        text = f"{float(f'{value:.3g}'):g} {self.units.time}"
        return f"over {text}" if capped and value >= _AT_HORIZON * self.horizon else text

    def _facts(self) -> Facts:
        rows = {
            "period": self._time(self.period, capped=False),
            "pulse_length": self._time(self.pulse_length, capped=False),
            "rise_time": self._time(self.rise_time, capped=False),
            "gap": "not resolved",
        }
        if self.gap_hz is not None:
            error = self.gap_hz * (self.gap_error or 0) / (self.gap or 1)
            rows["gap"] = f"{self.gap_hz:.3g} ± {error:.2g} Hz (E/h), or {self.gap_nanokelvin:.3g} nK"
        rows |= {
            "parity_lifetime": self._time(self.parity_lifetime),
            "ramp_time": self._time(self.ramp_time, capped=False),
        }
        if self.heating_lifetime:
            word = "over" if self.simulated else "about"
            rows["heating_lifetime"] = f"{word} {self.heating_lifetime:.2g} {self.units.time}"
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

    def _run_blocks(self) -> list[Block]:
        if not self.signatures:
            return []
        weight = figure_text(self.ground_state_weight, self.ground_state_weight_error)
        blocks: list[Block] = [
            Paragraph(f"The ramp: {self.ramp or Ramp(self.start or '', self.wells, self.depth_shape)}."),
            Paragraph(
                f"{self.kept_share:.1%} of the shots show every atom. Their ground-state weight is {weight}."
            ),
            signature_table([one for one in self.signatures if one.name in OF_THE_MODES]),
        ]
        if self.parity is not None:
            text = f"Without noise the ramp leaves a leg parity of {self.parity:.3f}."
            if (self.parity_lifetime or 0) < (self.ramp_time or 0):
                text += " The shorter parity lifetime is no failure: it is a hot ladder's, and a cold one has a gap."
            blocks.append(Paragraph(text))
        if self.best_signature:
            shots = shots_text(self.shots_needed, self.shots_needed_error)
            blocks.append(
                Paragraph(
                    f"{shots} shots, half with the drive off, reach 5σ in the {spoken(self.best_signature)} on average."
                )
            )
        blocks += [fringe_table(self.fringes, self.units.energy)] * bool(self.fringes)
        if self.budget:
            blocks.append(
                Columns(
                    ["alone, this", "multiplies the shots by"], [[c.cause, _factor(c)] for c in self.budget]
                )
            )
        if self.best_improvement:
            blocks.append(Paragraph(f"It helps most to reduce {self.best_improvement}."))
        return blocks

    def _require_run(self) -> None:
        if not self.study:
            raise InputError("Only a plan that has simulated its run has a study and a sequence.")

    def save_study(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the chosen run as a study file for `prepare`."""
        self._require_run()
        write_study(self.study, path, overwrite, self._inputs)

    def _played(self, *, control: bool = False) -> tuple[Schedule, float]:
        self._require_run()
        problem = without(Problem.of(resolve(self.study, {})), ["pulse_error"])
        strongest = (self.max_rung_hopping or 0) / problem.scales.energy
        problem = problem.with_values({("plan", "max_rung_hopping"): strongest})
        (duration,), played = durations_of(problem), problem
        if control and (undriven := control_of(problem)):  # whose ramps are smooth, and not held for a period
            played = undriven.with_values({("drive", "period"): duration / math.ceil(duration / _SMOOTH)})
        return Schedule.of(played, is_control=control), duration

    def sequence(self) -> list[Segment]:
        """The pulses, the ramp and the readout, without their errors. Each pulse is the square one of its area."""
        schedule, duration = self._played()
        return with_units(list(segments(schedule, duration)), schedule.problem.scales)

    def save_sequence(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the pulses, the ramp and the readout as a CSV table in lab units."""
        powers, rows = field_powers(Segment), self.sequence()
        names = list(powers)[: list(powers).index("potentials")]
        header = ["_".join([name, *self.units.name(powers[name]).split()[:1]]) for name in names]
        cells = [[getattr(row, name) for name in names] for row in rows]
        if self.ramp and (self.ramp.travel or self.ramp.trap_shape):
            header += [f"rung{rung}_{self.units.energy_symbol}" for rung in range(self.rungs)]
            cells = [
                own + (row.potentials or [0.0] * self.rungs) for own, row in zip(cells, rows, strict=True)
            ]
        table = io.StringIO()
        csv.writer(table).writerows(
            [header, *([f"{v + 0.0:.9g}" if isinstance(v, float) else v for v in own] for own in cells)]
        )
        WRITERS["save_sequence"].output(path, overwrite, self._inputs).write(table.getvalue())

    def waveforms(self, *, control: bool = False) -> Waveforms:
        """The lab's controls at the ``sample_rate``, by name, through the run or its control and the readout."""
        return waveforms_of(*self._played(control=control), self.sample_rate or PlanTable().sample_rate)

    def save_waveforms(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the depths, offsets and wells against time as a CSV table, for the run and its control."""
        text = as_text({name: self.waveforms(control=name == "control") for name in RUNS})
        WRITERS["save_waveforms"].output(path, overwrite, self._inputs).write(text)

    def _claim_blocks(self) -> list[Block]:
        def line(one: Reach) -> str:
            if not one.shots:
                return f"out of reach. It takes {one.needs}."
            parts = {PAIR_HOPPING: ", half of them with the drive off"}
            if one.fringe_shots:
                parts[one.name] = f", with {one.fringe_shots:,} for each hold of the two fringes"
            return f"{one.shots:,} shots{parts.get(one.name, '')}."

        if not self.claims:
            return []
        headline = (
            f"This run can show that {CLAIMS[self.claim]}." if self.claim else "No claim is within reach."
        )
        unit = self.units.energy
        runs = [[c.measurement, c.quantity, f"{c.value:.4g} ± {c.precision:.2g}"] for c in self.calibrations]
        return [
            Paragraph(headline),
            Bullets([f"That {CLAIMS[one.name]}: {line(one)}" for one in self.claims]),
            Columns(["calibrate first", "to know", f"in {unit}"], runs),
        ]

    def _breaking_blocks(self) -> list[Block]:
        if not (found := self.breaking):
            return []
        opening = (
            f"These terms break the parity that protects the modes, in {self.units.energy}: {found.terms}."
        )
        return [Paragraph(opening), Bullets(breaking_sentences(found, self.units.energy))]

    def _verdict(self) -> str:
        if self.feasible:
            return "feasible"
        return "not feasible" if self.resolved else "unresolved"

    def _blocks(self) -> list[Block]:
        basis = " (a quick estimate: the run was not simulated)" if self.drive and not self.simulated else ""
        blocks: list[Block] = [
            Paragraph(f"Verdict: {self._verdict()}{basis}"),
            Bullets(self.failures),
            *self._claim_blocks(),
        ]
        if self.drive:
            best = f'Best drive: "{self.drive}", at U₀ = {self.interaction:.4g} {self.units.energy}'
            if self.lattice_depth:
                best += f" between the pulses, in a lattice of {self.lattice_depth:.4g} Er"
            blocks += [
                Paragraph(best),
                self._facts(),
                *self._run_blocks(),
                Paragraph(f"Limited by {self.limited_by}."),
            ]
        blocks += self._breaking_blocks()
        if rows := [
            [
                o.drive,
                *(self._time(t, capped=False) for t in (o.period, o.pulse_length)),
                self._time(o.parity_lifetime),
            ]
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
            panel.tick_params("x", which="minor", labelbottom=False)
            shown = np.array([self.ramp_time, *lifetimes.values()])
            panel.set(xlim=(shown.min() / 3, shown.max() * 3), ylim=(len(lifetimes) - 0.5, -0.5))
        label(panel, f"parity lifetime ({self.units.time})", "")

    def _draw_signatures(self, panel: Axes) -> None:
        draw_signatures(panel, self.signatures, (self.shots_needed or 0) * (self.kept_share or 1) / 2 or 1000)

    def _draw_budget(self, panel: Axes) -> None:
        names = [textwrap.fill(cost.cause.removeprefix("the "), 24) for cost in self.budget]
        top = 1.5 * max([2.0, *(cost.factor + cost.error for cost in self.budget if cost.factor)])
        widths = [(c.factor or top) - 1 for c in self.budget]
        colours = [BLUE if c.factor else RED for c in self.budget]
        panel.barh(names, widths, left=1, xerr=[cost.error for cost in self.budget], color=colours)
        panel.invert_yaxis()
        panel.tick_params("y", labelsize=7)
        label(panel, "factor on the shots", "", title="red: no signal left" if RED in colours else "")

    def _draw_ramp(self, panel: Axes) -> None:
        rows = [row for row in self.sequence() if row.potentials]
        times, energies = [row.start for row in rows], np.array([row.potentials for row in rows])
        panel.plot(times, energies, color=BLUE, linewidth=0.8, drawstyle="steps-post")
        label(panel, f"time ({self.units.time})", f"the rungs' potentials, {self.units.energy}")

    def _draw_pulses(self, panel: Axes) -> None:
        columns, problem = self.waveforms(), self._played()[0].problem
        shown = columns["time_ms"] > (self.ramp_time or 0) - (self.period or 0)
        times, barrier = columns["time_ms"][shown], Barrier.of(problem.values)
        if barrier:
            across = barrier.hoppings(columns["barrier_depth_Er"][shown]) * barrier.lattice.hopping
            across = across * columns.get("rung_hopping_sign", np.ones(len(shown)))[shown]
        else:
            across = columns["rung_hopping_Hz"][shown]
        panel.plot(times, across, label="rung hopping")
        panel.plot(times, columns["leg_offset_Hz"][shown], "--", label="offset of leg a")
        panel.locator_params("x", nbins=4)
        label(panel, "time (ms)", "Hz (E/h)")

    def _panels(self) -> list[Panel]:
        by_drive = {option.drive: option.parity_lifetime for option in self.options if option.parity_lifetime}
        run = [
            Panel("signatures", "The expected data, from as many shots as 5σ takes.", self._draw_signatures),
            Panel("budget", "What each imperfection costs alone.", self._draw_budget),
            Panel("ramp", "The superlattice's ramp.", self._draw_ramp),
            Panel("pulses", "The last period of the drive, and the readout.", self._draw_pulses),
        ]
        return [
            *(run if self.signatures else []),
            *fringe_panels(self.fringes, self.units.time),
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
            "imperfection": Labelled("imperfection", [cost.cause for cost in self.budget]),
            "shot_factor": Labelled("imperfection", [cost.factor for cost in self.budget]),
        }


RESULT = PlanResult
