"""`bessctl logs`."""

import time
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from controller.cli import operating, options, times
from controller.cli.output import print_json, warn
from controller.cli.spreadsheet import write_csv
from controller.errors import InputError
from controller.runtime.events import ALARMS, EVENTS, Severity
from controller.runtime.history.playback import Playback
from controller.runtime.history.reader import open_history
from controller.runtime.log import log_line, log_record
from controller.site.spelling import suggestion

LINES = 200
FOLLOW_EVERY_S = 1.0
CSV_COLUMNS = ("time", "severity", "code", "subject", "text")


@click.command("logs")
@operating.site_or_folder
@times.since_option
@times.until_option
@click.option("--device", metavar="NAME", help="Only this device or genset.")
@click.option(
    "--severity",
    type=click.Choice(["info", "warn", "alarm"], case_sensitive=False),
    default="info",
    help="This and worse.",
)
@click.option("--code", metavar="CODE", help="Only this code, or this family, such as genset.")
@click.option(
    "-n", "--lines", type=click.IntRange(1, 10**9), help=f"Only the last so many. With no span: {LINES}."
)
@click.option("-f", "--follow", is_flag=True, help="Keep printing new lines, until Ctrl-C.")
@click.option("--csv", "csv_path", type=options.FILE, help="Write a CSV file, or - for standard output.")
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    since: str | None,
    until: str | None,
    device: str | None,
    severity: str,
    code: str | None,
    lines: int | None,
    follow: bool,
    csv_path: Path | None,
    as_json: bool,
) -> None:
    """Show what happened and why, in the site's time.

    \b
    Example:
      bessctl logs terceira --since 02:00 --until 04:00 --device G1
    """
    if follow + as_json + (csv_path is not None) > 1:
        raise InputError("choose one of --follow, --json and --csv")
    codes = sorted({part for known in (*ALARMS, *EVENTS) for part in (known, known.partition(".")[0])})
    if code is not None and code not in codes:
        raise InputError(f"--code {code}: no such code{suggestion(code, codes)}")
    device = device and device.encode(errors="backslashreplace").decode()
    place, least = operating.place_of(site_name, data_dir, settings), Severity(severity.upper())
    limit = lines or (None if since or until or csv_path else LINES)
    with open_history(place.folder) as history:
        site = Playback(history).last_site() or place.site
        zone = site.zone if site else ZoneInfo("UTC")
        span = times.span_of(since, until, zone, history.latest_s() or time.time())
        events = history.events(*span, device, least, code, limit=limit)
    if device and site and not events and device not in site.devices:
        raise InputError(f"--device {device}: no such device{suggestion(device, site.devices)}")
    if lines is None and len(events) == limit:
        warn(f"these are the last {limit}; --since or --lines shows more")
    if as_json:
        print_json({"events": [log_record(event, zone) for event in events.values()]})
    elif csv_path:
        records = (log_record(event, zone) for event in events.values())
        write_csv(csv_path, [CSV_COLUMNS, *([row[name] for name in CSV_COLUMNS] for row in records)])
    else:
        if not events and not follow:
            click.echo("No events match.", err=True)
        last_id = 0
        with suppress(KeyboardInterrupt):
            while True:
                for event in events.values():
                    click.echo(log_line(event, zone, dated=True))
                if not follow:
                    return
                last_id = max(events, default=last_id)
                time.sleep(FOLLOW_EVERY_S)
                with open_history(place.folder) as history:
                    events = history.events(*span, device, least, code, after_id=last_id)
