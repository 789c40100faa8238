"""`bessctl check`."""

import click

from controller.cli import options
from controller.cli.output import print_json
from controller.errors import InputError
from controller.site.wiring import wiring


@click.command("check")
@options.site_argument
@options.set_option
@options.json_option
def command(site_name: str, settings: tuple[str, ...], as_json: bool) -> None:
    """Validate a site file and its device profiles. It touches no device.

    \b
    Example:
      bessctl check /etc/bessctl/site.toml
    """
    site = options.open_site(site_name, settings)
    wires = wiring(site, site_name) if site.devices else []
    for key, path in (("series.file", site.series.file), ("series.prices", site.series.prices)):
        if path is not None and not path.exists():
            raise InputError(f"{site_name}: {key}: {path} does not exist; correct the path or remove the key")
    strategy, gensets = site.control.strategy, len(site.units)
    if as_json:
        facts = {"name": site.name, "kind": site.kind, "strategy": strategy, "gensets": gensets}
        print_json({"valid": True, **facts, "devices": len(wires)})
        return
    battery = f"a {site.battery.power_kw:,.0f} kW battery" if site.battery else "no battery"
    devices = f"{len(wires)} devices" if wires else "no devices, so it can be simulated but not run"
    click.echo(f"{site_name} is valid: {site.kind} site, strategy {strategy}")
    click.echo(f"It has {battery}, {gensets} gensets and {devices}.")
