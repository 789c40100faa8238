"""A device's points by name, over a link."""

from collections.abc import Iterable, Mapping

from drivers.decoder import Decoder, Found
from drivers.errors import BusyError, DeviceError, HungUpError, RefusedError
from drivers.link import Link
from drivers.members import Choice, choose
from drivers.points import Block, Model, Placed, Value, blocks, places, registers_of
from drivers.profile import Point, Profile
from drivers.roles import IDENTITY
from drivers.sunspec import Discovery, walk

# A survey reads every point that the device might have. It takes the place of one poll in this many,
# and comes sooner while points are missing, since a booting device shows them as not implemented.
SURVEY_EVERY_POLLS = 64


class Device:
    def __init__(
        self, link: Link, unit: int, profile: Profile, base: int | None = None, picked: int | None = None
    ) -> None:
        self.link, self.unit, self.profile = link, unit, profile
        self._named = profile.every_point
        self._discovery, self._picked, self._decoder = Discovery(link, unit, base), picked, Decoder(profile)
        self.models: list[Model] = []  # of the whole unit
        self.choice = Choice([])  # of the device in it
        self.values: dict[str, Value] = {}
        self._points: dict[str, Placed] = {}
        self._implemented: set[str] = set()
        self._scales: dict[str, float | None] = {}
        self._polled: list[Block] = []
        self.is_all_zeros = False  # in the last poll
        self.meetings = 0  # how often it has been identified
        self._by_section = False
        self._connection: int | None = None  # the one on which we last saw who this is
        self._polls_left = self._survey_every = 0

    @property
    def identity(self) -> tuple[str | None, ...]:
        parts = [self.values.get(name) or None for name in IDENTITY]
        return tuple([part if isinstance(part, str | None) else f"{part:.0f}" for part in parts])

    def has(self, name: str) -> bool:
        """Whether the point has shown a value since the device was identified, or is only ever written."""
        return name in self._implemented

    def reads_back(self, name: str) -> bool:
        return self.has(name) and self._is_readable(self._points[name])

    def point(self, name: str) -> Point:
        """The place that is in use, of a point that the device has."""
        return self._points[name].point

    def encoded(self, name: str, value: Value) -> list[int]:
        return self._encode(self._points[name], value)

    def number(self, name: str) -> float | None:
        value = self.values.get(name)
        return None if isinstance(value, str) else value

    def resolution(self, name: str) -> float:
        """What one count of the register is worth. Zero for a float."""
        whole = self.has(name) and self._points[name].point.type != "f32"
        return abs(self._scale(self._points[name]) or 0.0) if whole else 0.0

    def holds(self, name: str, value: Value) -> bool:
        """Whether the point was last read as this value, as nearly as its register can hold it."""
        held = self.values.get(name)
        if isinstance(held, str | None) or isinstance(value, str | None):
            return held == value
        return abs(held - value) <= max(0.51 * self.resolution(name), 1e-6 * abs(value))

    async def read(self) -> Mapping[str, Value]:
        """Poll the points. After a silence the device is identified afresh: it may be another by then."""
        try:
            self._polls_left -= 1
            connection = await self.link.connection()
            if self._connection is None:
                await self._identify()
            elif connection != self._connection or self._polls_left <= 0 or not await self._poll():
                connection = self.link.connections
                if not await self._is_unchanged():
                    await self._identify()
            self._connection = connection
        except BusyError:
            self._polls_left = 0  # all that we know stands, and the next poll checks who answers
            raise
        except BaseException:
            self._connection = None
            raise
        return self.values

    async def write(self, values: Mapping[str, Value]) -> None:
        """In the order given, neighbours in one request. Points that the device lacks are passed over."""
        try:
            await self._write(values)
        except HungUpError:
            await self._write(values)

    async def _write(self, values: Mapping[str, Value]) -> None:
        if self._connection is None:
            raise DeviceError("is not written to until it has been identified")
        if (connection := await self.link.connection()) != self._connection:
            if not await self._is_unchanged():
                self._connection = None
                raise DeviceError("is not the device that was there before")
            self._connection = connection
        requests: list[tuple[int, list[int], bool]] = []
        for name, value in values.items():
            if not self.has(name) or not (registers := self._encode(placed := self._points[name], value)):
                continue
            is_coil = placed.point.coil
            if placed.point.off_first and value:
                requests.append((placed.address, list(self._encode(placed, False)), is_coil))
            follows = bool(requests) and requests[-1][0] + len(requests[-1][1]) == placed.address
            if follows and not (self.profile.single_writes or is_coil or requests[-1][2]):
                requests[-1][1].extend(registers)
            else:
                requests.append((placed.address, list(registers), is_coil))
        for address, registers, is_coil in requests:
            if is_coil:
                await self.link.write_coil(self.unit, address, bool(registers[0]))
            else:
                await self.link.write(self.unit, address, registers, self.profile.single_writes)

    def _scale(self, placed: Placed) -> float | None:
        """A slow point goes by the fresher factor of a polled point that shares it."""
        if placed.factor_address is None:
            return placed.point.scale
        if placed.point.slow:
            for other in self._points.values():
                if other.factor_address == placed.factor_address and not other.point.slow:
                    scale = self._scales.get(other.name)
                    return scale and scale / other.point.scale * placed.point.scale
        return self._scales.get(placed.name)

    def _encode(self, placed: Placed, value: Value) -> list[int]:
        try:
            if (scale := self._scale(placed)) is None:
                raise ValueError("its scale factor is not implemented")
            if value is None:
                raise ValueError("there is no value for it")
            return registers_of(self.profile, placed.point, value, scale)
        except ValueError as error:
            raise DeviceError(f"cannot write {placed.name}: {error}") from None

    def _is_readable(self, placed: Placed) -> bool:
        point = placed.point
        is_elsewhere = point.writable and self.profile.table == "input" and not point.coil
        return point.on is None and not point.write_only and not is_elsewhere

    def _is_fetched(self, placed: Placed) -> bool:
        """A write-only point is still read for the sake of its scale factor."""
        return self._is_readable(placed) or (placed.point.write_only and placed.factor_address is not None)

    def _note(self, name: str, value: Value, scale: float | None) -> None:
        if self._points[name].point.write_only:
            value = None
        self.values[name], self._scales[name] = value, scale
        if value is not None:
            self._implemented.add(name)

    async def _poll(self) -> bool:
        """False if the connection was renewed on the way, so that another device may have answered."""
        found = await self._read(self._polled)
        if self.link.connections != self._connection:
            return False
        for (name, _), (value, scale) in found.items():
            self._note(name, value, scale)
        return True

    def _use(self, chain: list[Model]) -> None:
        self.models, self.choice = chain, choose(chain, self.profile, self._picked)

    async def _identify(self) -> None:
        self._connection, self._by_section, self._survey_every = None, False, 1
        self._use(await self._discovery.models() if self.profile.is_sunspec else [])
        try:
            found = await self._survey()
        except BusyError:
            self._discovery.resume_from(self.models)
            raise
        self._points, self._implemented, self.values, self._scales = {}, set(), {}, {}
        self._adopt(found)
        self.meetings += 1

    async def _is_unchanged(self) -> bool:
        """Survey the device, and keep what it shows only if it is still the same one."""
        if self.models:
            self._use(await walk(self.link, self.unit, self.models[-1].end, list(self.models)))
        found = await self._survey()
        for placed in (self._points[name] for name in IDENTITY if name in self._points):
            if found.get((placed.name, placed.address), (None,))[0] != self.values[placed.name]:
                return False
        self._adopt(found)
        return True

    async def _survey(self) -> Found:
        """Every place of every point, but for those that the device refuses to read."""
        candidates = list(filter(self._is_fetched, places(self._named, self.choice.models)))
        if not self._by_section:
            try:
                return await self._read(blocks(self.profile, candidates))
            except RefusedError:
                self._by_section = True
        found: Found = {}
        refusal = None
        for block in blocks(self.profile, candidates, by_section=True):
            try:
                found |= await self._read([block])
            except RefusedError as error:
                refusal = error
        if refusal and not found:
            raise refusal
        return found

    def _adopt(self, found: Found) -> None:
        """Each point is at the first of its places that has a value, and stays there if it loses it."""
        settled = set()
        for placed in places(self._named, self.choice.models):
            name = placed.name
            if name in settled:
                continue
            value, scale = found.get((name, placed.address), (None, None))
            if not self._is_readable(placed):
                if self.reads_back(name) or (self._is_fetched(placed) and scale is None):
                    continue
                self._points[name], self._scales[name] = placed, scale
                self._implemented.add(name)
                settled.add(name)
            elif value is not None:
                self._points[name] = placed
                self._note(name, value, scale)
                settled.add(name)
            # A measurement that is missing, as at night, is still polled.
            elif name in self._points or ((name, placed.address) in found and not placed.point.writable):
                self._points.setdefault(name, placed)
                # A rating is better kept than lost until the next survey.
                if not (placed.point.slow and self.has(name)):
                    self._note(name, None, None)
        polled = (p for p in self._points.values() if (p.name, p.address) in found and not p.point.slow)
        self._polled = blocks(self.profile, polled, self._by_section)
        whole = len(settled) == len(self._named)
        self._survey_every = SURVEY_EVERY_POLLS if whole else min(SURVEY_EVERY_POLLS, 2 * self._survey_every)
        self._polls_left = self._survey_every

    async def _read(self, reads: Iterable[Block]) -> Found:
        found: Found = {}
        is_all_zeros = True
        for block in reads:
            if block.points[0].point.coil:
                registers = list(map(int, await self.link.read_coils(self.unit, block.address, block.size)))
            else:
                registers = await self.link.read(self.unit, self.profile.table, block.address, block.size)
            is_all_zeros = is_all_zeros and not any(registers)
            found |= self._decoder.values_in(block, registers)
        self.is_all_zeros = is_all_zeros
        return found
