"""How solvers tell their caller what they are doing."""

from collections.abc import Callable

Progress = Callable[[str], None]


class Notice(str):
    """A message that should stay in sight, where others give way to the next."""


def silent(message: str) -> None:
    """Discard a progress message."""
