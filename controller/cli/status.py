"""`bessctl status`."""

import time
from contextlib import suppress
from pathlib import Path

import click

from controller.cli import operating, options
from controller.cli.output import print_json
from controller.cli.status_text import say_if_stalled, show_status
from controller.errors import InputError
from controller.runtime.status.last import last_status

WATCH_EVERY_S = 1.0


@click.command("status")
@operating.site_or_folder
@click.option("--watch", is_flag=True, help="Redraw every second, until Ctrl-C.")
@options.json_option
def command(
    site_name: str | None, data_dir: Path | None, settings: tuple[str, ...], watch: bool, as_json: bool
) -> None:
    """Show what the site is doing now, or was doing when the controller stopped.

    \b
    Example:
      bessctl status terceira --watch
    """
    if watch and as_json:
        raise InputError("--json prints one object; leave out --watch")
    folder = operating.place_of(site_name, data_dir, settings).folder
    if as_json:
        print_json(last_status(folder))
        return
    with suppress(KeyboardInterrupt):
        while True:
            status = last_status(folder)
            if watch:
                click.clear()
            say_if_stalled(folder, status)
            show_status(status)
            if not watch:
                return
            time.sleep(WATCH_EVERY_S)
