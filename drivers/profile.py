"""A device profile: where a device keeps each point, as data."""

from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from drivers.codec import NumberType, WordOrder, size_of
from drivers.link import Table
from drivers.roles import (
    COMMANDS,
    IDENTITY,
    KEYS,
    KNOWN_POINTS,
    NEEDED_POINTS,
    SETTINGS,
    STATES,
    SWITCHES,
    YES_OR_NO,
    Role,
)

SHIPPED_PROFILES = Path(__file__).parent / "profiles"

Register = Annotated[int, Field(ge=0, le=65535)]
Values = Annotated[list[int], Field(min_length=1)]
Bit = Annotated[int, Field(ge=0, le=63)]
Key = Annotated[list[Register], Field(min_length=1, max_length=16)]


_OF_A_COIL = {"address", "coil", "writable", "write_only", "write_with", "off_first", "slow"}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Point(_Strict):
    """One value. With `model`, both addresses count from that SunSpec model's ID register."""

    address: Register
    model: Annotated[list[int], BeforeValidator(_listed)] = Field(default_factory=list)
    type: NumberType | Literal["text"] = "u16"
    size: Annotated[int, Field(ge=1, le=64)] = 1  # of a text
    scale: float = 1.0  # from the register's unit to ours
    scale_factor: Register | None = None  # the register that holds a power of ten
    bit: Bit | None = None
    bits: Annotated[list[Bit], Field(min_length=1)] | None = None  # yes if any of them is set
    field: Annotated[list[Bit], Field(min_length=2, max_length=2)] | None = None  # its lowest and highest bit
    unknown_for: Values | None = None  # the values that mean "not implemented"
    coil: bool = False
    states: dict[str, Values] | None = None  # names for the values
    true_for: Values | None = None  # the values that mean yes
    on: Key | None = None  # with `off`: fixed registers that are written and never read
    off: Key | None = None
    writable: bool = False
    write_only: bool = False  # reading it is refused, or says nothing
    # Written after it, in this order, when it changes. Neighbours go in one request.
    write_with: list[str] = Field(default_factory=list)
    off_first: bool = False  # the device acts on the change from no to yes, not on the yes
    persistent: bool = False  # kept in flash, which repeated writes would wear out
    slow: bool = False  # read on connecting and now and then, not on every poll

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be zero")
        if self.off is not None and len(self.off) != len(self.on or ()):
            raise ValueError("`off` needs an `on` of the same length")
        if sum(form is not None for form in (self.bit, self.bits, self.states, self.true_for, self.on)) > 1:
            raise ValueError("give only one of `bit`, `bits`, `states`, `true_for` and `on`")
        if self.field and (self.bit is not None or self.bits or self.on or self.field[0] > self.field[1]):
            raise ValueError(
                "a `field` is its lowest bit and then its highest, with no `bit`, `bits` or `on`"
            )
        if self.mask and (self.type[0] != "u" or self.mask >> 16 * self.registers):
            bit = self.mask.bit_length() - 1
            raise ValueError(f"a {self.type} has no bit {bit}; use an unsigned type that is wide enough")
        if self.mask and self.is_written:
            raise ValueError("a `bit`, `bits` or `field` cannot be written: that would clear its neighbours")
        if self.coil and self.model_fields_set - _OF_A_COIL:
            raise ValueError(f"a coil is one bit; remove `{min(self.model_fields_set - _OF_A_COIL)}`")
        if self.size > 1 and self.type != "text":
            raise ValueError('`size` is for a text; for a longer number set `type`, as in type = "i32"')
        if self.address + self.registers > 65536:
            raise ValueError("it runs past the last address, 65535")
        return self

    @cached_property
    def registers(self) -> int:
        return len(self.on) if self.on else self.size if self.type == "text" else size_of(self.type)

    @cached_property
    def mask(self) -> int:
        """The bits that are this point's, or zero if all are."""
        if self.field:
            return (2 << self.field[1]) - (1 << self.field[0])
        return sum(1 << bit for bit in {*(self.bits or ()), self.bit} if bit is not None)

    @property
    def is_written(self) -> bool:
        return bool(self.writable or self.write_only or self.on)


class AlarmList(_Strict):
    """Alarms that lie side by side from `address` on, each in `width` bits."""

    address: Register
    names: Annotated[list[str], Field(min_length=1, max_length=1000)]  # "" skips a place
    width: Literal[1, 2, 4, 8, 16] = 1
    highest_first: bool = False  # within a register
    warning: list[int] = Field(default_factory=list)  # the values that are only logged
    shutdown: list[int] = Field(default_factory=list)  # those with which it cannot run

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        values = self.warning + self.shutdown
        if not values or not all(0 < value < 2**self.width for value in values):
            raise ValueError(f"give `warning` or `shutdown` values from 1 to {2**self.width - 1}")
        if self.address + (len(self.names) - 1) * self.width // 16 > 65535:
            raise ValueError("it runs past the last address, 65535")
        return self

    @cached_property
    def places(self) -> dict[int, list[tuple[int, str]]]:
        """By address, the lowest bit and the name of each alarm."""
        found: dict[int, list[tuple[int, str]]] = {}
        for index, name in enumerate(self.names):
            offset, bit = divmod(index * self.width, 16)
            if name:
                bit = 16 - self.width - bit if self.highest_first else bit
                found.setdefault(self.address + offset, []).append((bit, name))
        return found


def alarm_point(address: int) -> str:
    """The name under which a register of alarms is read."""
    return f"alarms_{address}"


class Profile(_Strict):
    format: Literal[1]
    role: Role
    description: str
    rests_on: str = ""
    extends: str | None = None  # the shipped profile that gave what this one does not say
    table: Table = "holding"  # where readings are; writes always go to holding registers
    word_order: WordOrder = "high-first"
    reserved_values: Annotated[int, Field(ge=0, le=256)] = 0
    most_registers: Annotated[int, Field(ge=4, le=125)] = 125
    most_gap: Annotated[int, Field(ge=0, le=125)] = 0  # unlisted registers that one read may span
    single_writes: bool = False
    pause_s: Annotated[float, Field(ge=0, le=5)] = 0.0
    settle_s: Annotated[float, Field(ge=0, le=30)] = 0.0
    timeout_s: Annotated[float, Field(gt=0, le=30)] = 1.0
    sleeps_at_night: bool = False  # its panels power it, so it may stop answering at dusk
    breaker_in_doubt: bool = False  # its load may show that it is online, though `breaker_closed` does not
    alarms: list[AlarmList] = Field(default_factory=list)
    # Where a point lists several places, the first that the device implements is used.
    points: dict[str, Annotated[list[Point], BeforeValidator(_listed), Field(min_length=1)]]

    @model_validator(mode="after")
    def _suits_its_role(self) -> Self:
        known = KNOWN_POINTS[self.role]
        for name, points in self.points.items():
            if name not in known:
                close = get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
                raise ValueError(f"points.{name}: not a point of a {self.role}; {hint}")
            for point in points:
                if problem := self._misuse(name, point):
                    raise ValueError(f"points.{name}: {problem}")
        for key, role in (("sleeps_at_night", "pv"), ("breaker_in_doubt", "genset"), ("alarms", "genset")):
            if getattr(self, key) and self.role != role:
                raise ValueError(f"{key}: only a {role} can have this key; remove it")
        for group in NEEDED_POINTS[self.role]:
            if not any(name in self.points for name in group):
                raise ValueError(f"points.{group[0]}: missing; a {self.role} needs this point")
        return self

    def _misuse(self, name: str, point: Point) -> str | None:
        """Why the driver could not use the point as it is described."""
        states = STATES.get((self.role, name), ())
        yes_or_no = bool(point.bit is not None or point.bits or point.true_for or point.coil)
        strangers = [other for other in point.write_with if other == name or not self._is_written(other)]
        ends = (point.address, point.address + point.registers - 1, point.scale_factor)
        span = [address for address in ends if address is not None]
        problems = (
            (point.type == "text" and name not in IDENTITY, "it is a number, not a text"),
            (point.on and name not in KEYS, f"only {', '.join(KEYS)} can have `on`"),
            (point.on and name == "run" and not point.off, "add `off`, the key that stops it"),
            (name in COMMANDS + SETTINGS and not point.is_written, "add writable = true"),
            (
                (point.write_only or point.write_with) and name not in COMMANDS + SETTINGS,
                "it is never written; remove `write_only` and `write_with`",
            ),
            (strangers, f"write_with: {', '.join(strangers)} must be another point that is writable"),
            (
                point.off_first and (name not in SWITCHES or (point.on and not point.off)),
                "`off_first` is for a point that can be written as yes and as no",
            ),
            (
                point.coil and name not in SWITCHES and (self.role, name) != ("genset", "state"),
                "a coil can only be a yes or no",
            ),
            (point.persistent and name != "watchdog_s", "only watchdog_s can be marked persistent"),
            (
                point.slow and name in ("power_kw", "state", *COMMANDS),
                "it is needed in every cycle; remove `slow`",
            ),
            (name in YES_OR_NO and not yes_or_no, "add `bit` or `true_for`, or else `bits` or `coil`"),
            (point.states and not states, "it has no `states`"),
            (
                yes_or_no and name.endswith(("_kw", "_kvar", "_hz", "_share", "soc")),
                "it is a number, not a yes or no",
            ),
            (
                states
                and not (yes_or_no and self.role == "genset")
                and not (point.states and set(point.states) <= set(states)),
                f"give it `states` from {', '.join(states)}",
            ),
            (max(span) - min(span) >= self.most_registers, "it does not fit one read, with its scale factor"),
        )
        return next((problem for applies, problem in problems if applies), None)

    def _is_written(self, name: str) -> bool:
        return name in self.points and all(point.is_written for point in self.points[name])

    @property
    def every_point(self) -> dict[str, list[Point]]:
        """The points, and the registers that hold the alarms."""
        addresses = [address for group in self.alarms for address in group.places]
        return self.points | {alarm_point(address): [Point(address=address)] for address in addresses}

    @property
    def is_sunspec(self) -> bool:
        return any(point.model for points in self.points.values() for point in points)
