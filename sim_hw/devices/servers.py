"""Modbus servers for the simulated devices: one for each TCP endpoint and each serial line."""

import asyncio
from pathlib import Path
from typing import Any

from pymodbus import simulator
from pymodbus.server import ModbusBaseServer, ModbusSerialServer, ModbusTcpServer

from controller.errors import InputError
from drivers.link import Endpoint, SerialLine, TcpEndpoint
from sim_hw.devices.cable import Cable
from sim_hw.devices.device import SimDevice


class Server:
    """Port 0 takes a free one, which `endpoint` then names."""

    def __init__(self, endpoint: Endpoint, devices: list[SimDevice]) -> None:
        self.endpoint, self.devices = endpoint, devices
        self._server: ModbusBaseServer | None = None
        self._cable: Cable | None = None

    async def plug_in(self) -> None:
        if self._server is not None:
            return
        units = [_unit(device) for device in self.devices]
        server: ModbusBaseServer
        if isinstance(self.endpoint, SerialLine):
            self._cable = Cable(Path(self.endpoint.path))
            server = ModbusSerialServer(units, port=self._cable.server_path, ignore_missing_devices=True)
        else:
            server = ModbusTcpServer(units, address=tuple(self.endpoint), ignore_missing_devices=True)  # type: ignore[arg-type]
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


def _unit(device: SimDevice) -> simulator.SimDevice:
    image = device.image
    block = simulator.SimData(
        image.first, count=len(image.registers), values=0, datatype=simulator.DataType.REGISTERS
    )
    hook: Any = device.access
    return simulator.SimDevice(device.wire.config.unit, [block], action=hook)
