"""`bessctl probe`."""

import asyncio
import sys
from pathlib import Path
from typing import Any

import click

from controller.cli import options
from controller.cli.output import print_json, print_table, say
from controller.cli.probing import Finding, probe_address, probe_site
from controller.errors import InputError
from controller.site.wiring import load_profile, wiring
from controller.wording import plain
from drivers.link import Endpoint, SerialLine, parse_address

_FOR_AN_ADDRESS = ("unit", "profile_name", "sunspec_base", "baud", "parity", "stop_bits", "timeout_s")


@click.command("probe")
@click.argument("target", metavar="SITE|HOST:PORT|SERIAL_PORT")
@click.option("--unit", type=click.IntRange(0, 255), default=1, show_default=True, help="The Modbus unit id.")
@click.option(
    "--profile", "profile_name", metavar="NAME|FILE", help="Decode with this profile. SunSpec needs none."
)
@click.option(
    "--sunspec-base", type=click.IntRange(0, 65000), help="Where the SunSpec marker is, if unusual."
)
@click.option("--baud", type=click.IntRange(300, 4_000_000), default=9600, show_default=True)
@click.option("--parity", type=click.Choice(["N", "E", "O"]), default="N", show_default=True)
@click.option("--stop-bits", type=click.IntRange(1, 2), default=1, show_default=True)
@click.option(
    "--timeout",
    "timeout_s",
    type=options.Number(0.01, 30),
    default=2.0,
    show_default=True,
    metavar="SECONDS",
    help="For each request.",
)
@options.set_option
@options.json_option
def command(target: str, settings: tuple[str, ...], as_json: bool, **device: Any) -> None:
    """Identify one device, or all of a site's, and show what they read. It never writes.

    The status is 1 if a device does not answer, or if one of a site's cannot do its job.

    \b
    Examples, with `bessctl sim-hw terceira` in another terminal:
      bessctl probe terceira
      bessctl probe 127.0.0.1:15101
      bessctl probe 127.0.0.1:15121 --profile generic-genset
    """
    if _is_a_site(target):
        problems = _show_site(target, settings, as_json)
    elif settings:
        raise InputError("--set changes a site file; for an address, use --unit, --profile and the like")
    else:
        problems = _show_device(target, device, as_json)
    for problem in problems:
        click.echo(f"error: {plain(problem)}", err=True)
    if problems:
        sys.exit(1)


def _is_a_site(target: str) -> bool:
    if target.endswith(".toml") or Path(target).is_file():
        return True
    if target.replace(".", "").isdecimal():
        raise InputError(f"{target}: the port is missing; write it as {target}:502")
    return ":" not in target and not target.startswith("/")


def _endpoint(address: str, device: dict[str, Any]) -> Endpoint:
    try:
        endpoint = parse_address(address)
    except ValueError as error:
        raise InputError(str(error)) from None
    if not isinstance(endpoint, SerialLine):
        return endpoint
    if not 1 <= device["unit"] <= 247:
        raise InputError("--unit: on a serial line it must be from 1 to 247")
    return SerialLine(endpoint.path, device["baud"], device["parity"], device["stop_bits"])


def _show_device(address: str, device: dict[str, Any], as_json: bool) -> list[str]:
    endpoint, name = _endpoint(address, device), device["profile_name"]
    profile = (name, load_profile(name)) if name else None
    finding = asyncio.run(
        probe_address(endpoint, device["unit"], profile, device["sunspec_base"], device["timeout_s"])
    )
    if as_json:
        print_json(finding.as_json())
    elif not finding.error:
        say(f"{endpoint}, unit {finding.unit}: {finding.title or 'gives no name'}")
        if finding.models:
            click.echo(f"SunSpec models: {', '.join(map(str, finding.models))}")
        click.echo(f"Profile: {finding.profile or 'none fits these models'}")
        rows = [[point, _shown(value)] for point, value in finding.points.items()]
        print_table(["point", "value"], rows, text_columns=2)
        for problem in finding.problems:
            click.echo(f"Note: it {problem}.")
    return [finding.error] if finding.error else []


def _show_site(site_name: str, settings: tuple[str, ...], as_json: bool) -> list[str]:
    context = click.get_current_context()
    for option in context.command.params:
        given = context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if given and option.name in _FOR_AN_ADDRESS:
            raise InputError(
                f"{option.opts[0]} is for an address; for a site, use --set devices.NAME.KEY=VALUE"
            )
    findings = asyncio.run(probe_site(wiring(options.open_site(site_name, settings), site_name)))
    if as_json:
        print_json({"devices": {name: finding.as_json() for name, finding in findings.items()}})
    else:
        headers = ["device", "address", "identity", "state", "kW", "Hz", "charge"]
        print_table(headers, [_row(name, finding) for name, finding in findings.items()], text_columns=4)
    return [
        f"{name}: {problem}"
        for name, finding in findings.items()
        for problem in ([finding.error] if finding.error else finding.problems)
    ]


def _row(name: str, finding: Finding) -> list[str]:
    points = finding.points
    figures = [
        "–" if points.get(point) is None else format(points[point], form)
        for point, form in (("power_kw", ",.1f"), ("frequency_hz", ".2f"), ("soc", ".1%"))
    ]
    state = "not read" if finding.error else str(finding.state or "")
    return [name, f"{finding.address} unit {finding.unit}", finding.title, state, *figures]


def _shown(value: float | bool | str | None) -> str:
    if value is None:
        return "not implemented"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:,.10g}"
