"""The exception raised for bad input."""


class InputError(ValueError):
    """The request cannot be served as given. The message names the cause and the cure."""
