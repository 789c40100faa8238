"""The Modbus server that shows the site to SCADA."""

from ipaddress import ip_address, ip_network
from typing import Annotated, Literal

from pydantic import Field, field_validator

from controller.site.section import Section

OrderKind = Literal[
    "export-limit", "out-of-service", "hold-battery", "no-diesel-off", "black-start", "by-hand"
]


class Scada(Section):
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] = 5020
    writers: list[str] = Field(default_factory=list)  # the clients that may give orders
    orders: list[OrderKind] = Field(default=["export-limit"])  # the kinds that they may give
    limit_lasts_s: Annotated[float, Field(ge=1, le=86400)] = 900.0

    @field_validator("host")
    @classmethod
    def _is_an_address(cls, host: str) -> str:
        try:
            ip_address(host)
        except ValueError:
            raise ValueError(f"{host!r} is not an IP address; give one of this box's own") from None
        return host

    @field_validator("writers")
    @classmethod
    def _are_networks(cls, writers: list[str]) -> list[str]:
        for writer in writers:
            try:
                ip_network(writer)
            except ValueError:
                raise ValueError(f"{writer!r} is not an IP address, or a network as ADDRESS/BITS") from None
        return writers
