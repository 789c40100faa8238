"""The error that users are meant to read."""

from pathlib import PurePath


class InputError(Exception):
    """Bad input. The message names the place, the cause and the way out; commands exit with status 2."""


def unwritable(path: PurePath, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it: {error.strerror}; choose another path")
