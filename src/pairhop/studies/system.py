"""From a study to the physics it describes: the static Hamiltonian, the drive, and their expansion."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from pairhop.drives import protocols
from pairhop.drives.drive import Drive, Modulation, Step
from pairhop.drives.expansion import Expansion, Form, expand
from pairhop.errors import InputError
from pairhop.models import imperfections
from pairhop.models.ladders import bare_ladder, pair_hopping_ladder
from pairhop.operators.notation import require_hamiltonian, term
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import conserves_number, in_parity_frame
from pairhop.studies.inputs.schema import DriveTable, ModulationTable
from pairhop.studies.inputs.study import Study
from pairhop.studies.result import Result

Answer = TypeVar("Answer", bound=Result)

PAPER_INTERACTION = -1.5
PAPER_FILLING = Fraction(1, 3)
_TRAIN_KEYS = {"alpha", "eta", "pulse_width", "pulse_shape", "pure"}


def _fraction_of(period: float, length: tuple[float, str]) -> float:
    return length[0] / period if length[1] == "time" else length[0]


def _modulation(table: ModulationTable | None) -> Modulation:
    return Modulation(**table.model_dump()) if table else Modulation()


def _custom_drive(table: DriveTable) -> Drive:
    steps, now = [], 0.0
    for number, given in enumerate(table.steps, 1):
        start = _fraction_of(table.period, given.start) if given.start else now
        if start < now - 1e-9:
            raise InputError(
                f"drive.steps[{number}] starts at {start:g} of the period and overlaps the step before, "
                f"which lasts until {now:g}. Start it later."
            )
        duration = _fraction_of(table.period, given.duration)
        steps.append(Step(max(start - now, 0.0)))
        steps.append(
            Step(
                duration,
                given.angle,
                given.axis,
                given.shape,
                *map(_modulation, (given.hopping, given.interaction)),
            )
        )
        now = max(start, now) + duration
        if now > 1 + 1e-9:
            raise InputError(
                f"drive.steps[{number}] ends at {now:g} periods, so the steps outlast the period. "
                "Durations without a unit are fractions of the period and may add up to 1."
            )
    steps.append(Step(1 - now))
    return Drive(tuple(step for step in steps if step.duration > 1e-12 or step.angle), table.period)


class System:
    """The ladder and drive of a study. ``notes`` collects what the user should know about them."""

    def __init__(self, study: Study) -> None:
        self.study, self.tables, self.notes = study, study.tables, list(study.notes)
        model = self.tables.model
        self.kind = model.kind or ("ladder" if model.pair_hopping is None else "pair-hopping")
        default = PAPER_INTERACTION * abs(model.hopping) if self.kind == "ladder" else 0.0
        self.interaction = default if model.interaction is None else model.interaction
        self.uniform = self._uniform_part()
        self.drive_kind = self._drive_kind()
        self.drive = self._drive().with_area_error(self.tables.imperfections.pulse_error)

    def _uniform_part(self) -> Operator:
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
        total += imperfections.unequal_legs(model.hopping, flaws.leg_imbalance)
        total += imperfections.rung_hopping(flaws.rung_hopping) + term(
            "na(0) nb(0)", flaws.interleg_interaction
        )
        if flaws.tail != "none":
            dipoles = imperfections.dipolar(flaws.dipole_angle, flaws.dipole_azimuth)
            potential = (
                dipoles if flaws.tail == "dipolar" else imperfections.soft_core(flaws.soft_core_radius)
            )
            total += imperfections.interaction_tails(
                potential, self.interaction, flaws.tail_range, flaws.leg_spacing
            )
        require_hamiltonian(total)
        if not total.terms:
            raise InputError("The Hamiltonian is zero. Give a hopping, an interaction or terms.")
        return total

    def _drive_kind(self) -> str:
        table = self.tables.drive
        given = table.model_fields_set
        if bool(table.steps) != (table.kind == "custom") and table.kind:
            raise InputError('[[drive.steps]] go with kind = "custom". Give both, or drop the kind.')
        pulsed = self.kind == "ladder" or (self.kind == "custom" and given & _TRAIN_KEYS)
        implied = "continuous" if "strength" in given else "pulses" if pulsed else "none"
        kind = table.kind or ("custom" if table.steps else implied)
        used = (
            _TRAIN_KEYS if kind in protocols.PULSE_TRAINS else {"strength"} if kind == "continuous" else set()
        )
        if unused := sorted(given & (_TRAIN_KEYS | {"strength"}) - used):
            self.notes.append(
                f'The drive is "{kind}", so these settings have no effect: {", ".join(unused)}.'
            )
        return kind

    def _drive(self) -> Drive:
        table = self.tables.drive
        if self.drive_kind == "custom":
            return _custom_drive(table)
        if self.drive_kind == "continuous":
            return protocols.continuous(table.strength, table.period)
        if self.drive_kind == "none":
            return protocols.undriven(table.period)
        return self.train(table.alpha)

    def with_values(self, values: Mapping[tuple[str, str], object]) -> "System":
        """The system with these values at (section, key), unchecked and in units of its hopping."""
        tables = self.tables
        for (section, key), value in values.items():
            tables = tables.model_copy(
                update={section: getattr(tables, section).model_copy(update={key: value})}
            )
        return System(replace(self.study, tables=tables))

    def train(self, alpha: float) -> Drive:
        """The study's pulse train at another α, without its area error."""
        table = self.tables.drive
        pulses = protocols.Pulses(
            _fraction_of(table.period, table.pulse_width), table.pulse_shape, table.pure
        )
        return protocols.PULSE_TRAINS[self.drive_kind](alpha, table.eta, pulses, table.period)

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
            if model.rungs and model.filling and model.filling != Fraction(model.particles, 2 * rungs):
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

    def static(self, rungs: int | None = None) -> Operator:
        """H₀, on a finite ladder or on the infinite one."""
        flaws = self.tables.imperfections
        if rungs is None:
            if flaws.trap or flaws.disorder:
                self.notes.append(
                    "The trap and the disorder act on finite ladders only, and are left out here."
                )
            return self.uniform
        placed = self.uniform.on_ladder(rungs, periodic=self.tables.model.boundary == "periodic")
        trap = imperfections.harmonic_trap(flaws.trap, rungs)
        return placed + trap + imperfections.disorder(flaws.disorder, rungs, self.tables.seed)

    def expansion(
        self, rungs: int | None = None, form: Form | None = None, *, quiet: bool = False
    ) -> Expansion:
        table, flaws = self.tables.drive, self.tables.imperfections
        # At lowest order the ends change nothing, so a long ladder need not be expanded rung by rung.
        by_translation = rungs and not (table.order or flaws.trap or flaws.disorder)
        static = self.uniform if quiet else self.static(None if by_translation else rungs)
        result = expand(static, self.drive, table.order, form or table.form, table.kick_time)
        if rungs and by_translation:
            placed = result.orders[0].on_ladder(rungs, periodic=self.tables.model.boundary == "periodic")
            result = replace(result, orders=[placed], kick=0 * placed)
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
        phase = frame.period * sum(map(abs, self.uniform.terms.values()))
        if phase > math.pi and self.drive_kind != "none":
            self.notes.append(
                f"Warning: the period is too long for the expansion. The cycle times the couplings on a rung is "
                f"{phase:.3g}, above π, so the drive can be resonant. Check with `evolve`."
            )
        return result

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
        model, table, unit = self.tables.model, self.tables.drive, " τ" * bool(self.study.units)
        parts = [
            {"ladder": "ladder", "pair-hopping": "pair-hopping ladder", "custom": "custom ladder"}[self.kind]
        ]
        parts += [f"U₀ = {self.interaction:g}{unit}"] * bool(self.kind == "ladder" or self.interaction)
        parts += [f"W = {model.pair_hopping:g}{unit}"] if model.pair_hopping is not None else []
        if self.drive_kind != "none":
            parts.append(f'drive "{self.drive_kind}"')
        if self.drive_kind in protocols.PULSE_TRAINS:
            parts.append(f"α = {table.alpha:g}, η = {table.eta / math.pi:.4g} π")
        return ", ".join(parts + [f"order {table.order}"] * bool(table.order))

    def finish(self, result: Answer) -> Answer:
        """The result with this system's description and notes, in the study's units."""
        noted = replace(result, system=result.system or self.describe(), notes=self.notes + result.notes)
        return noted._in_units(self.study.units, self.tables.model.hopping)
