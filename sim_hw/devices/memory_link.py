"""Modbus TCP without the sockets: a link's requests go straight to the simulated devices.

The link, the drivers and the register codec are the real ones. Only the library's client and server are
replaced, by ones that answer, refuse, time out and hang up as they do.
"""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException, NoSuchIdException

from drivers.link import Endpoint, Link
from sim_hw.devices.device import SimDevice
from sim_hw.devices.servers import Server
from sim_hw.devices.units import READ_COILS, READ_HOLDING, READ_INPUT, WRITE_COIL, WRITE_MANY, WRITE_ONE

# The library's client hangs up at this many timeouts in a row.
_TIMEOUTS_TO_HANG_UP = 5


class Reply(NamedTuple):
    address: int
    registers: list[int]
    exception_code: int = 0
    bits: Sequence[bool] = ()

    def isError(self) -> bool:  # the library's name for it
        return bool(self.exception_code)


class MemoryServer(Server):
    def __init__(self, endpoint: Endpoint, devices: list[SimDevice]) -> None:
        super().__init__(endpoint, devices)
        self.session: object | None = None  # connections last as long as it does

    def serve(self, link: Link) -> None:
        def new_client() -> Any:
            return MemoryClient(self, link.timeout_s)

        link.new_client = new_client

    async def plug_in(self) -> None:
        self.session = self.session or object()

    async def unplug(self) -> None:
        self.session = None

    async def answer(
        self, unit: int, function: int, address: int, count: int, values: list[int] | None
    ) -> Reply | None:
        """None if the device keeps silent."""
        try:
            answer = await self.units[unit].answer(function, address, count, values)
        except NoSuchIdException:
            return None
        if isinstance(answer, ExcCodes):
            return Reply(address, [], answer)
        return Reply(address, [], bits=answer) if function == READ_COILS else Reply(address, answer)


class MemoryClient:
    def __init__(self, server: MemoryServer, timeout_s: float) -> None:
        self._server, self._timeout_s = server, timeout_s
        self._session: object | None = None
        self._timeouts = 0
        self._late: set[asyncio.Task[None]] = set()

    @property
    def connected(self) -> bool:
        return self._session is not None and self._session is self._server.session

    async def connect(self) -> bool:
        await asyncio.sleep(0)
        self._session = self._server.session
        return self.connected

    def close(self) -> None:
        self._session = None

    async def read_holding_registers(self, address: int, count: int, device_id: int) -> Reply:
        return await self._request(device_id, READ_HOLDING, address, count, None)

    async def read_input_registers(self, address: int, count: int, device_id: int) -> Reply:
        return await self._request(device_id, READ_INPUT, address, count, None)

    async def read_coils(self, address: int, count: int, device_id: int) -> Reply:
        return await self._request(device_id, READ_COILS, address, count, None)

    async def write_coil(self, address: int, value: bool, device_id: int) -> Reply:
        return await self._request(device_id, WRITE_COIL, address, 1, [value])

    async def write_register(self, address: int, value: int, device_id: int) -> Reply:
        return await self._request(device_id, WRITE_ONE, address, 1, [value])

    async def write_registers(self, address: int, values: list[int], device_id: int) -> Reply:
        return await self._request(device_id, WRITE_MANY, address, len(values), values)

    async def _request(
        self, unit: int, function: int, address: int, count: int, values: list[int] | None
    ) -> Reply:
        server = self._server
        if len(server.devices) > 1:
            await asyncio.sleep(0)  # so that the others on this link queue up, as they would behind a socket
        is_prompt = not any(faults.reply_delay_s or faults.silent for faults in server.units[unit].faults)
        if is_prompt and (reply := await server.answer(unit, function, address, count, values)):
            return self._taken(reply)
        arrival: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()

        async def deliver() -> None:
            reply = await server.answer(unit, function, address, count, values)
            if reply and self.connected and not arrival.done():
                arrival.set_result(reply)

        self._late.add(task := asyncio.create_task(deliver()))
        task.add_done_callback(self._late.discard)
        try:
            reply = await asyncio.wait_for(arrival, self._timeout_s)
        except TimeoutError:
            self._timeouts += 1
            if self._timeouts >= _TIMEOUTS_TO_HANG_UP:
                self.close()
            raise ModbusIOException("no reply") from None
        return self._taken(reply)

    def _taken(self, reply: Reply) -> Reply:
        self._timeouts = 0
        if self._server.hangs_up:
            self.close()
        return reply
