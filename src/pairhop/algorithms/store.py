"""Where an algorithm leaves its finished and unfinished work, so that it can be resumed."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from pairhop.wavefunctions.saved import Saved

Value = TypeVar("Value")


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def as_plain(kind: Any, value: object) -> Any:
    """As JSON values."""
    return _adapter(kind).dump_python(value, warnings=False)


def from_plain(kind: type[Value], plain: object) -> Value:
    return cast(Value, _adapter(kind).validate_python(plain))


class Store:
    """This one keeps nothing. A checkpoint is a store that writes to a file."""

    keeps = False

    def __init__(self) -> None:
        self.states: dict[str, Saved] = {}

    def current(self, name: str) -> Saved | None:
        """What this version of pairhop has stored under that name."""
        saved = self.states.get(name)
        return saved if saved and saved.is_current else None

    def save(self, name: str, saved: Saved) -> None:
        """Keep something finished, at once."""

    def offer(self, name: str, make: Callable[[], Saved], *, iterating: bool = False) -> None:
        """Keep something unfinished, if it is time to write again."""

    def load_value(self, name: str) -> Any:
        saved = self.current(name)
        return saved.record.get("value") if saved else None

    def save_value(self, name: str, plain: Any) -> None:
        self.save(name, Saved([], {"value": plain}))

    def remembered(self, name: str, kind: type[Value], compute: Callable[[], Value]) -> Value:
        """The stored value of this name; or the computed one, which then takes the place of its unfinished state."""
        if (plain := self.load_value(name)) is not None:
            return from_plain(kind, plain)
        value = compute()
        if self.keeps:
            self.save_value(name, as_plain(kind, value))
        return value
