"""`bessctl web`."""

from pathlib import Path

import click

from controller.cli.operating import place_of, site_or_folder
from controller.cli.output import warn
from controller.errors import InputError
from controller.runtime.local_socket.client import fetch_status
from controller.site.servers import Web


@click.command("web")
@site_or_folder
@click.option(
    "--port", type=click.IntRange(0, 65535), help="Use this port, not web.port; 0 picks a free one."
)
def command(
    site_name: str | None, port: int | None, settings: tuple[str, ...], data_dir: Path | None
) -> None:
    """Serve the page, /metrics and /health, in a process apart from the controller.

    Give SITE, --data-dir or both. It is read-only unless the site file sets web.token_file.

    \b
    Example, with `bessctl run terceira` in another terminal:
      bessctl web terceira
    """
    from controller.serve import web

    folder, site = place_of(site_name, data_dir, settings)
    config = site.web if site else Web()
    app = web.application(folder, config)
    listener = web.listen(config.host, config.port if port is None else port)
    rights = "taking orders with the token" if config.token_file else "read-only"
    click.echo(f"The page is at {web.address_of(listener)} ({rights})")
    try:
        fetch_status(folder)
    except InputError as error:
        warn(f"{error}. The page says so until one answers.")
    web.serve(app, listener)
