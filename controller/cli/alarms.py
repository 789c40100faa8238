"""`bessctl alarms`."""

from pathlib import Path

import click

from controller.cli import operating, options, times
from controller.cli.status_text import show_outcome
from controller.runtime.local_socket.client import acknowledge_alarm, shelve_alarm


@click.command("alarms")
@operating.site_or_folder
@click.option("--ack", "--acknowledge", "seen", metavar="NUMBER|all", help="Acknowledge this alarm, or all.")
@click.option("--shelve", type=int, metavar="NUMBER", help="Silence this alarm for a time.")
@click.option("--for", "length", default="1h", show_default=True, help="How long to shelve it, up to 7d.")
@click.option("--unshelve", type=int, metavar="NUMBER", help="Take this alarm off the shelf.")
@operating.by_option
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    seen: str | None,
    shelve: int | None,
    length: str,
    unshelve: int | None,
    by: str | None,
    as_json: bool,
) -> None:
    """List the alarms with what to do about each; acknowledge or shelve them.

    \b
    Examples:
      bessctl alarms terceira --ack 3
      bessctl alarms terceira --shelve 4 --for 8h
    """
    place = operating.place_of(site_name, data_dir, settings)
    for_s, done = times.seconds_of(length, "--for"), []
    if seen is not None:
        done.append(
            acknowledge_alarm(operating.live_folder(place), operating.number_or_all(seen, "--ack"), by)
        )
    if shelve is not None:
        done.append(shelve_alarm(operating.live_folder(place), shelve, for_s, by))
    if unshelve is not None:
        done.append(shelve_alarm(operating.live_folder(place), unshelve, 0, by))
    show_outcome(place.folder, done, "alarms", as_json)
