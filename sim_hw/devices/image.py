"""A simulated device's registers, laid out from the driver's own profile."""

import math
import tomllib
import zlib
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.site.spelling import suggestion
from drivers import codec
from drivers.points import Model, Placed, Value, places, registers_of, scale_of, value_of
from drivers.profile import Point, Profile
from drivers.sunspec import BASES, END, MARKER

_BLANKS = {"u": [0xFFFF], "s": [0x8000], "f": [0x7FC0, 0], "z": [0]}
_NEVER = object()
_WHOLE_WATTS = ("_kw", "_kwh", "_kva", "_kvar")


@cache
def _data(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text())


def blank_model(number: int) -> list[int]:
    """The registers after ID and length with no point implemented. Empty for a model that is not known."""
    runs = _data("blank_models").get(str(number), "").split()
    return [register for run in runs for register in _BLANKS[run[-1]] * int(run[:-1])]


@cache
def extra_points() -> dict[str, list[Point]]:
    points = _data("extra_points")["points"]
    return {name: [Point.model_validate(place) for place in points[name]] for name in points}


class Image:
    """`registers[0]` is at address `first`.

    `full_scale` is the largest value of the points whose names end in each unit, for their scale factors.
    """

    def __init__(
        self,
        profile: Profile,
        full_scale: Mapping[str, float],
        models: Iterable[int] | None = None,
        unimplemented: Collection[str] = (),
        base: int | None = None,
    ) -> None:
        self.profile, self._full_scale = profile, full_scale
        self.registers: list[int] = []
        self.first = 0
        for name in set(unimplemented) - set(profile.points):
            hint = suggestion(name, profile.points)
            raise InputError(f"simulation.unimplemented: the profile has no point {name!r}{hint}")
        chain = self._lay_out_models(models, BASES[0] if base is None else base) if profile.is_sunspec else []
        extras = places(extra_points(), chain)
        taken = {placed.address for placed in extras}
        own: dict[tuple[str, int], Placed] = {}
        for placed in places(profile.every_point, chain):
            own.setdefault((placed.name, placed.address), placed)
        self.coils = {p.address: p for p in own.values() if p.point.coil and p.name not in unimplemented}
        everything = [*(p for p in own.values() if p.address not in taken and not p.point.coil), *extras]
        if not profile.is_sunspec:
            self.first = min(placed.span[0] for placed in everything)
            self.registers = [0] * (max(placed.span[1] for placed in everything) - self.first)
        self.points = [placed for placed in everything if placed.name not in unimplemented]
        # A yes or no that is some of the values of a state's register.
        states = {p.address: p.name for p in self.points if p.point.states and not p.point.mask}
        self._overlays = {
            p.name: states[p.address] for p in self.points if p.point.true_for and p.address in states
        }
        self.points.sort(key=lambda placed: placed.name in self._overlays)
        self._within: dict[tuple[int, int], list[Placed]] = {}
        self._shown: dict[tuple[str, int], Value] = {}
        self.set_scale_factors(0)
        for placed in everything:
            if placed.name in unimplemented:
                self.put(placed, None)

    def set_scale_factors(self, coarser_by: int) -> None:
        """The finest that each group of points fits, or so many decades coarser."""
        exponents: dict[int, int] = {}
        for placed in self.points:
            if placed.factor_address is not None and placed.point.type != "text":
                unit = "_" + placed.name.rpartition("_")[2]
                counts = self._full_scale.get(unit, 1.0) / abs(placed.point.scale)
                exponent = math.ceil(math.log10(counts / codec.range_of(placed.point.type)[1]))
                finest = 0 if unit in _WHOLE_WATTS else -3
                exponents[placed.factor_address] = max(
                    exponent, finest, exponents.get(placed.factor_address, -3)
                )
        for address, exponent in exponents.items():
            self.registers[address - self.first] = (exponent + coarser_by) & 0xFFFF
        self._shown.clear()

    def within(self, address: int, count: int) -> list[Placed]:
        """The points that overlap these registers."""
        if (address, count) not in self._within:
            if len(self._within) > 256:
                self._within.clear()
            self._within[address, count] = [
                placed
                for placed in self.points
                if address - placed.point.registers < placed.address < address + count
            ]
        return self._within[address, count]

    def show(self, address: int, count: int, values: Mapping[str, Value]) -> None:
        """Bring these registers up to date. A setting that has no value reads zero."""
        shown = self._shown
        for placed in self.within(address, count):
            name = placed.name
            if (value := values.get(name)) is None and name not in values and placed.point.writable:
                value = 0
            if name in self._overlays:
                if value:
                    self.put(placed, value)
                    del shown[name, placed.address], shown[self._overlays[name], placed.address]
            elif shown.get((name, placed.address), _NEVER) != value:
                self.put(placed, value)

    def put(self, placed: Placed, value: Value) -> None:
        """A value too large for its register reads as the placeholder."""
        key, point = (placed.name, placed.address), placed.point
        if point.on is not None or (key in self._shown and self._shown[key] == value):
            return
        self._shown[key] = value
        if point.write_only:
            value = None
        if isinstance(value, str) and point.type != "text" and point.states is None:
            value = 1 + zlib.crc32(value.encode()) % 30000  # a device that gives its identity as numbers
        scale, at = scale_of(placed, self.registers, self.first) or 1.0, placed.address - self.first
        try:
            words = registers_of(self.profile, point, value, scale)
        except ValueError:
            words = registers_of(self.profile, point, None, scale)
        if point.mask and value is not None and point.type != "text":
            mask = [point.mask >> 16 * place & 0xFFFF for place in reversed(range(len(words)))]
            if self.profile.word_order == "low-first":
                mask.reverse()
            held = self.registers[at : at + len(words)]
            if held != registers_of(self.profile, point, None, scale):
                words = [old & ~bit | new for old, bit, new in zip(held, mask, words, strict=True)]
        self.registers[at : at + len(words)] = words

    def written(self, placed: Placed, address: int, values: list[int]) -> Value:
        """What a write of `values` at `address` makes of this point. None if it means nothing."""
        point = placed.point
        words = [
            values[at - address] if 0 <= at - address < len(values) else self.registers[at - self.first]
            for at in range(placed.address, placed.address + point.registers)
        ]
        if point.on is not None:
            return True if words == point.on else False if words == point.off else None
        value = value_of(self.profile, point, words, scale_of(placed, self.registers, self.first))
        return None if point.states and value not in point.states else value

    def _lay_out_models(self, wanted: Iterable[int] | None, base: int) -> list[Model]:
        """By default, the first model that the profile names for each place of each point."""
        points = [point for points in self.profile.points.values() for point in points if point.model]
        if wanted is None:
            wanted = sorted({point.model[0] for point in points})
            if self.profile.role == "pv" and 123 in wanted:  # of the two generations, the older
                wanted = [number for number in wanted if number // 100 != 7]
        self.first, self.registers = base, list(MARKER)
        chain = []
        for number in wanted:
            body = blank_model(number) or _made_up_model(number, points)
            for offset, value in _data("extra_points")["constants"].get(str(number), {}).items():
                body[int(offset) - 2] = value
            chain.append(Model(number, base + len(self.registers), len(body)))
            self.registers += [number, len(body), *body]
        self.registers += [END, 0]
        if base + len(self.registers) > 65536:
            raise InputError(f"sunspec_base: the models do not fit above {base}; choose a lower address")
        return chain


def _made_up_model(number: int, points: list[Point]) -> list[int]:
    """A vendor's model, as long as the profile needs it to be."""
    ends = [max(p.address + p.registers, (p.scale_factor or 0) + 1) for p in points if number in p.model]
    if not ends:
        raise InputError(f"simulation.sunspec_models: model {number} cannot be simulated; remove it")
    return _BLANKS["u"] * (max(ends) - 2)
