"""`bessctl restore`."""

from pathlib import Path

import click

from controller.backup.restoring import manifest_of, restore
from controller.cli import options
from controller.cli.output import print_json, say
from controller.runtime.data_dir import default_data_dir


@click.command("restore")
@click.argument("backup", metavar="FILE", type=options.FILE)
@click.argument("site_path", metavar="SITE", type=options.FILE)
@options.data_dir_option
@click.option("--replace", is_flag=True, help="Set aside the files that are in the way.")
@options.json_option
def command(backup: Path, site_path: Path, data_dir: Path | None, replace: bool, as_json: bool) -> None:
    """Put a backup back: the site file at the path SITE, its files beside it, and the data folder.

    Stop the controller first. Nothing is deleted.

    \b
    Example:
      bessctl restore /media/stick/site-2024-03-01.zip /etc/bessctl/site.toml --replace
    """
    manifest = manifest_of(backup)
    data_dir = data_dir or default_data_dir(manifest.site)
    set_aside = restore(backup, site_path, data_dir, replace)
    if as_json:
        facts = {"site": manifest.site, "made": manifest.made, "data_dir": str(data_dir)}
        print_json(
            facts | {"files": manifest.files, "set_aside": list(map(str, set_aside)), "notes": manifest.notes}
        )
        return
    say(f"Restored {manifest.site} as of {manifest.made}, to {site_path} and {data_dir}.")
    for note in [*manifest.notes, *(f"what was replaced is in {folder}" for folder in set_aside)]:
        say(f"  {note}")
    say("The orders are those of that time. Isolate any machine that has been taken out of service since,")
    say("before you start the controller, and then give its order again.")
