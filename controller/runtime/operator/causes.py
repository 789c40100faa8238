"""Which alarms are only the consequence of another."""

from collections.abc import Container, Mapping

from controller.control.decision import Concern
from controller.runtime.events import Key
from controller.wording import listed

EVERY_LINK = ("link.down", "")

_ROOTS: dict[str, Key] = {
    "reserve.short": ("island.overloaded", ""),
    "state.unsaved": ("disk.full", ""),
    "disk.low": ("disk.full", ""),
}
EXPECTED_IN_REPAIR = (
    "device.silent",
    "device.implausible",
    "device.frozen",
    "device.unavailable",
    "battery.droop_unarmed",
    "genset.not_ready",
    "genset.alarm",
)


class Causes:
    def __init__(self, addresses: Mapping[str, str]) -> None:
        """`addresses` gives each device's link."""
        self._addresses = addresses
        links = {address: [n for n in addresses if addresses[n] == address] for address in addresses.values()}
        if len(links) > 1:
            links[""] = list(addresses)
        self._shared = {address: names for address, names in links.items() if len(names) > 1}

    def deduced(self, present: Mapping[Key, Concern], in_repair: Container[str]) -> list[Concern]:
        """A link is down when every one of its several devices that are in service is silent."""
        found = []
        for address, devices in self._shared.items():
            names = [name for name in devices if name not in in_repair] if in_repair else devices
            if len(names) > 1 and all(("device.silent", name) in present for name in names):
                cause = present["device.silent", names[0]].detail.removeprefix("is silent: ")
                what = f"is down, so {listed(names)} are" if address else f"all {len(names)} devices are"
                found.append(Concern("link.down", address, f"{what} silent: {cause}"))
        return found

    def roots(self, key: Key) -> list[Key]:
        """What would explain this alarm, the widest first."""
        code, subject = key
        if code == "device.silent":
            return [EVERY_LINK, ("link.down", self._addresses.get(subject, ""))]
        if code == "link.down" and subject:
            return [EVERY_LINK]
        return [_ROOTS[code]] if code in _ROOTS else []
