"""The site's Modbus devices."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from controller.site.section import NonNegative, Positive, Section
from drivers.endpoints import Framing
from drivers.roles import UNWATCHED_ROLES
from drivers.roles import Role as Role

_ROLES_OF_KEYS = {
    "rated_kw": ("wind", "pv", "dump", "meter"),
    "min_kw": ("wind", "pv"),
    "stages": ("dump",),
    "priority": ("feeder",),
    "load_share": ("feeder",),
    "rest_s": ("wind", "pv", "dump"),
}


class Device(Section):
    role: Role
    address: str  # HOST:PORT, or the path of a serial port
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    profile: str | None = None  # a shipped profile's name, or a path that ends in .toml
    framing: Framing | None = None  # by default, what suits the address
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    timeout_s: Annotated[float, Field(gt=0, le=30)] | None = None
    sunspec_base: Annotated[int, Field(ge=0, le=65000)] | None = None
    sunspec_device: Annotated[int, Field(ge=1, le=200)] | None = None
    invert: bool = False
    accept_no_watchdog: bool = False
    rated_kw: Positive | None = None  # by default, an equal share of what the others leave of its table's
    min_kw: NonNegative = 0.0  # a turbine cannot be limited to less; at its rating, it only starts and stops
    stages: Annotated[int, Field(ge=1, le=100)] | None = None  # a flexible load's equal steps
    rest_s: Annotated[float, Field(ge=0, le=86400)] | None = None  # off for so long before it is on again
    priority: Annotated[int, Field(ge=1, le=1000)] | None = None  # 1 is opened last, and closed first
    load_share: Annotated[float, Field(gt=0, le=1)] | None = None  # a feeder's usual part of the load

    @property
    def needs_watchdog(self) -> bool:
        return self.role not in UNWATCHED_ROLES and not self.accept_no_watchdog

    @model_validator(mode="after")
    def _keys_suit_its_role(self) -> Self:
        if self.role == "feeder" and self.priority is None:
            raise ValueError(
                "priority: missing; give 1 to the most important feeder, 2 to the next, and so on"
            )
        for key, roles in _ROLES_OF_KEYS.items():
            if getattr(self, key) and self.role not in roles:
                raise ValueError(f"{key}: a device of role {self.role!r} has no such key; remove it")
        if self.rest_s is not None and not (self.min_kw or self.stages):
            raise ValueError(
                "rest_s: only a device with min_kw or stages is switched; give one, or remove it"
            )
        return self

    @field_validator("profile")
    @classmethod
    def _beside_the_site_file(cls, profile: str | None, info: ValidationInfo) -> str | None:
        folder = (info.context or {}).get("folder")
        return str(folder / profile) if folder and profile and profile.lower().endswith(".toml") else profile
