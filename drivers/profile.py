"""A device profile: where a device keeps each point, as data."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from drivers.codec import NumberType, WordOrder, size_of
from drivers.link import Table

SHIPPED_PROFILES = Path(__file__).parent / "profiles"

Role = Literal["inverter", "meter", "genset", "wind", "pv", "dump"]
Register = Annotated[int, Field(ge=0, le=65535)]

IDENTITY = ("manufacturer", "model", "version", "serial")
_COMMON = (
    *IDENTITY,
    "power_kw",
    "frequency_hz",
    "rated_kw",
    "heartbeat",
    "watchdog_s",
    "controller_heartbeat",
)
_PARK = (
    *("available_kw", "wind_speed_ms", "limit_kw", "limit_share", "limit_enabled"),
    *("fallback_kw", "fallback_share"),
)
# For each role, the points that its driver knows.
KNOWN_POINTS: dict[str, tuple[str, ...]] = {
    "inverter": (
        *_COMMON,
        *("state", "remote", "soc", "energy_kwh", "battery_state", "start"),
        *("charge_limit_kw", "discharge_limit_kw", "charge_limit_a", "discharge_limit_a", "dc_v"),
        *("cap_enabled", "cap_share", "setpoint_enabled", "setpoint_mode", "setpoint_kw", "setpoint_share"),
        *("fallback_enabled", "fallback_kw", "fallback_share"),
        *("droop_enabled", "droop_deadband_hz", "droop_share", "droop_adopt"),
        *("new_over_hz", "new_under_hz", "new_over_share", "new_under_share"),
    ),
    "meter": _COMMON,
    "genset": (
        *_COMMON,
        *("state", "breaker_closed", "auto", "fault", "run_s"),
        *("run", "close", "setpoint_kw", "share_load"),
    ),
    "wind": (*_COMMON, *_PARK),
    "pv": (*_COMMON, *_PARK),
    "dump": (*_COMMON, "setpoint_kw"),
}
# For each role, groups of points of which a profile needs at least one each.
NEEDED_POINTS: dict[str, tuple[tuple[str, ...], ...]] = {
    "inverter": (("power_kw",), ("soc",), ("setpoint_kw", "setpoint_share")),
    "meter": (("power_kw",),),
    "genset": (("power_kw",), ("state",), ("run",)),
    "wind": (("power_kw",), ("limit_kw", "limit_share")),
    "pv": (("power_kw",), ("limit_kw", "limit_share")),
    "dump": (("power_kw",), ("setpoint_kw",)),
}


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
    states: dict[str, list[int]] | None = None  # names for the values
    true_for: list[int] | None = None  # the values that mean yes
    on: list[Register] | None = (
        None  # with `off`: a switch that is written as fixed registers, and never read
    )
    off: list[Register] | None = None
    writable: bool = False
    once: bool = False  # read on connecting, not on every poll

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be zero")
        if self.off is not None and self.on is None:
            raise ValueError("`off` needs `on`")
        return self

    @property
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
        for name in self.points:
            if name not in known:
                close = get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
                raise ValueError(f"points.{name}: not a point of a {self.role}; {hint}")
        for group in NEEDED_POINTS[self.role]:
            if not any(name in self.points for name in group):
                raise ValueError(f"points.{group[0]}: missing; a {self.role} needs this point")
        return self

    @property
    def is_sunspec(self) -> bool:
        return any(point.model for points in self.points.values() for point in points)
