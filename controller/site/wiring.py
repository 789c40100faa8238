"""The site's devices matched to its plant and to their profiles."""

from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError
from controller.site.devices import Device
from controller.site.droop import asked_share
from controller.site.model import Site
from controller.site.spelling import suggestion
from controller.site.toml_file import read_toml, validated
from drivers.driver import Setup
from drivers.genset import shows_breaker
from drivers.link import Endpoint, SerialLine, parse_address
from drivers.points import registers_of
from drivers.profile import SHIPPED_PROFILES, Profile
from drivers.readings import Droop
from drivers.roles import SETPOINT_PHASES, Role

DEFAULT_PROFILES: dict[Role, str] = {
    "inverter": "sunspec-inverter",
    "meter": "sunspec-meter",
    "genset": "generic-genset",
    "wind": "generic-wind",
    "pv": "generic-pv",
    "dump": "generic-dump",
    "feeder": "generic-feeder",
}
# Inverters fall back this much later than the rest, so that the parks and gensets have made room by then.
INVERTER_DELAY_S = 5.0
ROUNDING_SHARE = 0.01


class Wire(NamedTuple):
    """One device, with all that it takes to drive or to simulate it."""

    name: str
    config: Device
    endpoint: Endpoint
    profile: Profile
    setup: Setup


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in SHIPPED_PROFILES.glob("*.toml"))


def profile_name(config: Device) -> str:
    return config.profile or DEFAULT_PROFILES[config.role]


def load_profile(name: str) -> Profile:
    """A shipped profile, or a file whose name ends in .toml."""
    if name.lower().endswith(".toml"):
        return validated(Profile, _extended(Path(name)), name)
    if name not in shipped_profiles():
        raise InputError(f"there is no profile {name!r}{suggestion(name, shipped_profiles())}")
    return _shipped_profile(name)


def _extended(path: Path) -> dict[str, Any]:
    """A profile's keys and points replace those of the one that it extends. `false` removes a point."""
    tables = read_toml(path)
    if not isinstance(name := tables.get("extends"), str) or not isinstance(tables.get("points", {}), dict):
        return tables
    if name not in shipped_profiles():
        raise InputError(
            f"{path}: extends: there is no profile {name!r}{suggestion(name, shipped_profiles())}"
        )
    base = _extended(SHIPPED_PROFILES / f"{name}.toml")
    points = base["points"] | tables.get("points", {})
    kept = {key: point for key, point in points.items() if point is not False or key not in base["points"]}
    return base | tables | {"points": kept}


@cache
def _shipped_profile(name: str) -> Profile:
    return load_profile(str(SHIPPED_PROFILES / f"{name}.toml"))


def wiring(site: Site, place: str | None = None) -> list[Wire]:
    """Raises InputError unless every part of the plant has exactly one device that can control it."""
    wires = []
    try:
        _check_counts(site)
        for name, config in site.devices.items():
            try:
                wires.append(_wire(site, name, config))
            except InputError as error:
                raise InputError(f"devices.{name}.{error}") from None
        _check_addresses(wires)
        if place and site.may_stop_all and not site.island.protection_studied:
            _check_simulated(wires)
    except InputError as error:
        raise InputError(f"{place or site.name}: {error}") from None
    # Beside gensets that hold their set-points, this one would take no load and never be seen to be online.
    if any(_only_shares_load(wire) for wire in wires):
        return [
            wire._replace(setup=wire.setup._replace(shares_load=wire.config.role == "genset"))
            for wire in wires
        ]
    return wires


def _only_shares_load(wire: Wire) -> bool:
    profile = wire.profile
    return profile.role == "genset" and "setpoint_kw" not in profile.points and not shows_breaker(profile)


def parts_of(site: Site) -> dict[Role, int]:
    """The fewest devices of each role that the plant needs. A meter is only a second opinion."""
    return {
        "inverter": site.battery.modules if site.battery else 0,
        "genset": len(site.units),
        "wind": int(site.wind is not None),
        "pv": int(site.pv is not None),
        "dump": int(site.dump is not None),
    }


def _check_counts(site: Site) -> None:
    if not site.devices:
        raise InputError("devices: missing; list the site's devices in this table")
    units = [unit.name for unit in site.units]
    for name in site.device_names("genset"):
        if name not in units:
            raise InputError(f"devices.{name}: no genset has this name{suggestion(name, units)}")
    for role, count in parts_of(site).items():
        if not fits(site, role, listed := len(site.device_names(role))):
            source = {"inverter": "battery.modules", "genset": "[gensets]"}.get(role, f"[{role}]")
            raise InputError(f"devices: {listed} have the role {role!r}, but {source} calls for {count}")
    for role, table in site.shared_tables.items():
        if table and (cause := _misrated(site, role, table.rated_kw)):
            raise InputError(f"devices: {cause}, but {role}.rated_kw is {table.rated_kw:,.0f}; correct one")
    if site.grid and site.grid.peak_load_kw and not site.device_names("meter"):
        raise InputError(
            "devices: none has the role 'meter', but a site with its own load (grid.peak_load_kw) needs one"
            " at the connection"
        )


def fits(site: Site, role: Role, listed: int) -> bool:
    """Whether so many devices of this role can make up their part of the plant."""
    count = parts_of(site)[role]
    return listed == count or (role in site.shared_tables and listed > count > 0)


def _misrated(site: Site, role: Role, total_kw: float) -> str | None:
    given_kw = [site.devices[name].rated_kw for name in site.device_names(role)]
    sum_kw = sum(filter(None, given_kw))
    if None in given_kw:
        return (
            f"those of role {role!r} that give rated_kw leave the others nothing"
            if sum_kw >= total_kw
            else None
        )
    is_off = abs(sum_kw - total_kw) > ROUNDING_SHARE * total_kw
    return f"the rated_kw of those of role {role!r} add up to {sum_kw:,.0f}" if is_off else None


def _wire(site: Site, name: str, config: Device) -> Wire:
    try:
        endpoint = parse_address(config.address)
    except ValueError as error:
        raise InputError(f"address: {error}") from None
    if isinstance(endpoint, SerialLine):
        endpoint = SerialLine(endpoint.path, config.baud, config.parity, config.stop_bits)
        if not 1 <= config.unit <= 247:
            raise InputError("unit: on a serial line it must be from 1 to 247")
        if config.framing == "tcp":
            raise InputError("framing: a serial line carries only RTU frames; remove this key")
    elif config.framing:
        endpoint = endpoint._replace(framing=config.framing)
    try:
        profile = load_profile(profile_name(config))
    except InputError as error:
        raise InputError(f"profile: {error}") from None
    wire = Wire(name, config, endpoint, profile, _setup(site, name, config))
    _check_profile(site, wire)
    return wire


def _setup(site: Site, name: str, config: Device) -> Setup:
    control, setup = site.control, Setup(site.ratings_kw[name], site.watchdog_s, config.invert)
    if config.role == "dump" and site.dump and site.dump.heat_value_per_kwh:
        # Wind that feeds a boiler must be gone first: the battery may be too full to take it.
        return setup._replace(watchdog_s=site.watchdog_s + INVERTER_DELAY_S)
    if config.role != "inverter":
        return setup
    if site.grid:
        # A park's fallback leaves twice the room that the battery gives up, so half of its way is enough.
        slowest_s = max([park.response_s for park in (site.wind, site.pv) if park], default=0.0)
        return setup._replace(watchdog_s=site.watchdog_s + max(INVERTER_DELAY_S, slowest_s / 2))
    band_hz, share, rule = control.droop_deadband_hz, asked_share(site), site.reserve
    return setup._replace(
        watchdog_s=site.watchdog_s + INVERTER_DELAY_S,
        droop=Droop(band_hz, share, band_hz, share, control.droop_response_s),
        is_reserve=rule is not None
        and (rule.battery_counts or rule.largest_charging_inverter or rule.load_loss_share > 0),
    )


def _check_profile(site: Site, wire: Wire) -> None:
    profile, config = wire.profile, wire.config
    if profile.role != config.role:
        raise InputError(f"profile: it describes a {profile.role}, but the device's role is {config.role!r}")
    if config.needs_watchdog and "watchdog_s" not in profile.points:
        raise InputError(
            "accept_no_watchdog: this device has no watchdog, so its last command would outlive us;"
            " set this key to true to accept that"
        )
    if config.role == "inverter" and site.is_forming and "forming" not in profile.points:
        raise InputError(
            "profile: it has no point `forming`, and an inverter counts as forming the grid only while it"
            " says so; add that point, or remove battery.grid_forming"
        )
    spec = next((unit.spec for unit in site.units if unit.name == wire.name), None)
    if config.role == "genset" and spec and "close" not in profile.points and spec.sequenced_by != "genset":
        raise InputError(
            'profile: it has no breaker command; set sequenced_by = "genset" in this unit\'s [gensets] table'
        )
    for key in ("sunspec_base", "sunspec_device"):
        if getattr(config, key) is not None and not profile.is_sunspec:
            raise InputError(f"{key}: the profile has no SunSpec models; remove this key")
    if config.min_kw > (1 + ROUNDING_SHARE) * wire.setup.rated_kw:
        raise InputError(
            f"min_kw: it is above the device's rating of {wire.setup.rated_kw:,.0f} kW; lower it"
        )
    if config.role in ("wind", "dump") and not {"limit_kw", "limit_share", "setpoint_kw"} & {*profile.points}:
        if config.role == "dump" and config.stages != 1:
            raise InputError("stages: this profile can only switch the load on and off; set it to 1")
        if config.role == "wind" and config.min_kw < (1 - ROUNDING_SHARE) * wire.setup.rated_kw:
            raise InputError(
                f"min_kw: this profile can only start and stop the turbine; set it to {wire.setup.rated_kw:g}"
            )
    _check_ranges(wire)


def _check_ranges(wire: Wire) -> None:
    """A point with a scale factor is checked as it is written, since only the device knows the factor."""
    profile, config = wire.profile, wire.config
    most = dict.fromkeys(("power_kw", "setpoint_kw", "limit_kw", "fallback_kw"), wire.setup.rated_kw)
    most |= {"setpoint_share": 1.0, "limit_share": 1.0, "watchdog_s": wire.setup.watchdog_s}
    if phases := [name for name in SETPOINT_PHASES[1:] if name in profile.points]:
        phase_kw = wire.setup.rated_kw / (1 + len(phases))
        most |= dict.fromkeys(("power_kw", "setpoint_kw", *phases), phase_kw)
    for name, value in most.items():
        signed = config.role == "inverter" and name.startswith(("power", "setpoint"))
        for point in profile.points.get(name, []):
            for extreme in (value, -value) if signed else (value,):
                try:
                    if point.scale_factor is None:
                        registers_of(profile, point, extreme, point.scale)
                except ValueError:
                    raise InputError(
                        f"profile: {name} is of type {point.type} and cannot hold {extreme:,.0f};"
                        " check the point's type and scale, and the rating in the site file"
                    ) from None


def _check_addresses(wires: list[Wire]) -> None:
    places: dict[tuple[str, int], list[int | None]] = defaultdict(list)
    for wire in wires:
        places[str(wire.endpoint), wire.config.unit].append(wire.config.sunspec_device)
    lines: dict[str, Endpoint] = {}
    for wire in reversed(wires):
        picks = places[str(wire.endpoint), wire.config.unit]
        if len(picks) > 1 and (None in picks or len(set(picks)) < len(picks)):
            raise InputError(
                f"devices.{wire.name}: another device has the same address and unit; change one,"
                " or give each its own sunspec_device"
            )
        if lines.setdefault(str(wire.endpoint), wire.endpoint) != wire.endpoint:
            keys = "baud, parity and stop_bits" if isinstance(wire.endpoint, SerialLine) else "framing"
            raise InputError(f"devices.{wire.name}: {keys} must be the same along one line")


def _check_simulated(wires: list[Wire]) -> None:
    """A simulator answers on this machine, and has no protection that could fail to trip."""
    for wire in wires:
        host = "" if isinstance(wire.endpoint, SerialLine) else wire.endpoint.host
        if not (host in ("localhost", "::1") or host.startswith("127.") or host.endswith(".invalid")):
            raise InputError(
                "island.protection_studied: inverters give little fault current, so relays and fuses may not"
                f" trip with every genset off, and {wire.name} is not on this machine; once that has been"
                " studied, set this key to true, and until then island.min_online to 1"
            )
