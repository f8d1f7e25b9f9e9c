"""From a study to the physics it describes: the static Hamiltonian, the drive, and their expansion."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from pairhop.drives import protocols
from pairhop.drives.drive import Drive
from pairhop.drives.expansion import Expansion, Form, expand
from pairhop.errors import InputError
from pairhop.models import imperfections
from pairhop.models.ladders import bare_ladder, pair_hopping_ladder
from pairhop.operators.monomials import ONE
from pairhop.operators.notation import require_hamiltonian, term
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import conserves_number, in_parity_frame
from pairhop.studies.inputs.reading import Reading
from pairhop.studies.inputs.study import Study, locate, resolve
from pairhop.studies.result import Result
from pairhop.studies.study_drive import drive_of

Answer = TypeVar("Answer", bound=Result)

PAPER_INTERACTION = -1.5
PAPER_FILLING = Fraction(1, 3)
_SAMPLE_MARGIN = 2  # rungs beyond the longest term
_TRAIN_KEYS = {"alpha", "eta", "pulse_width", "pulse_shape", "pure"}


class System:
    """The ladder and drive of a study. ``notes`` collects what the user should know about them.

    ``tables`` records what is read from it, so a key is read only where its value is needed. What is merely
    looked at, for a note or a label, comes from ``study.tables``.
    """

    def __init__(self, study: Study, reading: Reading | None = None) -> None:
        self.study, self.reading, self.notes = study, reading or Reading(), list(study.notes)
        self.tables = self.reading.of(study.tables)
        if study.units:
            self.reading.read.add("model.hopping")

    @cached_property
    def kind(self) -> str:
        model = self.tables.model
        return model.kind or ("ladder" if model.pair_hopping is None else "pair-hopping")

    @cached_property
    def interaction(self) -> float:
        model = self.tables.model
        if model.interaction is not None:
            return model.interaction
        return PAPER_INTERACTION * abs(model.hopping) if self.kind == "ladder" else 0.0

    @cached_property
    def uniform(self) -> Operator:
        model, flaws = self.tables.model, self.tables.imperfections
        if (self.kind == "pair-hopping") != (model.pair_hopping is not None):
            raise InputError(
                'model.pair_hopping goes with kind = "pair-hopping". Give both, or drop the kind.'
            )
        if self.kind == "custom" and (not model.terms or model.interaction):
            raise InputError(
                'kind = "custom" takes its whole Hamiltonian from [[model.terms]], and no interaction.'
            )
        total = (
            Operator({}) if self.kind == "custom" else bare_ladder(self.interaction, hopping=model.hopping)
        )
        total += pair_hopping_ladder(model.pair_hopping or 0.0, hopping=0.0)
        for given in model.terms:
            extra = term(given.operators, given.coefficient, conjugate=given.conjugate)
            if not conserves_number(extra):
                raise InputError(
                    f"The term {given.operators!r} changes the particle number, which a ladder conserves."
                )
            total += extra
        if flaws.leg_imbalance:
            total += imperfections.unequal_legs(model.hopping, flaws.leg_imbalance)
        total += imperfections.rung_hopping(flaws.rung_hopping) + term(
            "na(0) nb(0)", flaws.interleg_interaction
        )
        if self.interaction and flaws.tail != "none":
            if flaws.tail == "dipolar":
                potential = imperfections.dipolar(flaws.dipole_angle, flaws.dipole_azimuth)
            else:
                potential = imperfections.soft_core(flaws.soft_core_radius)
            total += imperfections.interaction_tails(
                potential, self.interaction, flaws.tail_range, flaws.leg_spacing
            )
        require_hamiltonian(total)
        if not total.terms:
            raise InputError("The Hamiltonian is zero. Give a hopping, an interaction or terms.")
        return total

    @cached_property
    def drive_kind(self) -> str:
        table = self.tables.drive
        given = table.model_fields_set
        if bool(table.steps) != (table.kind == "custom") and table.kind:
            raise InputError('[[drive.steps]] go with kind = "custom". Give both, or drop the kind.')
        if table.kind or table.steps:
            return table.kind or "custom"
        if "strength" in given:
            return "continuous"
        if self.kind == "custom" and (keys := sorted(given & _TRAIN_KEYS)):
            self.reading.read.update(f"drive.{key}" for key in keys)  # being given is their effect
            if not {"alpha", "eta"} & given:
                self.notes.append(
                    f"Giving {keys[0]} switches the pulses on. Set drive = none to keep them off."
                )
            return "pulses"
        return "pulses" if self.kind == "ladder" else "none"

    @cached_property
    def drive(self) -> Drive:
        return drive_of(self.drive_kind, self.tables)

    def with_values(self, values: Mapping[tuple[str, str], object]) -> "System":
        """The system with these values at (section, key), unchecked and in units of its hopping."""
        tables = self.study.tables
        for (section, key), value in values.items():
            update = (
                {section: getattr(tables, section).model_copy(update={key: value})}
                if section
                else {key: value}
            )
            tables = tables.model_copy(update=update)
        return System(replace(self.study, tables=tables), self.reading.without(values))

    def with_settings(self, settings: dict[str, object]) -> "System":
        """The system with these settings, as a user would write them."""
        return System(resolve(self.study, settings), self.reading.without(map(locate, settings)))

    def note_default_time(self, section: str, key: str, time: float) -> None:
        """With a bare hopping other than 1, a time that was left out is in the user's units, not in ħ/τ."""
        scaled = time * self.energy_scale
        if key not in getattr(self.study.tables, section).model_fields_set and not 0.5 < scaled / time < 2:
            self.notes.append(
                f"No {key} was given. Its default, {time:g} in your units, is {scaled:.3g} ħ/τ."
            )

    @cached_property
    def energy_scale(self) -> float:
        """The largest coupling between rungs of one fermion, or failing that the largest coupling."""
        sizes = {monomial: abs(c) for monomial, c in self.uniform.terms.items()}
        hops = [size for (c, a), size in sizes.items() if c != a and c.bit_count() == 1 and (c | a) > 3]
        return max(hops or sizes.values())

    @cached_property
    def filling(self) -> Fraction:
        model = self.tables.model
        if model.filling is None and model.particles is not None:
            if not model.rungs or not 0 < model.particles < 2 * model.rungs:
                raise InputError(
                    f"particles = {model.particles} sets no filling inside (0, 1). Give the filling."
                )
            return Fraction(model.particles, 2 * model.rungs)
        return model.filling or PAPER_FILLING

    def size(self, default_rungs: int, rungs: int | None = None) -> tuple[int, int]:
        """Rungs and particles of the finite ladder; or of another length, at the same filling."""
        model = self.tables.model
        if rungs is None and model.particles is not None:
            rungs = model.rungs or default_rungs
            if model.particles > 2 * rungs:
                raise InputError(
                    f"particles = {model.particles} is more than the {2 * rungs} sites of {rungs} rungs."
                )
            if model.filling and model.filling != Fraction(model.particles, 2 * rungs):
                self.notes.append(
                    f"The finite ladder has particles = {model.particles}, not filling {model.filling}."
                )
            return rungs, model.particles
        filling = self.filling
        stride = (2 * filling).denominator
        rungs = rungs or model.rungs or math.ceil(default_rungs / filling.denominator) * filling.denominator
        if rungs % stride:
            near = [n for n in (rungs - rungs % stride, rungs - rungs % stride + stride) if n > 1]
            raise InputError(
                f"filling = {filling} on {rungs} rungs gives {float(2 * rungs * filling):.4g} particles, not a whole "
                f"number. The nearest lengths that work: {' and '.join(map(str, near))} rungs. Or give particles."
            )
        return rungs, int(2 * rungs * filling)

    def _placed(self, operator: Operator, rungs: int) -> Operator:
        periodic = self.tables.model.boundary == "periodic"
        if operator.span > rungs:
            fate = (
                "wrap onto themselves; a hop onto its own site is a density" if periodic else "are left out"
            )
            self.notes.append(f"Terms that stretch over more than the {rungs} rungs {fate}.")
        return operator.on_ladder(rungs, periodic=periodic)

    def static(self, rungs: int | None = None) -> Operator:
        """H₀, on a finite ladder or on the infinite one."""
        if rungs is None:
            if self.study.tables.imperfections.trap or self.study.tables.imperfections.disorder:
                self.notes.append(
                    "The trap and the disorder act on finite ladders only, and are left out here."
                )
            return self.uniform
        flaws = self.tables.imperfections
        total = self._placed(self.uniform, rungs) + imperfections.harmonic_trap(flaws.trap, rungs)
        return (
            total + imperfections.disorder(flaws.disorder, rungs, self.tables.seed)
            if flaws.disorder
            else total
        )

    @property
    def order(self) -> int:
        return 0 if self.drive_kind == "none" else self.tables.drive.order

    def expanded(
        self, static: Operator, drive: Drive, form: Form | None = None, kick_time: float = 0.0
    ) -> Expansion:
        """To the study's order. At the lowest, the two forms are one."""
        return expand(
            static,
            drive,
            self.order,
            form or (self.tables.drive.form if self.order else "van-vleck"),
            kick_time,
        )

    @cached_property
    def bulk_hamiltonian(self) -> Operator:
        """H_eff without the ends, the trap and the disorder."""
        return self.expanded(self.uniform, self._cycle).hamiltonian

    @property
    def _cycle(self) -> Drive:
        """Without a drive, H_eff does not depend on the period."""
        return protocols.undriven(1 / self.energy_scale) if self.drive_kind == "none" else self.drive

    def expansion(
        self, rungs: int | None = None, form: Form | None = None, kick_time: float = 0.0
    ) -> Expansion:
        flaws = self.tables.imperfections
        # At lowest order the ends change nothing, so a long ladder need not be expanded rung by rung.
        by_translation = rungs and not (self.order or flaws.trap or flaws.disorder)
        result = self.expanded(self.static(None if by_translation else rungs), self._cycle, form, kick_time)
        if rungs and by_translation:
            placed = self._placed(result.orders[0], rungs)
            result = replace(result, orders=[placed], kick=0 * placed)
        if self.order or result.frame.residual:
            self.note_default_time("drive", "period", self.drive.period)
        frame = result.frame
        if frame.repeats > 1:
            self.notes.append(
                f"The pulses close after {frame.repeats} periods. H_eff describes that longer cycle."
            )
        if frame.residual:
            self.notes.append(
                f"The pulses do not close: they leave a rotation by {frame.residual:.3g} rad a cycle. H_eff holds "
                "it as a static field, that angle over the cycle's length"
                + (", which is too large for the expansion to be trusted." if frame.residual > 0.5 else ".")
            )
        phase = frame.period * sum(abs(c) for monomial, c in self.uniform.terms.items() if monomial != ONE)
        if phase > math.pi and self.drive_kind != "none":
            self.notes.append(
                f"Warning: the period is too long for the expansion. The cycle times the couplings on a rung is "
                f"{phase:.3g}, above π, so the drive can be resonant. Check with `evolve`."
            )
        return result

    def sample(self, rungs: int, form: Form | None = None) -> Operator:
        """H_eff on a ladder that is cut short, for checks and estimates: the whole can take minutes to build."""
        scratch = System(self.study, self.reading)
        return scratch.expansion(
            min(rungs, self.uniform.span * (self.order + 1) + _SAMPLE_MARGIN), form
        ).hamiltonian

    def in_parity_frame(self, rungs: int | None = None) -> tuple[Operator, bool]:
        """H_eff on a ladder, turned so that leg parity is its protecting parity; and whether it has one."""
        hamiltonian, axis = in_parity_frame(self.expansion(rungs).hamiltonian)
        if axis is None:
            self.notes.append("H_eff conserves no parity, so there are no even and odd sectors.")
        elif abs(axis[2]) < 1 - 1e-12:
            self.notes.append(
                f"Leg parity is lost. Even, odd and the legs refer to the axis {axis.round(4) + 0.0}."
            )
        return hamiltonian, axis is not None

    def describe(self) -> str:
        """The model and the drive in a line, with energies in units of the hopping if that has a unit."""
        model, table, unit = self.study.tables.model, self.study.tables.drive, " τ" * bool(self.study.units)
        parts = [
            {"ladder": "ladder", "pair-hopping": "pair-hopping ladder", "custom": "custom ladder"}[self.kind]
        ]
        parts += [f"U₀ = {self.interaction:g}{unit}"] * bool(self.kind == "ladder" or self.interaction)
        parts += [f"W = {model.pair_hopping:g}{unit}"] if model.pair_hopping is not None else []
        if self.drive_kind != "none":
            parts.append(f'drive "{self.drive_kind}"')
        if self.drive_kind in protocols.PULSE_TRAINS:
            parts.append(f"α = {table.alpha:g}, η = {table.eta / math.pi:.4g} π")
        return ", ".join(parts + [f"order {self.order}"] * bool(self.order))

    def finish(self, result: Answer) -> Answer:
        """The result with this system's description and notes, in the study's units."""
        noted = replace(
            result,
            system=result.system or self.describe(),
            notes=self.notes + result.notes,
            unused=self.reading.unused(self.study.tables),
        )
        return noted._in_units(self.study.units, self.study.tables.model.hopping)
