"""The site's Modbus devices."""

from typing import Literal

from controller.site.section import Section

Role = Literal["inverter", "meter", "genset", "wind", "pv", "dump"]


class Device(Section):
    role: Role
    address: str
    unit: int = 1
