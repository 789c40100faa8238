"""`bessctl run`."""

import asyncio
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output_files import check_outputs, files_of
from controller.runtime.data_dir import claimed, default_data_dir
from controller.runtime.log import standard_output
from controller.runtime.plant_claim import sole_command
from controller.runtime.service import serve
from controller.serve.scada import scada_server
from controller.site.wiring import wiring


@click.command("run")
@options.site_argument
@click.option("--shadow", is_flag=True, help="Decide and log, but write nothing to any device.")
@click.option("--json", "as_json", is_flag=True, help="Log one JSON object on each line.")
@options.trace_option
@options.strategy_option
@options.set_option
@options.data_dir_option
def command(
    site_name: str,
    shadow: bool,
    as_json: bool,
    trace_path: Path | None,
    strategy: str | None,
    settings: tuple[str, ...],
    data_dir: Path | None,
) -> None:
    """Control the site until SIGTERM or Ctrl-C.

    \b
    Example, with `bessctl sim-hw terceira` in another terminal:
      bessctl run terceira
    """
    site = options.open_site(site_name, settings, strategy)
    check_outputs([trace_path], *files_of(site_name, site))
    wires, upward = wiring(site, site_name), scada_server if site.scada else None
    with (
        claimed(data_dir or default_data_dir(site.name)) as folder,
        sole_command([] if shadow else wires),
        standard_output(site.zone, as_json) as log,
    ):
        asyncio.run(serve(site, wires, folder, shadow, log, trace_path, upward))
