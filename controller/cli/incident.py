"""`bessctl incident`."""

import math
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from controller.cli import operating, options, times
from controller.cli.output import print_json, progress_bar, say
from controller.cli.output_files import check_outputs
from controller.errors import InputError, unwritable
from controller.runtime.history.playback import Playback
from controller.runtime.history.reader import open_history
from controller.serve.incident.evidence import gather
from controller.serve.incident.page import page_of, summary
from controller.wording import iso_time, local_time

DEFAULT_SPAN_S = 3600.0
AROUND_S = 300.0
# The latest cycles may not be in the history yet.
UNWRITTEN_S = 60.0


@click.command("incident")
@operating.site_or_folder
@times.since_option
@times.until_option
@click.option("--at", "when", metavar="TIME", help="The five minutes before and after this time.")
@click.option(
    "-o", "--out", "out_path", type=options.FILE, help="The file to write. Default: incident-DATE-TIME.html."
)
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    since: str | None,
    until: str | None,
    when: str | None,
    out_path: Path | None,
    as_json: bool,
) -> None:
    """Write one HTML file on a span of time: plots, the log, what was believed and what was sent.

    With no span, it is the last hour recorded.

    \b
    Example:
      bessctl incident terceira --since 02:00 --until 02:30 --out trip.html
    """
    if when and (since or until):
        raise InputError("choose --at, or --since and --until")
    if out_path and out_path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out_path}: give a file name that ends in .html")
    with open_history(operating.place_of(site_name, data_dir, settings).folder) as history:
        playback, latest_s = Playback(history), history.latest_s()
        if latest_s is None or (site := playback.last_site()) is None:
            raise InputError("nothing is recorded yet; try again in a few seconds")
        start_s, end_s = _span(since, until, when, site.zone, latest_s)
        path = out_path or Path(f"incident-{datetime.fromtimestamp(start_s, site.zone):%Y%m%d-%H%M%S}.html")
        check_outputs([path])
        with progress_bar("Reading the cycles") as progress:
            found = gather(history, start_s, end_s, progress)
    if not (found.cycles or found.events or found.means.times_s):
        first, last, latest = (local_time(at_s, site.zone) for at_s in (start_s, end_s, latest_s))
        raise InputError(f"nothing is recorded from {first} to {last}; the last record is of {latest}")
    site = found.moments[-1].recording.site if found.moments else site
    _write(path, page_of(site, found))
    lines = list(summary(site, found))
    if as_json:
        span = {"since": iso_time(start_s, site.zone), "until": iso_time(end_s, site.zone)}
        print_json({"file": str(path), **span, "cycles": found.cycles, "summary": lines})
        return
    for line in (*lines, f"Wrote {path}. It opens in any browser, with no network."):
        say(line)


def _write(path: Path, page: str) -> None:
    """Whole or not at all, so that a full disk does not cost an earlier file."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(page, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise unwritable(path, error) from None


def _span(
    since: str | None, until: str | None, when: str | None, zone: ZoneInfo, latest_s: float
) -> tuple[float, float]:
    if when:
        at_s = times.time_of(when, "--at", zone, latest_s)
        start_s, end_s = at_s - AROUND_S, at_s + AROUND_S
    else:
        start_s, end_s = times.span_of(since, until, zone, latest_s)
    # A span may run past the last record, to show that the controller was gone, but not into the future.
    known_s = latest_s if math.isinf(end_s) else max(latest_s, time.time() - UNWRITTEN_S)
    if math.isinf(end_s) or start_s <= known_s < end_s:
        end_s = max(start_s, math.floor(known_s) + 1)
    return end_s - DEFAULT_SPAN_S if math.isinf(start_s) else start_s, end_s
