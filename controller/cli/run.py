"""`bessctl run`."""

import asyncio
from pathlib import Path

import click

from controller.cli import options
from controller.runtime.data_dir import claimed, default_data_dir
from controller.runtime.log import log_line
from controller.runtime.service import serve
from controller.site.wiring import wiring


@click.command("run")
@options.site_argument
@click.option("--shadow", is_flag=True, help="Decide and log, but write nothing to any device.")
@options.strategy_option
@options.set_option
@options.data_dir_option
def command(
    site_name: str, shadow: bool, strategy: str | None, settings: tuple[str, ...], data_dir: Path | None
) -> None:
    """Control the site until SIGTERM or Ctrl-C.

    \b
    Example, with `bessctl sim-hw terceira` in another terminal:
      bessctl run terceira
    """
    site = options.open_site(site_name, settings, strategy)
    wires = wiring(site, site_name)
    with claimed(data_dir or default_data_dir(site.name)) as folder:
        asyncio.run(serve(site, wires, folder, shadow, lambda event: click.echo(log_line(event, site.zone))))
