"""The controller's end of the local socket. Whoever may write to the socket file may give orders."""

import asyncio
import contextlib
import json
import pwd
import socket
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

from controller.control.decision import Concern
from controller.errors import InputError
from controller.runtime.local_socket.client import SOCKET_NAME, UnreachableError, socket_address
from controller.runtime.local_socket.pace import Pace
from controller.runtime.operator.alarms import Alarms
from controller.runtime.operator.orders import OrderBook
from controller.runtime.status_document import FORMAT, Status

OWNER_AND_GROUP = 0o660
LONGEST_REQUEST = 4096
LONGEST_NAME = 80
MOST_CLIENTS = 16
REQUESTS_PER_S = 100


class LocalServer:
    def __init__(self, folder: Path, status: Callable[[], Status], alarms: Alarms, orders: OrderBook) -> None:
        self._folder, self._status, self._alarms, self._orders = folder, status, alarms, orders
        self._pace = Pace(REQUESTS_PER_S, MOST_CLIENTS)
        self._server: asyncio.Server | None = None
        self.concerns: list[Concern] = []

    async def open(self) -> None:
        """Also a slow job: control goes on without the socket, and tries again."""
        if self._server is not None:
            return
        path, listener = self._folder / SOCKET_NAME, socket.socket(socket.AF_UNIX)
        try:
            path.unlink(missing_ok=True)  # the folder's lock shows that no other controller has it
            with socket_address(self._folder) as address:
                listener.bind(address)
            path.chmod(OWNER_AND_GROUP)  # before it listens, so that nobody else can slip in
            self._server = await asyncio.start_unix_server(
                self._pace.serving(self._serve), sock=listener, limit=LONGEST_REQUEST
            )
            self.concerns = []
        except OSError as error:
            listener.close()
            detail = f"cannot listen on {path}: {error.strerror}; `status` and orders will not work"
            self.concerns = [Concern("server.failed", "socket", detail)]

    async def close(self) -> None:
        if self._server is not None:
            self._server.close()
            await self._pace.close()
            with contextlib.suppress(OSError):
                (self._folder / SOCKET_NAME).unlink()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            line = await reader.readline()
            await self._pace.turn()
            answer = self._answer(json.loads(line), _user(writer.get_extra_info("socket")))
        except InputError as error:
            answer = {"error": str(error), "unreachable": isinstance(error, UnreachableError)}
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            answer = {"error": "the request was not understood; use the same release as the controller"}
        writer.write(json.dumps(answer).encode() + b"\n")
        await writer.drain()

    def _answer(self, request: dict[str, Any], user: str) -> dict[str, Any]:
        if request["format"] != FORMAT:
            raise ValueError
        # The kernel vouches for the user; the name beside it is only the caller's word.
        by = f"{str(request['by'])[:LONGEST_NAME]} (as {user})" if request.get("by") else user
        match request["do"]:
            case "status":
                return {"status": self._status()}
            case "order":
                done = self._orders.give(str(request["kind"]), request["value"], float(request["for_s"]), by)
            case "cancel":
                done = self._orders.cancel(request["id"], by)
            case "acknowledge":
                done = self._alarms.acknowledge(request["id"], by)
            case "shelve":
                done = self._alarms.shelve(request["id"], float(request["for_s"]), by)
            case _:
                raise ValueError
        return {"done": done}


def _user(connection: socket.socket) -> str:
    _, uid, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"user {uid}"
