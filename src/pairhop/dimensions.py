"""Which values are energies or times. Units come off a study once, and go back on a result once."""

import dataclasses
import typing
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, TypeVar


@dataclass(frozen=True)
class Powers:
    energy: int = 0
    time: int = 0


Value = TypeVar("Value")
Energy = Annotated[float, Powers(energy=1)]
EnergySquared = Annotated[float, Powers(energy=2)]
InverseEnergy = Annotated[float, Powers(energy=-1)]
EnergyRate = Annotated[float, Powers(energy=1, time=-1)]
Time = Annotated[float, Powers(time=1)]
Rate = Annotated[float, Powers(time=-1)]


@dataclass(frozen=True)
class Units:
    energy: str = "τ"
    time: str = "ħ/τ"

    @property
    def energy_symbol(self) -> str:
        """As it follows a number in a study: Hz, and not Hz × h."""
        return self.energy.split()[0]

    def name(self, powers: Powers) -> str:
        """Empty for a pure number."""
        names = {
            Powers(1): self.energy,
            Powers(2): f"({self.energy})²",
            Powers(-1): f"1/({self.energy})",
            Powers(time=1): self.time,
            Powers(time=-1): f"1/({self.time})",
            Powers(1, -1): "τ²/ħ" if self == Units() else f"({self.energy})/({self.time})",
        }
        return names.get(powers, "")


@dataclass(frozen=True)
class Scales:
    """The hopping τ and the time ħ/τ in the user's ``units``."""

    energy: float = 1.0
    time: float = 1.0
    units: Units = Units()

    def factor(self, powers: Powers) -> float:
        return self.energy**powers.energy * self.time**powers.time


def powers_in(hint: Any) -> Powers | None:
    if isinstance(hint, Powers):
        return hint
    return next(filter(None, map(powers_in, typing.get_args(hint))), None)


@cache
def field_powers(kind: type) -> dict[str, Powers]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {entry.name: powers_in(hints[entry.name]) or Powers() for entry in dataclasses.fields(kind)}


def with_units(value: Value, scales: Scales) -> Value:
    """A copy of a dataclass in which every field that is declared an energy or a time is in the user's units."""
    return typing.cast(Value, _multiplied(value, scales, 1.0))


def _multiplied(value: Any, scales: Scales, factor: float) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        kind: type = type(value)
        changes = {
            name: _multiplied(getattr(value, name), scales, scales.factor(powers))
            for name, powers in field_powers(kind).items()
        }
        return dataclasses.replace(value, **changes)
    if isinstance(value, list):
        return [_multiplied(item, scales, factor) for item in value]
    if isinstance(value, dict):
        return {key: _multiplied(item, scales, factor) for key, item in value.items()}
    return float(value * factor) if isinstance(value, float) else value
