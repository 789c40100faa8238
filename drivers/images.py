"""Register images: taking one from a device, and reading one as if it were the device."""

import re
from collections.abc import Awaitable, Iterator
from typing import Literal, TypeVar

from drivers.device import Device
from drivers.errors import BusyError, DeviceError, RefusedError
from drivers.link import Endpoint, Link, Table, TcpEndpoint
from drivers.points import Model, places

T = TypeVar("T", bound=int)
AnyTable = Literal["holding", "input", "coil"]
Registers = dict[tuple[AnyTable, int], int]

# By model, the offset of a serial number of 16 registers.
_SERIALS = {1: 50, 805: 22}
# These hold keys, passwords and network addresses.
_PRIVATE_MODELS = range(3, 20)
# A shorter serial number would be found by chance among the measurements.
_SHORTEST_SOUGHT = 4
# A strict device refuses a read that cuts a point, or that is long.
_SIZES = (125, 124, 123, 122, 64, 32, 16, 8, 4, 2, 1)


class RecordingLink(Link):
    """It keeps what it reads, for one unit."""

    def __init__(self, endpoint: Endpoint, timeout_s: float, pause_s: float = 0.0, settle_s: float = 0.0):
        super().__init__(endpoint, timeout_s, pause_s, settle_s)
        self.registers: Registers = {}
        self.has_answered = False  # if only to refuse
        self.last_address = 0

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        return await self._kept(table, address, super().read(unit, table, address, count))

    async def read_coils(self, unit: int, address: int, count: int) -> list[bool]:
        return await self._kept("coil", address, super().read_coils(unit, address, count))

    async def _kept(self, table: AnyTable, address: int, read: Awaitable[list[T]]) -> list[T]:
        self.last_address = address
        try:
            values = await read
        except (RefusedError, BusyError):
            self.has_answered = True
            raise
        self.has_answered = True
        self.registers |= {(table, at): int(value) for at, value in enumerate(values, address)}
        return values


class ImageLink(Link):
    """It connects to nothing."""

    def __init__(self, registers: Registers) -> None:
        super().__init__(TcpEndpoint("image.invalid", 0))
        self._registers = registers

    async def connection(self) -> int:
        return self.connections

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        return self._held(table, address, count)

    async def read_coils(self, unit: int, address: int, count: int) -> list[bool]:
        return [bool(value) for value in self._held("coil", address, count)]

    def _held(self, table: AnyTable, address: int, count: int) -> list[int]:
        try:
            return [self._registers[table, at] for at in range(address, address + count)]
        except KeyError as error:
            raise RefusedError(f"holds nothing at {table} address {error.args[0][1]}") from None


async def whole_image(link: RecordingLink, device: Device) -> Registers:
    """All that has been read of the device and the rest of its SunSpec models, without serial numbers."""
    shown = dict(link.registers)
    for model in device.models:
        if model.number not in _PRIVATE_MODELS:
            await _read_model(link, device, model)
    registers = link.registers | shown
    for place in list(_private_places(registers, device)):
        if place in registers:
            registers[place] = 0
    return registers


async def _read_model(link: Link, device: Device, model: Model) -> None:
    """As far as the device will give it."""
    address, end = model.address + 2, min(model.end, 65536)
    while address < end:
        for size in sorted(
            {min(s, end - address, device.profile.most_registers) for s in _SIZES}, reverse=True
        ):
            try:
                address += len(await link.read(device.unit, "holding", address, size))
                break
            except RefusedError:
                continue
            except DeviceError:
                return
        else:
            return


def _private_places(registers: Registers, device: Device) -> Iterator[tuple[AnyTable, int]]:
    serials: list[list[tuple[AnyTable, int]]] = [
        [(device.profile.table, placed.address + n) for n in range(placed.point.registers)]
        for placed in places(device.profile.points, device.choice.models)
        if placed.name == "serial"
    ]
    for model in device.models:
        if model.number in _PRIVATE_MODELS:
            yield from (("holding", at) for at in range(model.address + 2, model.end))
        elif (offset := _SERIALS.get(model.number)) is not None:
            first = model.address + offset
            serials.append([("holding", at) for at in range(first, min(first + 16, model.end))])
    # A vendor's model may repeat a serial number anywhere.
    order = sorted(registers)
    everything = b"".join(registers[place].to_bytes(2) for place in order)
    for serial in serials:
        yield from serial
        text = b"".join(registers.get(place, 0).to_bytes(2) for place in serial).split(b"\0")[0].strip()
        if len(text) >= _SHORTEST_SOUGHT and text.isascii():
            for found in re.finditer(re.escape(text), everything):
                yield from order[found.start() // 2 : (found.end() + 1) // 2]
