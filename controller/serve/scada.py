"""The Modbus TCP server for SCADA.

pymodbus's own server loads a web framework, and can neither pace its clients nor tell them apart.
"""

import asyncio
import os
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ipaddress import IPv6Address, ip_address, ip_network

from pymodbus.constants import ExcCodes

from controller.control.decision import Concern
from controller.errors import InputError
from controller.runtime.jobs import Job
from controller.runtime.local_socket.client import UnreachableError
from controller.runtime.local_socket.pace import Pace
from controller.runtime.status_document import Status
from controller.runtime.supervisor import LISTEN_AGAIN_S, Supervisor
from controller.serve import scada_map
from controller.serve.scada_orders import order_at, switch
from controller.site.scada import Scada
from controller.wording import duration, power

REQUESTS_PER_S = 200
MOST_CLIENTS = 16
READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY = 3, 4, 6, 16
MOST_REGISTERS = 125
LONGEST_FRAME = 254

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit


class ScadaServer:
    def __init__(self, supervisor: Supervisor, config: Scada) -> None:
        self._supervisor, self._config = supervisor, config
        self._writers = [ip_network(writer) for writer in config.writers]
        self._pace = Pace(REQUESTS_PER_S, MOST_CLIENTS)
        self._status: tuple[object, Status] | None = None  # and when it was taken
        self._blocks: dict[int, dict[int, int]] = {}  # the registers that have been worked out from it
        self._server: asyncio.Server | None = None
        self.concerns: list[Concern] = []

    async def open(self) -> None:
        """Also a slow job: control goes on without the server, and tries again."""
        if self._server is not None:
            return
        host, port = self._config.host, self._config.port
        try:
            self._server = await asyncio.start_server(
                self._pace.serving(self._serve), host, port, backlog=MOST_CLIENTS, limit=LONGEST_FRAME
            )
            self.concerns = []
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            self.concerns = [Concern("server.failed", "scada", f"cannot listen on {host}:{port}: {cause}")]

    async def close(self) -> None:
        if self._server is not None:
            self._server.close()
            await self._pace.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("peername")
        while peer is not None:
            transaction, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
            if protocol != 0 or not 2 <= length <= LONGEST_FRAME:
                return  # there is no finding the next frame
            request = await reader.readexactly(length - 1)
            await self._pace.turn()
            answer = self._answer(request, peer[0])
            if isinstance(answer, ExcCodes):
                answer = bytes([request[0] | 0x80, answer])
            writer.write(_HEADER.pack(transaction, 0, len(answer) + 1, unit) + answer)
            await writer.drain()

    def _answer(self, request: bytes, client: str) -> bytes | ExcCodes:
        if request[0] in (READ_HOLDING, READ_INPUT):
            return self._read(request) if len(request) == 5 else ExcCodes.ILLEGAL_VALUE
        if request[0] in (WRITE_ONE, WRITE_MANY):
            return self._write(request, client)
        return ExcCodes.ILLEGAL_FUNCTION

    def _read(self, request: bytes) -> bytes | ExcCodes:
        function, first, count = struct.unpack(">BHH", request)
        if not 1 <= count <= MOST_REGISTERS:
            return ExcCodes.ILLEGAL_VALUE
        try:
            image = self._registers(first)
            words = [image[address] for address in range(first, first + count)]
        except UnreachableError:
            return ExcCodes.DEVICE_BUSY
        except KeyError:
            return ExcCodes.ILLEGAL_ADDRESS
        return struct.pack(f">BB{count}H", function, 2 * count, *words)

    def _registers(self, first: int) -> dict[int, int]:
        if scada_map.LIMIT_AT <= first < scada_map.ORDERS_AT:
            return self._limit_registers()
        supervisor, block = self._supervisor, max(at for at in scada_map.BLOCKS if at <= first)
        moment = supervisor.cycles, supervisor.orders.revision, supervisor.alarms.revision
        if self._status is None or self._status[0] != moment:
            self._status, self._blocks = (moment, supervisor.status()), {}
        if block not in self._blocks:
            self._blocks[block] = scada_map.registers(scada_map.BLOCKS[block](self._status[1]))
        return self._blocks[block]

    def _limit_registers(self) -> dict[int, int]:
        order = self._supervisor.orders.scada_order
        if order is None:
            return scada_map.registers(scada_map.limit_points(None, 0))
        left_s = max(0.0, order.until_s - self._supervisor.clock.now_s())
        return scada_map.registers(scada_map.limit_points(float(order.value or 0), left_s))

    def _write(self, request: bytes, client: str) -> bytes | ExcCodes:
        if not self._may_write(client):
            return self._refuse(client, "it is not in scada.writers", ExcCodes.ILLEGAL_FUNCTION)
        if not _is_well_formed(request):
            return self._refuse(
                client, "its count is zero, or does not match its length", ExcCodes.ILLEGAL_VALUE
            )
        address = int.from_bytes(request[1:3])
        order = order_at(self._supervisor.controller.site, address)
        if order is None:
            return self._write_limit(request, client)
        if order[0] not in self._config.orders:
            return self._refuse(client, f"scada.orders does not list {order[0]}", ExcCodes.ILLEGAL_FUNCTION)
        if request[0] == WRITE_MANY and request[5] != 2:
            return self._refuse(client, "an order is written alone", ExcCodes.ILLEGAL_ADDRESS)
        try:
            switch(self._supervisor, *order, int.from_bytes(request[-2:]), self._config.limit_lasts_s, client)
        except UnreachableError:
            return ExcCodes.DEVICE_BUSY
        except InputError as error:
            return self._refuse(client, str(error), ExcCodes.ILLEGAL_VALUE)
        return request[:5]

    def _write_limit(self, request: bytes, client: str) -> bytes | ExcCodes:
        supervisor, grid = self._supervisor, self._supervisor.controller.site.grid
        if grid is None:
            return self._refuse(client, "an island has no export limit", ExcCodes.ILLEGAL_ADDRESS)
        # Half of a number would be another number.
        if struct.unpack(">BHH", request[:5]) != (WRITE_MANY, scada_map.LIMIT_AT, 2):
            cause = f"no order is there; the limit's two registers at {scada_map.LIMIT_AT} go together"
            return self._refuse(client, cause, ExcCodes.ILLEGAL_ADDRESS)
        if "export-limit" not in self._config.orders:
            return self._refuse(client, "scada.orders does not list export-limit", ExcCodes.ILLEGAL_FUNCTION)
        limit_kw, lasts_s = int.from_bytes(request[6:], "big", signed=True), self._config.limit_lasts_s
        if limit_kw == scada_map.NO_LIMIT:
            if supervisor.orders.release_from_scada():
                supervisor.say_sparingly("scada.limit", f"SCADA at {client} lifted its export limit")
        # A limit with its words swapped is huge, and would otherwise pass for no limit at all.
        elif not 0 <= limit_kw <= grid.export_limit_kw:
            cause = f"{limit_kw:,} kW is not from 0 to the site's limit of {grid.export_limit_kw:,.0f} kW"
            return self._refuse(client, cause, ExcCodes.ILLEGAL_VALUE)
        elif supervisor.orders.limit_from_scada(limit_kw, lasts_s, f"SCADA at {client}"):
            text = f"SCADA at {client} limits the export to {power(limit_kw)} for {duration(lasts_s)}"
            supervisor.say_sparingly("scada.limit", text)
        return request[:5]

    def _may_write(self, client: str) -> bool:
        address = ip_address(client)
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        return any(address in network for network in self._writers)

    def _refuse(self, client: str, cause: str, code: ExcCodes) -> ExcCodes:
        self._supervisor.say_sparingly("scada.refused", f"refused a write from {client}: {cause}")
        return code


def _is_well_formed(write: bytes) -> bool:
    if write[0] == WRITE_ONE:
        return len(write) == 5
    return len(write) > 6 and write[5] == len(write) - 6 == 2 * int.from_bytes(write[3:5])


@asynccontextmanager
async def scada_server(supervisor: Supervisor) -> AsyncIterator[None]:
    """Open it before the supervisor's jobs are scheduled."""
    config = supervisor.controller.site.scada
    assert config is not None
    server = ScadaServer(supervisor, config)
    await server.open()
    supervisor.reporters.append(lambda: server.concerns)
    supervisor.jobs.append(Job("opening the SCADA port", LISTEN_AGAIN_S, server.open))
    try:
        yield
    finally:
        await server.close()
