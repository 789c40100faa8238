"""The error that users are meant to read."""


class InputError(Exception):
    """Bad input. The message names the place, the cause and the way out; commands exit with status 2."""
