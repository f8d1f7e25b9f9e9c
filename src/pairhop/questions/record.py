"""What the numbers of all answers share."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, TypeVar, dataclass_transform

from pairhop.dimensions import Units, field_powers

Kind = TypeVar("Kind")


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
def record(kind: type[Kind]) -> type[Kind]:
    return dataclass(frozen=True, kw_only=True, repr=False)(kind)


@record
class Record:
    """An answer. ``converged`` says whether every iteration behind it reached its tolerance.

    ``unused`` names the settings that were given and never read.
    """

    system: str = ""
    converged: bool = True
    notes: list[str] = field(default_factory=list)
    units: Units = Units()
    unused: list[str] = field(default_factory=list)
    _inputs: ClassVar[tuple[Path, ...]] = ()  # no field, since a path is no part of an answer

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values; what ``--json`` prints."""
        return asdict(self)


def note_inputs(found: Record, files: tuple[Path, ...]) -> None:
    """Its ``save`` methods then do not replace the files that it was computed from."""
    vars(found)["_inputs"] = files


def units_by_field(found: Record) -> dict[str, str]:
    kind: type = type(found)
    return {name: unit for name, powers in field_powers(kind).items() if (unit := found.units.name(powers))}
