"""Both ends of the socket between `sim-do` and `sim-hw`: one line of JSON each way.

It is an abstract Unix socket, so it has no network address and leaves no file behind. Only one simulator can
hold a site's device addresses, so they make its name.
"""

import asyncio
import hashlib
import json
import os
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any

from controller.errors import InputError
from controller.runtime.local_socket.pace import Pace
from controller.site.wiring import Wire
from sim_hw.bench.requests import Request

TIMEOUT_S = 10.0
MOST_CLIENTS = 16
REQUESTS_PER_S = 100


def socket_name(wires: list[Wire]) -> str:
    addresses = " ".join(sorted({str(wire.endpoint) for wire in wires}))
    return f"\0bessctl-sim-{os.getuid()}-{hashlib.sha256(addresses.encode()).hexdigest()[:32]}"


def ask(name: str, request: Request, place: str) -> dict[str, Any]:
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT_S)
            connection.connect(name)
            if not _is_own_user(connection):
                raise ConnectionRefusedError
            connection.sendall(request.model_dump_json().encode() + b"\n")
            with connection.makefile("rb") as stream:
                answer: dict[str, Any] = json.loads(stream.readline())
    except (ConnectionRefusedError, FileNotFoundError):
        raise InputError(
            f"{place}: you run no simulator at its devices' addresses; start `bessctl sim-hw`,"
            " and give both commands the same SITE and --set"
        ) from None
    except (OSError, ValueError):
        raise InputError(f"{place}: the simulator does not answer; look at its output") from None
    if "error" in answer:
        raise InputError(answer["error"])
    return answer


@asynccontextmanager
async def answering(
    name: str, answer: Callable[[Request], Awaitable[dict[str, Any]]], warn: Callable[[str], None]
) -> AsyncIterator[None]:
    """If it cannot listen, the devices are served all the same."""
    pace = Pace(REQUESTS_PER_S, MOST_CLIENTS)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if not _is_own_user(writer.get_extra_info("socket")):
            return
        try:
            request = Request.model_validate_json(await reader.readline())
        except ValueError:
            reply = {"error": "the request was not understood; use the same release as the simulator"}
        else:
            await pace.turn()
            try:
                reply = await answer(request)
            except InputError as error:
                reply = {"error": str(error)}
        writer.write(json.dumps(reply).encode() + b"\n")
        await writer.drain()

    server = None
    try:
        server = await asyncio.start_unix_server(pace.serving(serve), name)
    except OSError as error:
        warn(f"cannot open the local socket: {error.strerror}; `bessctl sim-do` will not work")
    try:
        yield
    finally:
        if server is not None:
            server.close()
            await pace.close()


def _is_own_user(connection: socket.socket) -> bool:
    """An abstract socket has no file permissions to see to this."""
    _, uid, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return bool(uid == os.getuid())
