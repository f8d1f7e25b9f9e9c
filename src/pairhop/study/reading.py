"""Which of a study's settings a question really reads. Those that it never reads cannot have had an effect."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, cast

from pairhop.study.fields import Table
from pairhop.study.keys import place_name
from pairhop.study.schema import Tables

_LABELS = {"format", "title"}  # these describe the study, and are meant to change nothing


def _is_section(table: str, value: object) -> bool:
    return not table and isinstance(value, Table)


def _rows(place: str, value: object) -> dict[str, Table]:
    """The tables in a list such as [[drive.steps]], by their places."""
    items = value if isinstance(value, list) else []
    return {f"{place}[{number}]": item for number, item in enumerate(items, 1) if isinstance(item, Table)}


def _given(table: Table, name: str = "") -> Iterator[str]:
    for key in filter(table.model_fields_set.__contains__, type(table).model_fields):
        place, value = place_name(name, key), getattr(table, key)
        inner = {place: value} if _is_section(name, value) else _rows(place, value)
        if not inner:
            yield place
        for inner_name, inner_table in inner.items():
            yield from _given(inner_table, inner_name)


@dataclass(frozen=True)
class Reading:
    """The places read so far, such as ``drive.alpha``. Those ``replaced`` no longer hold the user's value."""

    read: set[str] = field(default_factory=set)
    replaced: frozenset[str] = frozenset()

    def of(self, tables: Tables) -> Tables:
        """A stand-in for the tables that records what is read from it."""
        return cast(Tables, _Watched(tables, "", self))

    def without(self, places: Iterable[tuple[str, str]]) -> "Reading":
        """The same record, for a copy of the study with other values at these (section, key)."""
        return Reading(self.read, self.replaced | {place_name(*place) for place in places})

    def unused(self, tables: Tables) -> list[str]:
        return [place for place in _given(tables) if place not in self.read | _LABELS]


class _Watched:
    def __init__(self, table: Table, name: str, reading: Reading) -> None:
        self._table, self._name, self._reading = table, name, reading

    def __getattr__(self, key: str) -> Any:
        place, value = place_name(self._name, key), getattr(self._table, key)
        if place in self._reading.replaced:
            return value
        if _is_section(self._name, value):
            return _Watched(value, place, self._reading)
        self._reading.read.add(place)
        return [_Watched(row, name, self._reading) for name, row in _rows(place, value).items()] or value


def unused_note(asker: str, unused: list[str]) -> list[str]:
    """The note that names these settings, if there are any."""
    if not unused:
        return []
    return [f"`{asker}` does not use these settings here, so they had no effect: {', '.join(unused)}."]
