"""Where a site's history and state live."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from controller.errors import InputError
from controller.runtime.claims import TakenError, address_of, holder_of, holding


def default_data_dir(site_name: str) -> Path:
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return home / "bessctl" / (re.sub(r"\W+", "-", site_name.lower()).strip("-") or "site")


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """The folder, made if need be, for this process alone.

    The claim on its name outlasts its removal. The lock on the folder itself is seen from a container too.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(holding(_name_of(folder)))
            folder.mkdir(parents=True, exist_ok=True)
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (TakenError, BlockingIOError) as error:
            who = f" ({error})" if isinstance(error, TakenError) else ""
            raise InputError(f"{folder}: another controller{who} is using it; stop that one first") from None
        except OSError as error:
            cause = "a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{folder}: {cause}; choose another --data-dir") from None
        yield folder


def user_of(folder: Path) -> str | None:
    """The process that has claimed the folder, in words, whether or not the folder is still there."""
    return holder_of(_name_of(folder))


def spare_address(folder: Path) -> str:
    """Where the folder's controller listens while the folder can hold no socket."""
    return address_of(f"socket of {_name_of(folder)}")


def identity(path: Path) -> tuple[int, int, int] | None:
    """It changes when a file is written to, replaced or removed."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns


def _name_of(folder: Path) -> str:
    return f"folder {os.path.realpath(folder)}"
