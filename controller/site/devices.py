"""The site's Modbus devices."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from controller.site.section import Section
from drivers.endpoints import Framing
from drivers.roles import Role as Role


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

    @field_validator("profile")
    @classmethod
    def _beside_the_site_file(cls, profile: str | None, info: ValidationInfo) -> str | None:
        folder = (info.context or {}).get("folder")
        return str(folder / profile) if folder and profile and profile.endswith(".toml") else profile
