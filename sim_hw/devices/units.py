"""What answers to one Modbus unit id: a simulated device, or several in one SunSpec chain."""

import random
from collections import defaultdict
from typing import Any, NamedTuple

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException

from drivers.members import COMMON
from sim_hw.devices.device import SimDevice
from sim_hw.devices.faults import Faults
from sim_hw.devices.image import blank_model

READ_COILS, READ_HOLDING, READ_INPUT, WRITE_COIL, WRITE_ONE, WRITE_MANY = 1, 3, 4, 5, 6, 16
_FUNCTIONS = {READ_COILS, READ_HOLDING, READ_INPUT, WRITE_COIL, WRITE_ONE, WRITE_MANY}
_PASSING_REFUSALS = (ExcCodes.DEVICE_BUSY, ExcCodes.DEVICE_FAILURE, ExcCodes.GATEWAY_NO_RESPONSE)


class _Stretch(NamedTuple):
    """Some of the unit's registers, and where they are in their device's image, if they have a device."""

    first: int
    registers: list[int]
    device: SimDevice | None = None
    own_first: int = 0


class Unit:
    def __init__(self, devices: list[SimDevice]) -> None:
        self._device, self._stretches = devices[0], _laid_out(devices)
        self._all = devices
        self._dice = random.Random(self._device.name)

    @property
    def faults(self) -> list[Faults]:
        return [device.answering.faults for device in self._all]

    async def answer(self, function: int, address: int, count: int, values: list[Any] | None) -> Any:
        """The registers or coils, or else an exception's code. Raises NoSuchIdException for silence."""
        if any(device.answering.is_silent for device in self._all):
            raise NoSuchIdException(self._device.name)
        for faults in self.faults:
            if faults.refusal_share and self._dice.random() < faults.refusal_share:
                return self._dice.choice(_PASSING_REFUSALS)
        if function not in _FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        if function in (READ_COILS, WRITE_COIL):
            faults = self._device.answering.faults
            if faults.refuses or (faults.refuses_writes and values is not None):
                return ExcCodes.DEVICE_BUSY
            return self._device.answering.coils(address, count, values)
        last = self._stretches[-1]
        if address < self._stretches[0].first or address + count > last.first + len(last.registers):
            if any(faults.silent_when_unmapped for faults in self.faults):
                raise NoSuchIdException(self._device.name)
            return ExcCodes.ILLEGAL_ADDRESS
        found: list[int] = []
        for first, registers, device, own_first in self._stretches:
            at, end = max(address - first, 0), min(address + count - first, len(registers))
            if at >= end:
                continue
            part = values and values[len(found) : len(found) + end - at]
            if device is None and part:
                return ExcCodes.ILLEGAL_ADDRESS
            if device and (
                code := await device.access(function, own_first, own_first + at, end - at, registers, part)
            ):
                return code
            found += registers[at:end]
        return found


def units_of(devices: list[SimDevice]) -> dict[int, Unit]:
    sharing: dict[int, list[SimDevice]] = defaultdict(list)
    for device in devices:
        sharing[device.wire.config.unit].append(device)
    return {number: Unit(group) for number, group in sharing.items()}


def _laid_out(devices: list[SimDevice]) -> list[_Stretch]:
    """A place in the chain that the site does not name holds a bare common model."""
    image = devices[0].image
    by_place = {device.wire.config.sunspec_device or 1: device for device in devices}
    if list(by_place) == [1]:
        return [_Stretch(image.first, [0] * len(image.registers), devices[0], image.first)]
    stretches = [_Stretch(image.first, image.registers[:2])]
    for place in range(1, max(by_place) + 1):
        first = stretches[-1].first + len(stretches[-1].registers)
        if device := by_place.get(place):
            size = len(device.image.registers) - 4  # without its own marker and end
            stretches.append(_Stretch(first, [0] * size, device, device.image.first + 2))
        else:
            stretches.append(_Stretch(first, [COMMON, len(blank_model(COMMON)), *blank_model(COMMON)]))
    return [*stretches, _Stretch(stretches[-1].first + len(stretches[-1].registers), image.registers[-2:])]
