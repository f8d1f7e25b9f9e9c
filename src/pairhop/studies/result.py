"""What all results share: plain values with units, a printed form, JSON, and a plot."""

import dataclasses
import math
import typing
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pairhop.console import for_stdout
from pairhop.studies.inputs.units import LabUnits

if typing.TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Powers:
    energy: int = 0
    time: int = 0


Value = TypeVar("Value")
Energy = Annotated[float, _Powers(energy=1)]
EnergySquared = Annotated[float, _Powers(energy=2)]
InverseEnergy = Annotated[float, _Powers(energy=-1)]
EnergyRate = Annotated[float, _Powers(energy=1, time=-1)]
Time = Annotated[float, _Powers(time=1)]


def _powers(hint: Any) -> _Powers | None:
    return (
        hint if isinstance(hint, _Powers) else next(filter(None, map(_powers, typing.get_args(hint))), None)
    )


def rescaled(value: Value, energy: float, time: float) -> Value:
    """A copy in which every field declared as an energy or a time is multiplied by that unit."""
    return typing.cast(Value, _rescaled(value, energy, time, 1.0))


@cache
def _field_powers(kind: type) -> dict[str, _Powers]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {entry.name: _powers(hints[entry.name]) or _Powers() for entry in dataclasses.fields(kind)}


def _rescaled(value: Any, energy: float, time: float, factor: float) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        kind: type = type(value)
        changes = {
            name: _rescaled(getattr(value, name), energy, time, energy**powers.energy * time**powers.time)
            for name, powers in _field_powers(kind).items()
        }
        return dataclasses.replace(value, **changes)
    if isinstance(value, list):
        return [_rescaled(item, energy, time, factor) for item in value]
    if isinstance(value, dict):
        return {key: _rescaled(item, energy, time, factor) for key, item in value.items()}
    return float(value * factor) if isinstance(value, float) else value


def finite(value: float) -> float | None:
    """None in place of NaN and infinity, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True)
class Units:
    energy: str = "τ"
    time: str = "ħ/τ"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """An answer. ``converged`` says whether every iteration behind it reached its tolerance.

    ``unused`` names the settings that were given and never read.
    """

    name: ClassVar[str]
    system: str = ""
    converged: bool = True
    notes: list[str] = field(default_factory=list)
    units: Units = Units()
    unused: list[str] = field(default_factory=list)

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = [self.system] * bool(self.system) + self._lines() + [f"Note: {note}" for note in self.notes]
        if not self.converged:
            lines.append("NOT CONVERGED: treat these numbers with care.")
        return for_stdout("\n".join(lines))

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values; what ``--json`` prints."""
        return dataclasses.asdict(self)

    def plot(self) -> "Figure":
        """The result's figure, as in the report."""
        from pairhop.report.figures import figure_for

        return figure_for(self)

    def _in_units(self, lab: LabUnits | None, hopping: float = 1.0) -> Self:
        """In the study's units. Bare numbers are in units of τ only where the hopping is 1."""
        units = (
            Units(lab.energy_unit, "ms")
            if lab
            else Units()
            if hopping == 1
            else Units("input units", "ħ/input units")
        )
        scaled = rescaled(self, lab.hopping if lab else 1.0, lab.milliseconds if lab else 1.0)
        return dataclasses.replace(scaled, units=units, notes=list(dict.fromkeys(self.notes)))


def units_by_field(result: Result) -> dict[str, str]:
    energy = result.units.energy
    names = {
        _Powers(1): energy,
        _Powers(2): f"({energy})²",
        _Powers(-1): f"1/({energy})",
        _Powers(time=1): result.units.time,
    }
    kind: type = type(result)
    return {name: names[powers] for name, powers in _field_powers(kind).items() if powers in names}
