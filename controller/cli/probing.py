"""Reads devices once, for `bessctl probe`. Nothing here writes."""

import asyncio
from dataclasses import asdict, dataclass, field
from typing import Any

from controller.runtime.channels import AnyDriver, drivers_for
from controller.site.wiring import Wire, load_profile, profile_name, shipped_profiles
from drivers.device import Device
from drivers.errors import DeviceError, RefusedError
from drivers.identify import best_profile, with_any_charge
from drivers.link import Endpoint, Link, SerialLine
from drivers.points import Value
from drivers.profile import Profile
from drivers.readings import GensetReading
from drivers.roles import IDENTITY, NEEDED_POINTS
from drivers.sunspec import Discovery, NotSunSpecError

_HEADLINE = (*IDENTITY, "power_kw", "frequency_hz", "soc")


@dataclass
class Finding:
    address: str
    unit: int
    profile: str | None = None
    models: list[int] = field(default_factory=list)
    state: Value = None
    points: dict[str, Value] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # why it could not do its job on a site
    error: str | None = None  # why it could not be read

    @property
    def title(self) -> str:
        return " ".join(str(self.points[name]) for name in IDENTITY if self.points.get(name))

    def as_json(self) -> dict[str, Any]:
        return {name: self.points.get(name) for name in _HEADLINE} | asdict(self)


async def probe_address(
    endpoint: Endpoint, unit: int, named: tuple[str, Profile] | None, base: int | None, timeout_s: float
) -> Finding:
    """With no profile named, the device must speak SunSpec, and gets the profile that fits its models."""
    name, profile = named or (None, None)
    finding = Finding(str(endpoint), unit, name)
    link = Link(endpoint, timeout_s, *((profile.pause_s, profile.settle_s) if profile else ()))
    try:
        if profile is None:
            shipped = {name: load_profile(name) for name in shipped_profiles()}
            finding.profile = best_profile(await Discovery(link, unit, base).models(), shipped)
            profile = with_any_charge(
                shipped[finding.profile or "sunspec-meter"], shipped["sunspec-inverter"]
            )
        device = Device(link, unit, profile, base)
        await device.read()
        _note(finding, device)
        if finding.profile is None:
            finding.problems = []
    except DeviceError as error:
        finding.error = _advised(error, endpoint)
    finally:
        link.close()
    return finding


async def probe_site(wires: list[Wire]) -> dict[str, Finding]:
    """Each device as the controller would see it, with the site's own profiles and signs."""
    drivers = drivers_for(wires)
    try:
        findings = await asyncio.gather(*(_probe_wire(wire, drivers[wire.name]) for wire in wires))
    finally:
        for driver in drivers.values():
            driver.device.link.close()
    return dict(zip(drivers, findings, strict=True))


async def _probe_wire(wire: Wire, driver: AnyDriver) -> Finding:
    finding = Finding(str(wire.endpoint), wire.config.unit, profile_name(wire.config))
    try:
        reading = await driver.read()
    except DeviceError as error:
        finding.error = _advised(error, wire.endpoint)
        return finding
    _note(finding, driver.device)
    finding.points["power_kw"] = _rounded(reading.power_kw)
    if reading.power_kw is not None:
        finding.problems = [problem for problem in finding.problems if "power_kw" not in problem]
    if isinstance(reading, GensetReading):
        finding.state = reading.state
    if wire.config.role != "meter" and not (reading.health.has_watchdog or wire.config.accept_no_watchdog):
        finding.problems.append("implements no watchdog, and the site file does not set accept_no_watchdog")
    return finding


def _note(finding: Finding, device: Device) -> None:
    finding.models = [model.number for model in device.models]
    values = device.values | dict(zip(IDENTITY, device.identity, strict=True))
    finding.points = {
        name: _rounded(values.get(name))
        for name in device.profile.points
        if device.reads_back(name) or not device.has(name)
    }
    finding.state = finding.points.get("state")
    finding.problems = [
        f"gives no {' or '.join(group)}, which the role {device.profile.role!r} needs"
        for group in NEEDED_POINTS[device.profile.role]
        if not any(map(device.has, group))
    ]


def _rounded(value: Value) -> Value:
    """Without the noise of scaling and of single precision."""
    return round(value, 4) + 0.0 if isinstance(value, float) else value


def _advised(error: DeviceError, endpoint: Endpoint) -> str:
    if isinstance(error, NotSunSpecError):
        advice = f"check the unit and the SunSpec base, or name a profile: {', '.join(shipped_profiles())}"
    elif isinstance(error, RefusedError):
        advice = "check that the profile and the unit are this device's"
    elif isinstance(endpoint, SerialLine):
        advice = "check the path, unit, baud rate, parity and wiring, and that nothing else has the port open"
    else:
        advice = "check the address and the unit, that Modbus is enabled, and that no other client holds it"
    return f"{error}; {advice}" if str(endpoint) in str(error) else f"{endpoint} {error}; {advice}"
