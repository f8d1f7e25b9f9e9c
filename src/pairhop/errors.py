"""What goes wrong outside the physics: bad input, and files that cannot be written."""


class InputError(ValueError):
    """The request cannot be served as given. The message names the cause and the cure."""


class NotSavedWarning(RuntimeWarning):
    """An answer was found and is returned, but a file that should hold it could not be written."""


BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130  # the command's exit status
