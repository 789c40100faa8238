"""A device's points by name, over a link."""

from collections.abc import Iterable, Mapping

from drivers.errors import DeviceError
from drivers.link import Link
from drivers.points import Block, Model, Placed, Value, blocks, places, registers_of, scale_of, value_of
from drivers.profile import IDENTITY, Profile
from drivers.sunspec import discover


class Device:
    def __init__(self, link: Link, unit: int, profile: Profile, base: int | None = None) -> None:
        self.link, self.unit, self.profile = link, unit, profile
        self._base = base
        self.models: dict[int, Model] = {}
        self.values: dict[str, Value] = {}
        self._points: dict[str, Placed] = {}
        self._scales: dict[str, float | None] = {}
        self._polled: list[Block] | None = None

    @property
    def identity(self) -> tuple[Value, ...]:
        return tuple([self.values.get(name) for name in IDENTITY])

    @property
    def polled(self) -> list[Block]:
        """The reads that make up one poll."""
        return self._polled or []

    def has(self, name: str) -> bool:
        """Whether the device implements this point."""
        return name in self._points

    def reads_back(self, name: str) -> bool:
        return name in self._points and self._is_readable(self._points[name])

    def number(self, name: str) -> float | None:
        value = self.values.get(name)
        return None if isinstance(value, str) else value

    def holds(self, name: str, value: Value) -> bool:
        """Whether the point was last read as this value, as nearly as its register can hold it."""
        held = self.values.get(name)
        if isinstance(held, str | None) or isinstance(value, str | None):
            return held == value
        return abs(held - value) <= max(0.51 * abs(self._scales.get(name) or 0.0), 1e-6 * abs(value))

    async def read(self) -> Mapping[str, Value]:
        """Poll every point. After a failure the device is identified afresh: it may be another by then."""
        try:
            if self._polled is None:
                await self._identify()
            else:
                fresh = await self._read(self._polled)
                for placed, value, scale in fresh:
                    self.values[placed.name], self._scales[placed.name] = value, scale
        except DeviceError:
            self._polled = None
            raise
        return self.values

    async def write(self, values: Mapping[str, Value]) -> None:
        """In the order given, neighbours in one request. Points that the device lacks are passed over."""
        requests: list[tuple[int, list[int]]] = []
        for name, value in values.items():
            if (placed := self._points.get(name)) is None or not (registers := self._encode(placed, value)):
                continue
            follows = bool(requests) and requests[-1][0] + len(requests[-1][1]) == placed.address
            if follows and not self.profile.single_writes:
                requests[-1][1].extend(registers)
            else:
                requests.append((placed.address, list(registers)))
        for address, registers in requests:
            await self.link.write(self.unit, address, registers, self.profile.single_writes)

    def _encode(self, placed: Placed, value: Value) -> list[int]:
        scale = self._scales.get(placed.name, placed.point.scale)
        try:
            if scale is None or value is None:
                raise ValueError("its scale factor is not implemented")
            return registers_of(self.profile, placed.point, value, scale)
        except ValueError as error:
            raise DeviceError(f"cannot write {placed.name}: {error}") from None

    def _is_readable(self, placed: Placed) -> bool:
        return placed.point.on is None and not (placed.point.writable and self.profile.table == "input")

    async def _identify(self) -> None:
        profile = self.profile
        self.models = await discover(self.link, self.unit, self._base) if profile.is_sunspec else {}
        candidates = places(profile, self.models)
        read = await self._read(blocks(profile, filter(self._is_readable, candidates)))
        found = {(placed.name, placed.address): (value, scale) for placed, value, scale in read}
        points: dict[str, Placed] = {}
        values: dict[str, Value] = {}
        self._scales = {}
        for placed in candidates:
            name = placed.name
            if not self._is_readable(placed):
                points.setdefault(name, placed)
            elif values.get(name) is None:
                value, scale = found[name, placed.address]
                # A measurement may be missing for now, as at night. A control that is missing stays so.
                if value is not None or (name not in points and not placed.point.writable):
                    points[name], values[name], self._scales[name] = placed, value, scale
        self._points, self.values = points, values
        self._polled = blocks(
            profile, (p for p in points.values() if self._is_readable(p) and not p.point.once)
        )

    async def _read(self, reads: Iterable[Block]) -> list[tuple[Placed, Value, float | None]]:
        found = []
        for block in reads:
            registers = await self.link.read(self.unit, self.profile.table, block.address, block.size)
            for placed in block.points:
                at, scale = placed.address - block.address, scale_of(placed, registers, block.address)
                own = registers[at : at + placed.point.registers]
                found.append((placed, value_of(self.profile, placed.point, own, scale), scale))
        return found
