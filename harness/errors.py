"""The one error that users are meant to see."""


class InputError(ValueError):
    """Unusable input. The message names the file, the place and the cause."""
