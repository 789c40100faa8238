"""Reads every device of a site as the controller would, with the site's own profiles and signs."""

import asyncio

from controller.cli.probing.advice import advised, as_toml
from controller.cli.probing.finding import Finding, rounded
from controller.cli.probing.reading import Target, read_members
from controller.cli.probing.search import Attempt, search
from controller.runtime.channels import AnyDriver, drivers_for
from controller.site.wiring import Wire, profile_name
from drivers.errors import DeviceError
from drivers.readings import FeederReading, GensetReading


async def probe_site(wires: list[Wire]) -> dict[str, Finding]:
    drivers = drivers_for(wires)
    try:
        attempts = await asyncio.gather(*(_probe_wire(wire, drivers[wire.name]) for wire in wires))
    finally:
        for driver in drivers.values():
            driver.device.link.close()
    # A search takes many timeouts, so each address gets one. Where a unit answers, the link is right.
    working = {made.target.endpoint for made in attempts if made.has_answered}
    failed = {made.target.endpoint: made for made in reversed(attempts) if made.error}
    await asyncio.gather(*(_advise(made._replace(has_answered=at in working)) for at, made in failed.items()))
    return {wire.name: made.finding for wire, made in zip(wires, attempts, strict=True)}


async def _advise(failed: Attempt) -> None:
    finding = failed.finding
    if keys := (await search(failed)).finding.site_keys:
        finding.site_keys = keys
        finding.error = f"{failed.error}; it answers with {as_toml(keys)}, so put that in the site file"


async def _probe_wire(wire: Wire, driver: AnyDriver) -> Attempt:
    config = wire.config
    finding = Finding(str(wire.endpoint), config.unit, profile_name(config))
    target = Target(
        wire.endpoint,
        config.unit,
        driver.device.link.timeout_s,
        finding.profile,
        wire.profile,
        config.sunspec_base,
        config.sunspec_device,
    )
    try:
        reading = await driver.read()
    except DeviceError as error:
        finding.error = advised(error, wire.endpoint)
        return Attempt(target, finding, error, False)
    finding.note(driver.device)
    finding.sunspec_devices = await read_members(driver.device)
    finding.points["power_kw"] = rounded(reading.power_kw)
    if reading.power_kw is not None:
        finding.problems = [problem for problem in finding.problems if "power_kw" not in problem]
    if isinstance(reading, GensetReading):
        finding.state = reading.state
    if isinstance(reading, FeederReading) and reading.is_closed is not None:
        finding.state = "tripped" if reading.has_tripped else "closed" if reading.is_closed else "open"
    if config.needs_watchdog and not reading.health.has_watchdog:
        finding.problems.append("implements no watchdog, and the site file does not set accept_no_watchdog")
    return Attempt(target, finding, None, True)
