"""`bessctl backup`."""

import sys
from pathlib import Path

import click

from controller.backup.making import back_up
from controller.cli import options
from controller.cli.output import print_json, say, warn
from controller.errors import InputError
from controller.runtime.data_dir import default_data_dir
from controller.site.reader import load_site, site_path
from controller.wording import counted


@click.command("backup")
@options.site_argument
@click.argument("target", metavar="FILE", type=options.FILE)
@options.data_dir_option
@click.option("--with-secrets", is_flag=True, help="Include the page's token and the call-out URLs.")
@options.json_option
def command(site_name: str, target: Path, data_dir: Path | None, with_secrets: bool, as_json: bool) -> None:
    """Save the site file, the files that it names and the data folder in one ZIP file.

    The controller may go on running. The exit status is 1 if something had to be left out.

    \b
    Example:
      bessctl backup /etc/bessctl/site.toml /media/stick/site-2024-03-01.zip
    """
    site = load_site(site_name)
    if target.exists():
        raise InputError(f"{target}: it is there already, and a backup replaces nothing; choose another name")
    data_dir = data_dir or default_data_dir(site.name)
    manifest, failures = back_up(site, site_path(site_name), data_dir, target, with_secrets)
    for failure in failures:
        warn(failure)
    if as_json:
        print_json(
            {"file": str(target), "files": manifest.files, "notes": manifest.notes, "whole": not failures}
        )
    else:
        size = f"{counted(len(manifest.files), 'file')}, {target.stat().st_size / 1e3:,.0f} kB"
        say(f"{target} holds {site.name}{', in part' if failures else ''}: {size}. Keep it off this box.")
        for note in manifest.notes:
            if note not in failures:
                say(f"  {note}")
    sys.exit(1 if failures else 0)
