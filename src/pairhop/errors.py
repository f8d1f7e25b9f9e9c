"""What goes wrong outside the physics: bad input, and files that cannot be written."""

import inspect
import warnings


class InputError(ValueError):
    """The request cannot be served as given. The message names the cause and the cure."""


class NotSavedWarning(RuntimeWarning):
    """An answer was found and is returned, but a file that should hold it could not be written."""


BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130  # the command's exit status
_NOT_THE_USERS = ("pairhop", "contextlib", "functools")


def warn(message: str, kind: type[Warning] = RuntimeWarning) -> None:
    """At the user's own line, however deep inside the package the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)
