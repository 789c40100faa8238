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
    YES_OR_NO,
    Role,
)

SHIPPED_PROFILES = Path(__file__).parent / "profiles"

Register = Annotated[int, Field(ge=0, le=65535)]
Values = Annotated[list[int], Field(min_length=1)]
Key = Annotated[list[Register], Field(min_length=1, max_length=16)]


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
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    states: dict[str, Values] | None = None  # names for the values
    true_for: Values | None = None  # the values that mean yes
    on: Key | None = None  # with `off`: fixed registers that are written and never read
    off: Key | None = None
    writable: bool = False
    persistent: bool = False  # kept in flash, which repeated writes would wear out
    slow: bool = False  # read on connecting and now and then, not on every poll

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be zero")
        if self.off is not None and len(self.off) != len(self.on or ()):
            raise ValueError("`off` needs an `on` of the same length")
        if sum(form is not None for form in (self.bit, self.states, self.true_for, self.on)) > 1:
            raise ValueError("give only one of `bit`, `states`, `true_for` and `on`")
        if self.bit is not None and (self.type[0] != "u" or self.bit >= 16 * self.registers):
            raise ValueError(f"a {self.type} has no bit {self.bit}; use an unsigned type that is wide enough")
        if self.bit is not None and self.writable:
            raise ValueError("a `bit` cannot be written, since that would clear its neighbours")
        if self.size > 1 and self.type != "text":
            raise ValueError('`size` is for a text; for a longer number set `type`, as in type = "i32"')
        if self.address + self.registers > 65536:
            raise ValueError("it runs past the last address, 65535")
        return self

    @cached_property
    def registers(self) -> int:
        return len(self.on) if self.on else self.size if self.type == "text" else size_of(self.type)


class Profile(_Strict):
    format: Literal[1]
    role: Role
    description: str
    rests_on: str = ""
    table: Table = "holding"  # where readings are; writes always go to holding registers
    word_order: WordOrder = "high-first"
    reserved_values: Annotated[int, Field(ge=0, le=256)] = 0
    most_registers: Annotated[int, Field(ge=4, le=125)] = 125
    most_gap: Annotated[int, Field(ge=0, le=125)] = 0  # unlisted registers that one read may span
    single_writes: bool = False
    pause_s: Annotated[float, Field(ge=0, le=5)] = 0.0
    settle_s: Annotated[float, Field(ge=0, le=30)] = 0.0
    timeout_s: Annotated[float, Field(gt=0, le=30)] = 1.0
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
        for group in NEEDED_POINTS[self.role]:
            if not any(name in self.points for name in group):
                raise ValueError(f"points.{group[0]}: missing; a {self.role} needs this point")
        return self

    def _misuse(self, name: str, point: Point) -> str | None:
        """Why the driver could not use the point as it is described."""
        states = STATES.get((self.role, name), ())
        yes_or_no = point.bit is not None or point.true_for is not None
        ends = (point.address, point.address + point.registers - 1, point.scale_factor)
        span = [address for address in ends if address is not None]
        problems = (
            (point.type == "text" and name not in IDENTITY, "it is a number, not a text"),
            (point.on and name not in KEYS, f"only {' and '.join(KEYS)} can have `on`"),
            (point.on and name == "run" and not point.off, "add `off`, the key that stops it"),
            (name in COMMANDS + SETTINGS and not (point.writable or point.on), "add writable = true"),
            (point.persistent and name != "watchdog_s", "only watchdog_s can be marked persistent"),
            (
                point.slow and name in ("power_kw", "state", *COMMANDS),
                "it is needed in every cycle; remove `slow`",
            ),
            (name in YES_OR_NO and not yes_or_no, "add `bit` or `true_for`"),
            (point.states and not states, "it has no `states`"),
            (yes_or_no and name.endswith(("_kw", "_hz", "_share", "soc")), "it is a number, not a yes or no"),
            (
                states
                and not (yes_or_no and self.role == "genset")
                and not (point.states and set(point.states) <= set(states)),
                f"give it `states` from {', '.join(states)}",
            ),
            (max(span) - min(span) >= self.most_registers, "it does not fit one read, with its scale factor"),
        )
        return next((problem for applies, problem in problems if applies), None)

    @property
    def is_sunspec(self) -> bool:
        return any(point.model for points in self.points.values() for point in points)
