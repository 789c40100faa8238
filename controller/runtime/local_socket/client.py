"""The caller's end of the local socket."""

import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

from controller.errors import InputError
from controller.runtime.claims import peer_of
from controller.runtime.data_dir import spare_address, user_of
from controller.runtime.status_document import FORMAT, Status

SOCKET_NAME = "control.sock"
LONGEST_SOCKET_PATH = 100
TIMEOUT_S = 3.0
RETRY_S = 0.2


class UnreachableError(InputError):
    """No controller answers. A request that one refuses raises a plain `InputError`."""


class NotRunningError(UnreachableError):
    """No controller has this folder."""


class StalledError(UnreachableError):
    """A controller is there, and says nothing."""


class CutOffError(UnreachableError):
    """A controller has this folder, but no socket in it."""


class Reply(NamedTuple):
    done: str  # in words, with the warnings and any failure to save
    saved: bool | None = None  # a controller of release 0.2.0 does not say
    warnings: tuple[str, ...] = ()


def fetch_status(folder: Path, **fields: object) -> Status:
    """Like every call here it blocks, for about `TIMEOUT_S` at most."""
    return cast(Status, _ask(folder, "status", **fields)["status"])


def give_order(
    folder: Path, kind: str, value: str | float | None, for_s: float | None, by: str | None = None
) -> Reply:
    """With no `for_s` it stands until cancelled. The log names the calling user, and `by` beside it."""
    return _change(folder, "order", kind=kind, value=value, for_s=for_s, by=by)


def cancel_order(folder: Path, order_id: int | None, by: str | None = None) -> Reply:
    """None cancels all."""
    return _change(folder, "cancel", id=order_id, by=by)


def acknowledge_alarm(folder: Path, alarm_id: int | None, by: str | None = None) -> Reply:
    """None acknowledges all."""
    return _change(folder, "acknowledge", id=alarm_id, by=by)


def shelve_alarm(folder: Path, alarm_id: int, for_s: float, by: str | None = None) -> Reply:
    """Zero seconds takes it off the shelf."""
    return _change(folder, "shelve", id=alarm_id, for_s=for_s, by=by)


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


def _change(folder: Path, verb: str, **fields: object) -> Reply:
    answer = _ask(folder, verb, **fields)
    return Reply(str(answer["done"]), answer.get("saved"), tuple(answer.get("warnings", ())))


def _ask(folder: Path, verb: str, **fields: object) -> dict[str, Any]:
    """One line of JSON each way."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT_S)
            _connect(connection, folder)
            connection.sendall(json.dumps({"format": FORMAT, "do": verb, **fields}).encode() + b"\n")
            with connection.makefile("rb") as stream:
                answer: dict[str, Any] = json.loads(stream.readline())
    except PermissionError:
        raise UnreachableError(
            f"{folder / SOCKET_NAME}: permission denied; join the group that owns it, or use sudo"
        ) from None
    except (OSError, ValueError):
        who = f" ({user})" if (user := user_of(folder)) else ""
        raise StalledError(
            f"{folder}: the controller{who} does not answer; read its log, and restart it if this lasts"
        ) from None
    if "error" in answer:
        raise (UnreachableError if answer.get("unreachable") else InputError)(answer["error"])
    return answer


def _connect(connection: socket.socket, folder: Path) -> None:
    """A controller that is starting, or has lost its folder, has a socket again in a moment."""
    until_s = time.monotonic() + TIMEOUT_S
    while True:
        try:
            with socket_address(folder) as address:
                return connection.connect(address)
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            user = user_of(folder)
        if user is None:
            raise NotRunningError(f"{folder}: no controller is running here; check --data-dir, or start one")
        with suppress(ConnectionRefusedError):
            connection.connect(spare_address(folder))
            if f"process {peer_of(connection)[0]}" != user:
                raise PermissionError  # anyone may take such an address, so it must be the folder's holder
            return None
        if time.monotonic() > until_s:
            raise CutOffError(
                f"{folder}: a controller is running ({user}), but its socket is not there;"
                " do not start another, and if this lasts read its log and restart it"
            )
        time.sleep(RETRY_S)
