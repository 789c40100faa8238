"""The caller's end of the local socket."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from controller.errors import InputError
from controller.runtime.status_document import FORMAT, Status

SOCKET_NAME = "control.sock"
LONGEST_SOCKET_PATH = 100
TIMEOUT_S = 3.0


class UnreachableError(InputError):
    """No controller answers. A request that one refuses raises a plain `InputError`."""


def fetch_status(folder: Path) -> Status:
    """Like every call here it blocks, for `TIMEOUT_S` at most."""
    return cast(Status, _ask(folder, "status")["status"])


def give_order(
    folder: Path, kind: str, value: str | float | None, for_s: float, by: str | None = None
) -> str:
    """Returns what was done, in words. The log names the calling user, and `by` beside it."""
    return str(_ask(folder, "order", kind=kind, value=value, for_s=for_s, by=by)["done"])


def cancel_order(folder: Path, order_id: int | None, by: str | None = None) -> str:
    """None cancels all."""
    return str(_ask(folder, "cancel", id=order_id, by=by)["done"])


def acknowledge_alarm(folder: Path, alarm_id: int | None, by: str | None = None) -> str:
    """None acknowledges all."""
    return str(_ask(folder, "acknowledge", id=alarm_id, by=by)["done"])


def shelve_alarm(folder: Path, alarm_id: int, for_s: float, by: str | None = None) -> str:
    """Zero seconds takes it off the shelf."""
    return str(_ask(folder, "shelve", id=alarm_id, for_s=for_s, by=by)["done"])


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """A path that is too long for a socket is reached through the folder's descriptor."""
    if len(os.fsencode(folder / SOCKET_NAME)) <= LONGEST_SOCKET_PATH:
        yield str(folder / SOCKET_NAME)
        return
    handle = os.open(folder, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{handle}/{SOCKET_NAME}"
    finally:
        os.close(handle)


def _ask(folder: Path, verb: str, **fields: object) -> dict[str, Any]:
    """One line of JSON each way."""
    try:
        with socket.socket(socket.AF_UNIX) as connection, socket_address(folder) as address:
            connection.settimeout(TIMEOUT_S)
            connection.connect(address)
            connection.sendall(json.dumps({"format": FORMAT, "do": verb, **fields}).encode() + b"\n")
            with connection.makefile("rb") as stream:
                answer: dict[str, Any] = json.loads(stream.readline())
    except PermissionError:
        raise UnreachableError(
            f"{folder / SOCKET_NAME}: permission denied; join the group that owns it, or use sudo"
        ) from None
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise UnreachableError(
            f"{folder}: no controller is running here; start one, or check --data-dir"
        ) from None
    except (OSError, ValueError):
        raise UnreachableError(f"{folder}: the controller does not answer; look at its log") from None
    if "error" in answer:
        raise (UnreachableError if answer.get("unreachable") else InputError)(answer["error"])
    return answer
