"""How `prepare` is shown."""

from typing import ClassVar

import numpy as np

from pairhop.algorithms.refinement import NEGLIGIBLE_WEIGHT
from pairhop.console import with_error
from pairhop.errors import InputError
from pairhop.experiment.snapshots import shots_of
from pairhop.files import PathLike
from pairhop.questions.prepare.result import Prepared, PrepareRecord
from pairhop.questions.readouts import NEGLIGIBLE_ERROR, figure_text, fringe_panels, fringe_table
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.questions.writers import WRITERS
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import Block, Columns, Entry, Math, Paragraph, bound, number
from pairhop.report.style import GREY, Axes, Panel, label


def _row(ramp: Prepared, *, driven: bool) -> list[Entry]:
    def shown(value: float, error: float | None, plain: str) -> str:
        rough = ramp.runs or ramp.discarded_weight > NEGLIGIBLE_WEIGHT
        return with_error(value, error) if rough and (error or 0) > NEGLIGIBLE_ERROR else plain

    row: list[Entry] = [
        number(ramp.duration, 5),
        shown(ramp.ground_state_weight, ramp.ground_state_weight_error, f"{ramp.ground_state_weight:.4f}"),
        shown(ramp.excess_energy, ramp.excess_energy_error, number(ramp.excess_energy, 4)),
        shown(ramp.parity, ramp.parity_error, f"{round(ramp.parity, 3) + 0.0:.3f}"),
        shown(ramp.correlation[-1], ramp.correlation_error, f"{ramp.correlation[-1]:.4f}"),
        bound(ramp.discarded_weight) if ramp.discarded_weight else "0",
        "0" if ramp.step_error == 0 else bound(ramp.step_error),
    ]
    return [*row, f"{ramp.heating:.1e} ± {ramp.heating_error:.0e}"] if driven else row


def _sentences(ramp: Prepared) -> list[str]:
    lines = []
    if ramp.runs or ramp.survival < 1:
        weight = figure_text(ramp.weight_with_no_atom_lost, ramp.weight_with_no_atom_lost_error)
        lines.append(
            f"{ramp.survival:.2%} of the runs keep every atom, and have the weight {weight}. The other columns are "
            f"theirs. Runs simulated with noise: {ramp.runs}."
        )
    if search := ramp.search:
        best, usual = search.best, search.tried[0]
        name = "weight" if best.string_order is None else "string order"
        before, after = (
            one.weight if one.string_order is None else one.string_order for one in (usual, best)
        )
        ending = "had settled" if search.settled else "may still grow"
        lines += [
            f"The best ramp found: {best}.",
            f"In the search it took the {name} from {before:.3g} to {after:.3g}, which {ending} after "
            f"{search.trials} trials.",
        ]
    return lines + (str(ramp.snapshots).splitlines() if ramp.snapshots else [])


@record
class PrepareResult(PrepareRecord, Result):
    name: ClassVar[str] = "prepare"
    _heading: ClassVar[str] = "Preparation"

    def _blocks(self) -> list[Block]:
        driven = self.dynamics == "driven"
        header: list[Entry] = [
            f"ramp, {self.units.time}",
            "weight",
            "excess energy",
            "parity",
            Math(r"|\langle a^\dagger_1 a_L \rangle|", "|⟨a†₁a_L⟩|"),
            "discarded",
            "step error",
        ]
        under = "the true drive" if driven else "H_eff"
        blocks: list[Block] = [
            Paragraph(
                f"{self.particles} fermions on {self.rungs} rungs, {self.start} start, under {under} ({self.method})."
            ),
            Columns(
                [*header, "heating a rung"] if driven else header,
                [_row(ramp, driven=driven) for ramp in self.ramps],
            ),
            Paragraph(f"In the ground state |⟨a†₁a_L⟩| is {self.ground_state_correlation[-1]:.4f}."),
        ]
        blocks += [Paragraph(line) for ramp in self.ramps[-1:] for line in _sentences(ramp)]
        return (
            blocks
            + self._readout_blocks()
            + [fringe_table(self.fringes, self.units.energy)] * bool(self.fringes)
        )

    def save_fringe(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the fringes' plain images with their holds and lengths, as .h5 or .csv."""
        rows = [
            (hold, one.rungs, image.ljust(self.rungs, "0"))
            for one in self.fringes
            for hold, images in zip(one.holds, one.shots, strict=False)
            for image in images
        ]
        if not rows:
            raise InputError("There are no such snapshots to save. Give an edge_field and fringe_shots.")
        holds, lengths, images = zip(*rows, strict=True)
        columns = {
            "hold_ms" if self.units.time == "ms" else "hold": np.array(holds),
            "rungs": np.array(lengths),
        }
        self._write(WRITERS["save_fringe"], shots_of(list(images)), columns, path, overwrite)

    def _by_duration(self) -> tuple[list[float], list[Prepared]]:
        ramps = sorted(self.ramps, key=lambda ramp: ramp.duration)
        return [ramp.duration for ramp in ramps], ramps

    def _draw_weights(self, panel: Axes) -> None:
        times, ramps = self._by_duration()
        weights = [r.ground_state_weight for r in ramps]
        errors = [r.ground_state_weight_error or 0 for r in ramps]
        panel.errorbar(times, weights, errors, fmt="o-", label="ground-state weight")
        panel.plot(times, [abs(ramp.parity) for ramp in ramps], "x--", label="|⟨leg parity⟩|")
        panel.set_ylim(-0.05, 1.05)
        label(panel, f"ramp time ({self.units.time})", "weight, parity")

    def _draw_energies(self, panel: Axes) -> None:
        times, ramps = self._by_duration()
        panel.plot(times, [ramp.excess_energy for ramp in ramps], "o-")
        panel.update_datalim([(0, 0)])
        label(panel, f"ramp time ({self.units.time})", f"excess energy ({self.units.energy})")

    def _draw_correlation(self, panel: Axes) -> None:
        rungs = range(1, self.rungs + 1)
        panel.plot(rungs, self.ground_state_correlation, color=GREY, label="ground state")
        for ramp in self._by_duration()[1][-3:]:
            panel.plot(rungs, ramp.correlation, ".", label=f"ramp of {ramp.duration:.4g}")
        panel.locator_params("x", integer=True)
        label(panel, "rung j", r"$|\langle a^\dagger_1 a_j \rangle|$")

    def _panels(self) -> list[Panel]:
        return [
            Panel(
                "weight", "The weight in the two lowest states at the end of each ramp.", self._draw_weights
            ),
            Panel("energy", "The energy that each ramp leaves above the ground state.", self._draw_energies),
            Panel(
                "correlation",
                "The correlator with the first rung, beside the ground state's.",
                self._draw_correlation,
            ),
            *self._readout_panels(),
            *fringe_panels(self.fringes, self.units.time),
        ]

    def _arrays(self) -> dict[str, Labelled]:
        columns = {
            "duration": self.units.time,
            "ground_state_weight": "",
            "ground_state_weight_error": "",
            "excess_energy": self.units.energy,
            "parity": "",
            "discarded_weight": "",
            "step_error": "",
        }
        return {
            **{
                name: Labelled("duration", [getattr(r, name) for r in self.ramps], unit)
                for name, unit in columns.items()
            },
            "rung": Labelled("rung", range(self.rungs)),
            "correlation": Labelled(
                "duration rung", np.reshape([r.correlation for r in self.ramps], (-1, self.rungs))
            ),
            "ground_state_correlation": Labelled("rung", self.ground_state_correlation),
            **self._readout_arrays(),
        }


RESULT = PrepareResult
