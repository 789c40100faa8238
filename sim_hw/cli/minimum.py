"""`bessctl minimum`."""

from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import warn
from controller.cli.output_files import check_outputs, files_of
from controller.errors import InputError
from controller.series.inputs import load_inputs
from sim_hw.cli import study
from sim_hw.studies.minimum import (
    backup_size,
    diesel_off_size,
    fleet_ramp_kw_per_min,
    ramp_events,
    smoothing_size,
)
from sim_hw.studies.reports.minimum import minimum_findings


@click.command("minimum")
@options.site_argument
@options.series_option
@click.option(
    "--ramp",
    "ramp_kw_per_min",
    type=options.Number(0, min_open=True),
    metavar="KW_PER_MIN",
    help="How fast the gensets may move together. Default: as the fewest that may be online.",
)
@click.option(
    "--handle",
    "handled_percent",
    type=options.Number(1, 100),
    default=90,
    metavar="PERCENT",
    help="The share of faster ramps to smooth. Default: 90.",
)
@study.common_options
def command(
    site_name: str,
    series_path: Path | None,
    ramp_kw_per_min: float | None,
    handled_percent: float,
    settings: tuple[str, ...],
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Find the smallest battery for backup reserve, for ramp smoothing, and to stop every genset.

    \b
    Example:
      bessctl minimum four-diesel --series minutes.csv
    """
    site = options.open_site(site_name, settings)
    study.require_island(site, "minimum")
    battery = study.battery_of(site)
    check_outputs([report_path], *files_of(site_name, site), series_path)
    ramp_kw_per_min = ramp_kw_per_min or fleet_ramp_kw_per_min(site)
    series, smoothed, diesel_off, caveats = None, None, None, []
    if series_path or site.series.file:
        site, series = load_inputs(site, series_path, None, warn)
        if series.demand_kw.max() <= 0:
            raise InputError(
                f"{site.name}: the series has no load for gensets to carry; give one with load_kw"
            )
    backup = backup_size(site, battery, series)
    if site.may_stop_all and series is None:
        caveats.append("There is no series, so running with every genset off is not sized; pass --series.")
    elif site.may_stop_all and series is not None:
        diesel_off = diesel_off_size(site, battery, series)
    if ramp_kw_per_min is None:
        caveats.append("The gensets have no ramp limit, so smoothing is not sized; pass --ramp to give one.")
    elif series is None:
        caveats.append("There is no series, so smoothing is not sized; pass --series.")
    else:
        events = ramp_events(site, series, ramp_kw_per_min)
        smoothing = smoothing_size(site, battery, events, ramp_kw_per_min, handled_percent / 100)
        smoothed = events, smoothing
    result = {"backup": backup._asdict(), "smoothing": smoothed[1]._asdict() if smoothed else None}
    result["diesel_off"] = diesel_off._asdict() if diesel_off else None
    study.present(
        result, minimum_findings(site, series, backup, smoothed, diesel_off, caveats), as_json, report_path
    )
