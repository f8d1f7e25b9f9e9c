"""From a study's [drive] table to the drive."""

from dataclasses import replace

from pairhop.drives import protocols
from pairhop.drives.drive import Drive, Modulation, Step
from pairhop.errors import InputError
from pairhop.studies.inputs.schema import DriveTable, ModulationTable, Tables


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
        step = Step(duration, given.angle)
        if step.angle:
            step = replace(step, axis=given.axis)
        if step.angle and duration:
            step = replace(step, shape=given.shape)
        if duration:
            step = replace(
                step, hopping=_modulation(given.hopping), interaction=_modulation(given.interaction)
            )
        steps.append(step)
        now = max(start, now) + duration
        if now > 1 + 1e-9:
            raise InputError(
                f"drive.steps[{number}] ends at {now:g} periods, so the steps outlast the period. "
                "Durations without a unit are fractions of the period and may add up to 1."
            )
    steps.append(Step(1 - now))
    return Drive(tuple(step for step in steps if step.duration > 1e-12 or step.angle), table.period)


def drive_of(kind: str, tables: Tables) -> Drive:
    table = tables.drive
    if kind == "none":
        return protocols.undriven(table.period)
    if kind == "custom":
        ideal = _custom_drive(table)
    elif kind == "continuous":
        ideal = protocols.continuous(table.strength, table.period)
    else:
        width = _fraction_of(table.period, table.pulse_width)
        pulses = protocols.Pulses(width, table.pulse_shape, table.pure) if width else protocols.Pulses()
        ideal = protocols.PULSE_TRAINS[kind](table.alpha, table.eta, pulses, table.period)
    return ideal.with_area_error(tables.imperfections.pulse_error)
