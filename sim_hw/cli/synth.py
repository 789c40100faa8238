"""`bessctl synth`."""

import math
from datetime import datetime
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import progress_bar, warn
from controller.cli.output_files import check_outputs, files_of
from controller.control.battery.cycle_budget import YEAR_S
from controller.errors import InputError
from controller.series.inputs import load_inputs
from sim_hw.cli import study
from sim_hw.studies.backtest import MOST_STEPS
from sim_hw.studies.reports.synth import synth_findings
from sim_hw.studies.synth import likeness, synthesise, write_series


@click.command("synth")
@options.site_argument
@options.series_option
@options.prices_option
@click.option(
    "--output", "-o", "output_path", type=options.FILE, required=True, help="The CSV file to write."
)
@click.option(
    "--years", type=options.Number(0.003, 100), default=1, metavar="N", help="Of 365 days each. Default: 1."
)
@click.option(
    "--start",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="Default: 1 January of the year after the record.",
)
@click.option(
    "--step", "step_s", type=click.IntRange(1, 3600), default=60, metavar="SECONDS", help="Default: 60."
)
@click.option(
    "--gusts",
    "gust_percent",
    type=options.Number(0, 50),
    default=10,
    metavar="PERCENT",
    help="The wind's standard deviation from step to step, at half load. Default: 10.",
)
@study.seed_option
@study.common_options
def command(
    site_name: str,
    series_path: Path | None,
    prices_path: Path | None,
    output_path: Path,
    years: float,
    start: datetime | None,
    step_s: int,
    gust_percent: float,
    seed: int,
    settings: tuple[str, ...],
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Make up years by the minute from a shorter or coarser record.

    \b
    Example:
      bessctl synth four-diesel --series record.csv --years 3 --output minutes.csv
    """
    hours = round(years * YEAR_S / 3600)
    if 3600 % step_s:
        raise InputError(f"--step {step_s}: it must divide an hour; use 60, 600 or the like")
    if hours * 3600 / step_s > MOST_STEPS:
        raise InputError(f"that makes more than {MOST_STEPS:,} rows; use fewer --years or a longer --step")
    if start and not 1971 <= start.year <= 2100:
        raise InputError(f"--start {start.date()}: choose a year from 1971 to 2100")
    site = options.open_site(site_name, settings)
    check_outputs([output_path, report_path], *files_of(site_name, site), series_path, prices_path)
    site, record = load_inputs(site, series_path, prices_path, warn)
    # A record in UTC may end a few hours into the local new year.
    last_year = datetime.fromtimestamp(max(record.start_s, record.end_s - 86400), site.zone).year
    midnight = start.replace(tzinfo=site.zone) if start else datetime(last_year + 1, 1, 1, tzinfo=site.zone)
    with progress_bar("Making the series"):
        start_s = math.ceil(midnight.timestamp() / 3600) * 3600  # some zones are half an hour off
        made = synthesise(record, site.zone, start_s, hours, step_s, gust_percent / 100, seed)
        with study.replacing(output_path) as draft:
            write_series(draft, made)
        pairs = {n: (likeness(record, n, site.zone), likeness(made, n, site.zone)) for n in made.columns}
    columns = {name: {"record": a._asdict(), "made": b._asdict()} for name, (a, b) in pairs.items()}
    result = {"file": str(output_path), "rows": len(made), "step_s": step_s, "seed": seed, "columns": columns}
    study.present(result, synth_findings(site, record, made, pairs), as_json, report_path)
