"""What every simulated device does: show values, take writes, run a watchdog, and fail on request."""

import asyncio
import random
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Mapping, Sequence

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException

from controller.site.wiring import Wire
from drivers.points import Placed, Value
from drivers.roles import POWER_PHASES
from sim_hw.devices.faults import Faults
from sim_hw.devices.image import Image
from sim_hw.plant.plant import Plant

DC_VOLTS = 800.0
_WRITE_ONE, _READ_HOLDING, _READ_INPUT = 6, 3, 4


class SimDevice(ABC):
    """Its registers show `settings`, which writes change, and whatever `measure` returns."""

    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.name, self.wire, self.plant = wire.name, wire, plant
        self.faults, self._noise = Faults(), random.Random(wire.name)
        self.answering = self  # whichever device its cable leads to
        self.writes: Counter[str] = Counter()
        self.watchdog_trips = 0
        simulation = plant.site.simulation
        self.image = Image(
            wire.profile,
            _full_scale(wire, plant),
            simulation.sunspec_models.get(wire.name),
            simulation.unimplemented.get(wire.name, ()),
            wire.config.sunspec_base,
        )
        self._nameplate: dict[str, Value] = {
            "manufacturer": "bessctl",
            "model": f"simulated {wire.config.role}",
            "serial": wire.name,
            "unit": wire.config.unit,
            "rated_kw": wire.setup.rated_kw,
            "following": True,
            "forming": False,
        }
        self._writable: dict[tuple[int, int], list[Placed]] = {}
        self._phases = [name for name in POWER_PHASES if name in wire.profile.points]
        self._waiting: dict[str, tuple[str, Value]] = {}  # written, and in force once that point is too
        self.settings: dict[str, Value] = self.defaults()
        self._sign = -1.0 if wire.config.invert else 1.0
        self._born_s = self._now_s = asyncio.get_running_loop().time()
        self._fed_s: float | None = None
        self._recent: deque[tuple[float, dict[str, Value]]] = deque()

    @abstractmethod
    def defaults(self) -> dict[str, Value]:
        """The settings after power-up."""

    @abstractmethod
    def measure(self) -> dict[str, Value]: ...

    @abstractmethod
    def act(self) -> None:
        """Make the plant follow the settings."""

    @abstractmethod
    def fall_back(self) -> None:
        """Change the settings as the watchdog runs out."""

    def describe(self) -> str:
        """Its true state, for a person."""
        return ""

    @property
    def watchdog_running(self) -> bool:
        return self._fed_s is not None and self.setting("watchdog_s") > 0 and not self.faults.watchdog_dead

    @property
    def is_silent(self) -> bool:
        return self.faults.silent

    def restarts_timer(self, written: Mapping[str, Value]) -> bool:
        return True

    def setting(self, name: str) -> float:
        value = self.settings.get(name)
        return 0.0 if value is None or isinstance(value, str) else float(value)

    def set(self, values: Mapping[str, Value]) -> None:
        self.settings.update(values)
        if not self.faults.ignores_writes:
            self.act()

    def reboot(self) -> None:
        self._born_s, self._fed_s, self._waiting = self._now_s, None, {}
        self.set(self.defaults())

    def tick(self) -> None:
        """Call it as the plant's time moves on."""
        self._now_s = now_s = asyncio.get_running_loop().time()
        timeout_s, faults, recent = self.setting("watchdog_s"), self.faults, self._recent
        if self._fed_s is not None and 0 < timeout_s < now_s - self._fed_s and not faults.watchdog_dead:
            self._fed_s = None
            self.watchdog_trips += 1
            self.fall_back()
            self.set({})
        if faults.rival_setpoint_kw is not None:
            self.set({"setpoint_kw": faults.rival_setpoint_kw})
        if not (faults.frozen or faults.measurement_delay_s):
            recent.clear()
        elif not (faults.frozen and recent):
            recent.append((now_s, self._measured()))
            while len(recent) > 1 and recent[1][0] <= now_s - faults.measurement_delay_s:
                recent.popleft()

    async def access(
        self,
        function: int,
        first: int,
        address: int,
        count: int,
        registers: list[int],
        values: list[int] | None,
    ) -> ExcCodes | None:
        """The server's hook, run before each access to `registers`."""
        return await self.answering._answer(function, first, address, count, registers, values)

    def coils(self, address: int, count: int, values: list[bool] | None) -> list[bool] | ExcCodes:
        """The server's hook for coils. It sets them if given `values`, and returns them."""
        placed = self.image.coils.get(address) if count == 1 else None
        if placed is None or (placed.point.write_only if values is None else not placed.point.is_written):
            return ExcCodes.ILLEGAL_ADDRESS if self.image.coils else ExcCodes.ILLEGAL_FUNCTION
        if values is None:
            return [bool({**self.settings, **self._measured()}.get(placed.name))]
        self._take([(placed, bool(values[0]))])
        return values

    async def _answer(
        self,
        function: int,
        first: int,
        address: int,
        count: int,
        registers: list[int],
        values: list[int] | None,
    ) -> ExcCodes | None:
        faults, image = self.faults, self.image
        if self.is_silent:
            raise NoSuchIdException(self.name)
        if faults.refuses or (faults.refuses_writes and values is not None):
            return ExcCodes.DEVICE_BUSY
        if values is not None:
            return self._write(address, values)
        if function == _WRITE_ONE:
            return None  # the echo of a write
        if function != (_READ_HOLDING if image.profile.table == "holding" else _READ_INPUT):
            return ExcCodes.ILLEGAL_FUNCTION
        self._refresh(address, count)
        shown = image.registers[address - image.first : address - image.first + count]
        if faults.reply_delay_s:
            await asyncio.sleep(faults.reply_delay_s)
        registers[address - first : address - first + count] = [0] * count if faults.zeros else shown
        return None

    def _measured(self) -> dict[str, Value]:
        values = self.measure()
        if isinstance(power_kw := values["power_kw"], float | int):
            if self.faults.noise_kw:
                power_kw += self._noise.gauss(0.0, self.faults.noise_kw)
            for name in self._phases:
                values[name] = self._sign * self.faults.power_gain * power_kw / len(self._phases)
        values["frequency_hz"] = self.plant.frequency_hz
        values["heartbeat"] = int(self._now_s - self._born_s) % 65000
        return values

    def _refresh(self, address: int, count: int) -> None:
        if not self.image.within(address, count):
            return
        measured = self._recent[0][1] if self._recent else self._measured()
        if self.faults.placeholders:
            measured = dict.fromkeys(measured)
        self._nameplate["version"] = self.faults.version
        values = {**self._nameplate, **self.settings, **measured}
        for name, (_, value) in self._waiting.items():
            values[name] = value
        self.image.show(address, count, values)

    def _write(self, address: int, values: list[int]) -> ExcCodes | None:
        if (points := self._writable.get((address, len(values)))) is None:
            points = [p for p in self.image.within(address, len(values)) if p.point.is_written]
            writable = {p.address + offset for p in points for offset in range(p.point.registers)}
            if not writable.issuperset(range(address, address + len(values))):
                return ExcCodes.ILLEGAL_ADDRESS
            self._writable[address, len(values)] = points
        # A write to part of a point leaves the rest as it stands.
        if any(p.address < address or p.address + p.point.registers > address + len(values) for p in points):
            self._refresh(address, len(values))
        read = [(placed, self.image.written(placed, address, values)) for placed in points]
        # Several keys may share a register, of which one must fit.
        written = [(placed, value) for placed, value in read if value is not None]
        if len(written) < len(read) and {p.address for p, _ in written} != {p.address for p in points}:
            return ExcCodes.ILLEGAL_VALUE
        self._take(written)
        return None

    def _take(self, written: Sequence[tuple[Placed, Value]]) -> None:
        values = {placed.name: value for placed, value in written}
        self.writes.update(values.keys())
        if self.faults.discards_writes:
            return
        if self.restarts_timer(values):
            self._fed_s = asyncio.get_running_loop().time()
        for placed, value in written:
            if (followers := placed.point.write_with) and self._has(followers[-1]):
                self._waiting[placed.name] = followers[-1], values.pop(placed.name)
            if self._waiting and not (
                placed.point.off_first and (self.settings.get(placed.name) or not value)
            ):
                for name in [name for name, (last, _) in self._waiting.items() if last == placed.name]:
                    values[name] = self._waiting.pop(name)[1]
        self.set(values)

    def _has(self, name: str) -> bool:
        return any(placed.name == name for placed in (*self.image.points, *self.image.coils.values()))


def _full_scale(wire: Wire, plant: Plant) -> dict[str, float]:
    most_kw = 1.25 * wire.setup.rated_kw
    return {
        **dict.fromkeys(("_kw", "_kva", "_kvar"), most_kw),
        "_kwh": 2 * plant.site.battery.energy_kwh / plant.site.battery.modules if plant.site.battery else 1.0,
        "_a": most_kw * 1000 / DC_VOLTS,
        "_v": DC_VOLTS,
        "_hz": 65.0,
    }
