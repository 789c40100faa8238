"""Where a site's history and state live."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from controller.errors import InputError


def default_data_dir(site_name: str) -> Path:
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return home / "bessctl" / (re.sub(r"\W+", "-", site_name.lower()).strip("-") or "site")


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """The folder, made if need be, and locked: two controllers on one plant would fight."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        cause = "a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: {cause}; choose another --data-dir") from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another controller is using it; stop that one first") from None
        yield folder
    finally:
        os.close(handle)
