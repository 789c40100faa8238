"""`bessctl check`."""

import math
from pathlib import Path

import click

from controller.cli import options
from controller.cli.check_box import box_warnings, secrets_of
from controller.cli.output import print_json, warn
from controller.control.trust.droop import WEAK_REACH
from controller.runtime.operator.shortfalls import lack_of_prices
from controller.site import droop
from controller.site.gensets import FuelCurve
from controller.site.model import Site
from controller.site.reader import site_path
from controller.site.wiring import Wire, wiring
from controller.wording import counted
from drivers.roles import UNWATCHED_ROLES

NARROWEST_BAND_HZ = 0.017
POOR_FIT_SHARE = 0.03


@click.command("check")
@options.site_argument
@options.set_option
@options.json_option
def command(site_name: str, settings: tuple[str, ...], as_json: bool) -> None:
    """Validate a site file, and the files, folders and addresses that it names. It touches no device.

    \b
    Example:
      bessctl check /etc/bessctl/site.toml
    """
    site = options.open_site(site_name, settings)
    wires = wiring(site, site_name) if site.devices else []
    warnings = _warnings(wires) + _droop_warnings(site) + _fit_warnings(site) + _strategy_warnings(site)
    warnings += box_warnings(site, wires, site_name)
    for warning in warnings:
        warn(warning)
    strategy, gensets = site.control.strategy, len(site.units)
    if as_json:
        facts: dict[str, object] = {
            "name": site.name,
            "kind": site.kind,
            "strategy": strategy,
            "gensets": gensets,
        }
        facts |= {key.partition(".")[2]: path and str(path) for key, path in secrets_of(site).items()}
        misses = {kind: round(abs(curve.worst_miss[1]), 4) for kind, curve in _fuel_tables(site).items()}
        print_json({"valid": True, **facts, "devices": len(wires), "warnings": warnings, "fuel_fit": misses})
        return
    battery = f"a {site.battery.power_kw:,.0f} kW battery" if site.battery else "no battery"
    devices = counted(len(wires), "device") if wires else "no devices, so it can be simulated but not run"
    click.echo(f"{site_name} is valid: {site.kind} site, strategy {strategy}")
    click.echo(f"It has {battery}, {counted(gensets, 'genset')} and {devices}.")
    for kind, curve in _fuel_tables(site).items():
        power_kw, miss = curve.worst_miss
        click.echo(
            f"Fuel of {kind}: {curve.a:.3g} {curve.b:+.4g} P {curve.c:+.3g} P² L/h at P kW fits its table"
            f" within {abs(miss):.1%}, and worst at {power_kw:g} kW."
        )
    if site_path(site_name) != Path(site_name):
        click.echo(f"To start from this example: bessctl init {site_name} site.toml")


def _fuel_tables(site: Site) -> dict[str, FuelCurve]:
    curves = {kind: spec.litres_per_h_at_kw for kind, spec in site.gensets.items()}
    return {kind: curve for kind, curve in curves.items() if curve and curve.table}


def _fit_warnings(site: Site) -> list[str]:
    warnings = []
    for kind, curve in _fuel_tables(site).items():
        key, spec, (power_kw, miss) = (
            f"gensets.{kind}.litres_per_h_at_kw",
            site.gensets[kind],
            curve.worst_miss,
        )
        low_kw, high_kw = min(curve.table)[0], max(curve.table)[0]
        if abs(miss) > POOR_FIT_SHARE:
            warnings.append(f"{key}: no smooth curve fits; it is {abs(miss):.0%} off at {power_kw:g} kW")
        if max(low_kw - spec.min_kw, abs(spec.max_kw - high_kw)) > spec.max_kw / 4:
            warnings.append(
                f"{key}: the table runs from {low_kw:g} to {high_kw:g} kW, and the genset from"
                f" {spec.min_kw:g} to {spec.max_kw:g}; give kW, not per cent of the rating"
            )
    return warnings


def _strategy_warnings(site: Site) -> list[str]:
    warnings = []
    if site.devices and (lack := lack_of_prices(site, site.control.strategy)):
        warnings.append(f"feeds.prices: under `run`, {lack}; name a folder of price files here")
    if site.units and site.may_stop_all and site.battery and site.battery.modules == 1:
        warnings.append(
            "battery.modules: the last genset never stops, as the modules less one must carry the load"
        )
    return warnings


def _droop_warnings(site: Site) -> list[str]:
    if site.battery is None or site.reserve is None:
        return []
    share, steady, control = droop.asked_share(site), droop.steady_share(site), site.control
    if share < steady:
        return [
            f"control.droop_share: a droop of {100 * share:g} % is too stiff if the inverters"
            " measure frequency"
            f" {control.frequency_delay_s:g} s late, and may swing with the fewest gensets online;"
            f" set it to {math.ceil(1000 * steady) / 1000:g} or more, raise island.min_online,"
            " or give the inverters' real delay as control.frequency_delay_s"
        ]
    if control.droop_deadband_hz < NARROWEST_BAND_HZ:
        return [f"control.droop_deadband_hz: a standard inverter refuses less than {NARROWEST_BAND_HZ} Hz"]
    if site.reserve.battery_counts and site.asked_reach < WEAK_REACH:
        return [
            f"control.droop_share: this droop makes only {site.asked_reach:.0%} of the battery's"
            " rating reserve"
        ]
    return []


def _warnings(wires: list[Wire]) -> list[str]:
    """What the site gives up by its choice of devices."""
    unwatched = [
        w for w in wires if w.config.role not in UNWATCHED_ROLES and "watchdog_s" not in w.profile.points
    ]
    islanded = [w for w in wires if w.setup.droop is not None]
    consequences = {
        "no watchdog, so the last command stands if the controller dies": unwatched,
        "allowed to lack a watchdog, in which case the last command stands if the controller dies": [
            wire for wire in wires if wire.config.accept_no_watchdog and "watchdog_s" in wire.profile.points
        ],
        "no droop that the controller can arm, so not counted as reserve": [
            wire for wire in islanded if not {"droop_enabled", "forming"} & set(wire.profile.points)
        ],
        "no fallback power to set, so the island loses its discharge if the controller dies": [
            wire
            for wire in islanded
            if "watchdog_s" in wire.profile.points
            and not {"fallback_kw", "fallback_share"} & set(wire.profile.points)
        ],
        "left to share load, since a genset has neither a set-point nor a breaker status": [
            wire for wire in wires if wire.setup.shares_load and "setpoint_kw" in wire.profile.points
        ],
    }
    return [
        f"{', '.join(wire.name for wire in group)}: {text}" for text, group in consequences.items() if group
    ]
