"""The controller's end of the local socket. Whoever may write to the socket file may give orders."""

import asyncio
import contextlib
import json
import pwd
import select
import socket
from pathlib import Path

from controller.control.decision import Concern
from controller.errors import InputError
from controller.runtime.claims import is_in_our_group, peer_of
from controller.runtime.data_dir import identity, spare_address
from controller.runtime.local_socket.client import SOCKET_NAME, UnreachableError, socket_address
from controller.runtime.local_socket.pace import Pace
from controller.runtime.local_socket.requests import Requests

OWNER_AND_GROUP = 0o660
LONGEST_REQUEST = 4096
MOST_CLIENTS = 16
REQUESTS_PER_S = 100


class LocalServer:
    def __init__(self, folder: Path, requests: Requests) -> None:
        self._folder, self._path, self._requests = folder, folder / SOCKET_NAME, requests
        self._pace = Pace(REQUESTS_PER_S, MOST_CLIENTS)
        self._server: asyncio.Server | None = None
        self._spare: asyncio.Server | None = None
        self._file: object = None
        self.concerns: list[Concern] = []

    async def open(self) -> None:
        """Also a slow job: control goes on without the socket, and one that is removed is made again."""
        if self._server is not None and await asyncio.to_thread(identity, self._path) == self._file:
            return
        if self._server is not None:
            self._server.close()
            self._server = None
        listener = socket.socket(socket.AF_UNIX)
        try:
            await asyncio.to_thread(self._bind, listener)
            self._server = await self._listen(listener)
            self.concerns = []
        except OSError as error:
            listener.close()
            await self._open_spare()
            outcome = "a spare socket is used" if self._spare else "`status` and orders will not work"
            detail = f"cannot listen on {self._path}: {error.strerror}; {outcome}. Check the box's disk"
            self.concerns = [Concern("server.failed", "socket", detail)]

    async def close(self) -> None:
        await self._pace.close()
        if self._spare is not None:
            self._spare.close()
        if self._server is not None:
            self._server.close()
            with contextlib.suppress(OSError):
                self._path.unlink()

    async def _open_spare(self) -> None:
        """A disk that has failed must not also stop orders and call-outs."""
        if self._spare is None:
            listener = socket.socket(socket.AF_UNIX)
            try:
                listener.bind(spare_address(self._folder))
                self._spare = await self._listen(listener)
            except OSError:
                listener.close()

    async def _listen(self, listener: socket.socket) -> asyncio.Server:
        serve = self._pace.serving(self._serve)
        return await asyncio.start_unix_server(serve, sock=listener, limit=LONGEST_REQUEST)

    def _bind(self, listener: socket.socket) -> None:
        self._path.unlink(missing_ok=True)  # the claim on the folder shows that no other controller has it
        with socket_address(self._folder) as address:
            listener.bind(address)
        self._path.chmod(OWNER_AND_GROUP)  # before it listens, so that nobody else can slip in
        self._file = identity(self._path)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = writer.get_extra_info("socket")
        try:
            line = await reader.readline()
            await self._pace.turn()
            if writer.is_closing() or _has_hung_up(connection):
                return  # the caller was told that nobody answered, so the order must not come into force now
            # The spare socket has no file whose permissions would see to this.
            if isinstance(connection.getsockname(), bytes) and not is_in_our_group(connection):
                raise InputError("permission denied; join the controller's group, or use sudo")
            answer = await self._requests.answer(json.loads(line), _user(connection))
        except InputError as error:
            answer = {"error": str(error), "unreachable": isinstance(error, UnreachableError)}
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            answer = {"error": "the request was not understood; use the same release as the controller"}
        writer.write(json.dumps(answer).encode() + b"\n")
        await writer.drain()


def _has_hung_up(connection: socket.socket) -> bool:
    watch = select.poll()
    watch.register(connection, select.POLLHUP)
    return bool(watch.poll(0))


def _user(connection: socket.socket) -> str:
    _, uid = peer_of(connection)
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"user {uid}"
