"""Points at their wire addresses: how to group them into reads, and turn registers into values and back."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from drivers import codec
from drivers.profile import Point, Profile

Value = float | bool | str | None

# SunSpec allows scale factors from -10 to 10.
_MOST_EXPONENT = 10


class Placed(NamedTuple):
    name: str
    point: Point
    address: int
    factor_address: int | None
    section: int  # points that share it can be read together from even the strictest device

    @property
    def span(self) -> tuple[int, int]:
        """The first register and the one past the last, the scale factor included."""
        end = self.address + self.point.registers
        if self.factor_address is None:
            return self.address, end
        return min(self.address, self.factor_address), max(end, self.factor_address + 1)


class Block(NamedTuple):
    """One read."""

    address: int
    size: int
    points: tuple[Placed, ...]


class Model(NamedTuple):
    """A SunSpec model: where its ID register is, and how many registers follow its length."""

    number: int
    address: int
    length: int

    @property
    def end(self) -> int:
        return self.address + 2 + self.length


def places(named: Mapping[str, list[Point]], chain: Sequence[Model]) -> list[Placed]:
    """Every place that this device could have for each point, the preferred one first."""
    models = {model.number: model for model in reversed(chain)}  # of a model that repeats, the first
    found = []
    for name, points in named.items():
        for point in points:
            if not point.model:
                found.append(Placed(name, point, point.address, point.scale_factor, point.address))
            for model in (models[number] for number in point.model if number in models):
                factor = None if point.scale_factor is None else model.address + point.scale_factor
                placed = Placed(name, point, model.address + point.address, factor, model.address)
                if placed.span[1] <= min(model.end, 65536):
                    found.append(placed)
    return found


def blocks(profile: Profile, points: Iterable[Placed], by_section: bool = False) -> list[Block]:
    """As few reads as the device allows. A value and its scale factor always come in the same one."""
    found: list[Block] = []
    for placed in sorted(points, key=lambda placed: (placed.point.coil, placed.span)):
        first, end = placed.span
        is_alone = placed.point.coil or not found
        if not is_alone and (not by_section or found[-1].points[0].section == placed.section):
            last = found[-1]
            size = max(last.size, end - last.address)
            if first - last.address - last.size <= profile.most_gap and size <= profile.most_registers:
                found[-1] = Block(last.address, size, (*last.points, placed))
                continue
        found.append(Block(first, end - first, (placed,)))
    return found


def scale_of(placed: Placed, registers: Sequence[int], first: int) -> float | None:
    """Our units for one count of the register. `registers` begin at address `first`."""
    if placed.factor_address is None:
        return placed.point.scale
    exponent = (registers[placed.factor_address - first] ^ 0x8000) - 0x8000
    return placed.point.scale * 10.0**exponent if abs(exponent) <= _MOST_EXPONENT else None


def value_of(profile: Profile, point: Point, registers: Sequence[int], scale: float | None) -> Value:
    if point.type == "text":
        return codec.decode_text(registers)
    raw = codec.decode(point.type, registers, profile.word_order, profile.reserved_values)
    if raw is None or scale is None:
        return None
    if point.mask:
        raw = (int(raw) & point.mask) >> (point.field[0] if point.field else 0)
    if point.unknown_for and raw in point.unknown_for:
        return None
    if point.coil or (point.mask and not point.field):
        return bool(raw)
    if point.true_for is not None:
        return raw in point.true_for
    if point.states is not None:
        names = (state for state, values in point.states.items() if raw in values)
        return next(names, f"in unknown state {raw:g}")
    return raw * scale


def registers_of(profile: Profile, point: Point, value: Value, scale: float) -> list[int]:
    """Raises ValueError for a value that the point cannot hold."""
    if point.on is not None:
        return point.on if value else point.off or []
    if point.type == "text":
        return codec.encode_text(None if value is None else str(value), point.size)
    raw: float | None
    if value is None:
        raw = None
    elif isinstance(value, str):
        if value not in (point.states or {}):
            raise ValueError(f"there is no state {value!r}")
        raw = (point.states or {})[value][0]
    elif point.mask and not point.field:
        raw = bool(value) << point.mask.bit_length() - 1
    elif point.true_for is not None:
        raw = point.true_for[0] if value else min(set(range(len(point.true_for) + 1)) - set(point.true_for))
    else:
        raw = value / scale
    if point.field and raw is not None:
        if (shifted := round(raw) << point.field[0]) & ~point.mask:
            raise ValueError(f"{raw:g} does not fit bits {point.field[0]} to {point.field[1]}")
        raw = shifted
    return codec.encode(point.type, raw, profile.word_order)
