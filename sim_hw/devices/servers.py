"""Modbus servers for the simulated devices: one for each TCP endpoint and each serial line."""

import asyncio
from pathlib import Path
from typing import Any

from pymodbus import FramerType, simulator
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusBaseServer, ModbusSerialServer, ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler

from controller.errors import InputError
from drivers.link import Endpoint, SerialLine, TcpEndpoint
from sim_hw.devices.cable import Cable
from sim_hw.devices.device import SimDevice
from sim_hw.devices.units import WRITE_COIL, WRITE_ONE, Unit, units_of


class Server:
    """Port 0 takes a free one, which `endpoint` then names."""

    def __init__(self, endpoint: Endpoint, devices: list[SimDevice]) -> None:
        self.endpoint, self.devices, self.units = endpoint, devices, units_of(devices)
        self._server: ModbusBaseServer | None = None
        self._cable: Cable | None = None

    @property
    def hangs_up(self) -> bool:
        return isinstance(self.endpoint, TcpEndpoint) and any(d.faults.hangs_up for d in self.devices)

    async def plug_in(self) -> None:
        if self._server is not None:
            return
        units = simulator.SimDevice(0, [simulator.SimData(0)])  # replaced below
        server: ModbusBaseServer
        if isinstance(self.endpoint, SerialLine):
            self._cable = Cable(Path(self.endpoint.path))
            server = ModbusSerialServer(units, port=self._cable.server_path, ignore_missing_devices=True)
        else:
            host, port, framing = self.endpoint
            framer = FramerType.RTU if framing == "rtu" else FramerType.SOCKET
            server = ModbusTcpServer(units, framer=framer, address=(host, port), ignore_missing_devices=True)
        server.context = _Registers(self.units)  # type: ignore[assignment]
        server.callback_new_connection = lambda: _Connection(server, self)  # type: ignore[method-assign]
        if not await server.listen():
            raise InputError(
                f"cannot listen on {self.endpoint}: it is in use, or not an address of this machine;"
                f" stop the other simulator, or change devices.{self.devices[0].name}.address"
            )
        self._server = server
        if isinstance(server.transport, asyncio.Server) and isinstance(self.endpoint, TcpEndpoint):
            self.endpoint = self.endpoint._replace(port=server.transport.sockets[0].getsockname()[1])

    async def unplug(self) -> None:
        server, cable, self._server, self._cable = self._server, self._cable, None, None
        if server is not None:
            await server.shutdown()  # type: ignore[no-untyped-call]
        if cable is not None:
            cable.close()


class _Registers:
    """Stands in for the library's store of registers, which cannot keep silent or share a unit."""

    def __init__(self, units: dict[int, Unit]) -> None:
        self._units = units
        self._written: list[Any] = []

    async def async_getValues(self, unit: int, function: int, address: int, count: int = 1) -> Any:
        if function in (WRITE_COIL, WRITE_ONE):
            return self._written  # for the reply, straight after the write
        return await self._unit(unit).answer(function, address, count, None)

    async def async_setValues(self, unit: int, function: int, address: int, values: list[Any]) -> Any:
        answer = await self._unit(unit).answer(function, address, len(values), values)
        self._written = values
        return answer if isinstance(answer, ExcCodes) else None

    def _unit(self, number: int) -> Unit:
        if (unit := self._units.get(number) or self._units.get(0)) is None:
            raise NoSuchIdException(str(number))
        return unit


class _Connection(ServerRequestHandler):
    """A quirk of any device's link is one of the whole line."""

    def __init__(self, owner: ModbusBaseServer, server: Server) -> None:
        super().__init__(owner, None, None, None)  # type: ignore[no-untyped-call]
        self._line = server

    def data_received(self, data: bytes) -> None:
        if self._line.endpoint.framing == "rtu" and any(d.faults.echoes for d in self._line.devices):
            self.send(data)
        super().data_received(data)

    def server_send(self, pdu: Any, addr: Any) -> None:
        super().server_send(pdu, addr)  # type: ignore[no-untyped-call]
        if self._line.hangs_up:
            self.close()
