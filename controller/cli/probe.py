"""`bessctl probe`."""

import asyncio
import sys
from pathlib import Path
from typing import Any

import click

from controller.cli import options
from controller.cli.output import print_json, print_table, say
from controller.cli.output_files import check_outputs
from controller.cli.probing.advice import as_toml
from controller.cli.probing.finding import Finding
from controller.cli.probing.image_file import is_an_image, probe_image, save_image
from controller.cli.probing.reading import Target
from controller.cli.probing.search import probe_address
from controller.cli.probing.site import probe_site
from controller.errors import InputError
from controller.site.wiring import load_profile, wiring
from controller.wording import plain
from drivers.link import Endpoint, SerialLine, parse_address

_FOR_A_LINK = ("unit", "framing", "baud", "parity", "stop_bits", "timeout_s", "save_path")
_FOR_A_DEVICE = ("profile_name", "sunspec_base", "sunspec_device")


@click.command("probe")
@click.argument("target", metavar="SITE|HOST:PORT|SERIAL_PORT|IMAGE")
@click.option("--unit", type=click.IntRange(0, 255), default=1, show_default=True, help="The Modbus unit id.")
@click.option(
    "--profile", "profile_name", metavar="NAME|FILE", help="Decode with this profile. SunSpec needs none."
)
@click.option(
    "--sunspec-base", type=click.IntRange(0, 65000), help="Where the SunSpec marker is, if unusual."
)
@click.option(
    "--sunspec-device",
    type=click.IntRange(1, 200),
    help="Which device to read, in a unit that holds several.",
)
@click.option(
    "--framing",
    type=click.Choice(["tcp", "rtu"]),
    help="At a HOST:PORT, rtu is for a transparent converter that passes RTU frames. [default: tcp]",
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
@click.option(
    "--save",
    "save_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the device's registers to this JSON file, with serial numbers blanked.",
)
@options.set_option
@options.json_option
def command(target: str, settings: tuple[str, ...], as_json: bool, **device: Any) -> None:
    """Identify one device, or all of a site's, and show what they read. It never writes.

    When nothing answers, it tries the other framings, serial settings and SunSpec bases.
    The status is 1 if a device does not answer, or if one of a site's cannot do its job.

    \b
    Examples, with `bessctl sim-hw terceira` in another terminal:
      bessctl probe terceira
      bessctl probe 127.0.0.1:15101
      bessctl probe 127.0.0.1:15121 --profile generic-genset
      bessctl probe 127.0.0.1:15101 --save inverter.json
      bessctl probe inverter.json
    """
    is_image = is_an_image(Path(target))
    if not is_image and _is_a_site(target):
        problems = _show_site(target, settings, as_json)
    elif settings:
        raise InputError("--set changes a site file; for an address, use --unit, --profile and the like")
    else:
        finding = _read_image(Path(target), device) if is_image else _read_address(target, device)
        _show_device(finding, as_json)
        problems = [finding.error] if finding.error else []
    for problem in problems:
        click.echo(f"error: {plain(problem)}", err=True)
    if problems:
        sys.exit(1)


def _is_a_site(target: str) -> bool:
    if target.lower().endswith(".toml") or Path(target).is_file():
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
        return endpoint._replace(framing=device["framing"] or "tcp")
    if device["framing"] == "tcp":
        raise InputError("--framing: a serial line carries only RTU frames")
    if not 1 <= device["unit"] <= 247:
        raise InputError("--unit: on a serial line it must be from 1 to 247")
    return SerialLine(endpoint.path, device["baud"], device["parity"], device["stop_bits"])


def _refuse_options(names: tuple[str, ...], way_out: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        given = context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if given and option.name in names:
            raise InputError(f"{option.opts[0]} is for an address; {way_out}")


def _read_image(path: Path, device: dict[str, Any]) -> Finding:
    _refuse_options(_FOR_A_LINK, "leave it out for a register image")
    return asyncio.run(probe_image(path, *(device[name] for name in _FOR_A_DEVICE)))


def _read_address(address: str, device: dict[str, Any]) -> Finding:
    name, base, picked = (device[name] for name in _FOR_A_DEVICE)
    endpoint, profile = _endpoint(address, device), load_profile(name) if name else None
    target, path = (
        Target(endpoint, device["unit"], device["timeout_s"], name, profile, base, picked),
        device["save_path"],
    )
    if picked and not target.is_sunspec:
        raise InputError("--sunspec-device: the profile has no SunSpec models; leave this out")
    check_outputs([path], Path(name) if name else None)
    made = asyncio.run(probe_address(target, wants_image=path is not None))
    if made.image is not None:
        save_image(path, made.image, made.target)
        click.echo(
            plain(f"Saved {len(made.image):,} registers to {path}, with serial numbers blanked."), err=True
        )
    return made.finding


def _show_device(finding: Finding, as_json: bool) -> None:
    if as_json:
        print_json(finding.as_json())
    elif not finding.error:
        say(f"{finding.address}, unit {finding.unit}: {finding.title or 'gives no name'}")
        if finding.models:
            click.echo(f"SunSpec models: {', '.join(map(str, finding.models))}")
        _show_members(finding, "The unit")
        click.echo(f"Profile: {finding.profile or 'none fits these models'}")
        rows = [[point, _shown(value)] for point, value in finding.points.items()]
        print_table(["point", "value"], rows, text_columns=2)
        for remark in (*finding.problems, *finding.notes):
            click.echo(f"Note: it {remark}.")
        if finding.site_keys:
            click.echo(f"Note: it answers only with {as_toml(finding.site_keys)}; put that in the site file.")


def _show_members(finding: Finding, whose: str) -> None:
    if finding.sunspec_devices:
        say(f"{whose} holds {len(finding.sunspec_devices)} devices:")
    for member in finding.sunspec_devices:
        power = f", {_shown(member.power_kw)} kW" if member.power_kw is not None else ""
        about = f"{member.name or 'gives no name'} (models {', '.join(map(str, member.models))}){power}"
        say(f"  {member.number}: {about}{', read here' if member.is_read else ''}")


def _show_site(site_name: str, settings: tuple[str, ...], as_json: bool) -> list[str]:
    _refuse_options(("save_path",), "save each device from its own")
    _refuse_options((*_FOR_A_LINK, *_FOR_A_DEVICE), "for a site, use --set devices.NAME.KEY=VALUE")
    findings = asyncio.run(probe_site(wiring(options.open_site(site_name, settings), site_name)))
    if as_json:
        print_json({"devices": {name: finding.as_json() for name, finding in findings.items()}})
    else:
        headers = ["device", "address", "identity", "state", "kW", "Hz", "charge"]
        print_table(headers, [_row(name, finding) for name, finding in findings.items()], text_columns=4)
        for name, finding in findings.items():
            _show_members(finding, f"The unit of {name}")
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
