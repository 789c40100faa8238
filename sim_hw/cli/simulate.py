"""`bessctl simulate`."""

from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_summaries, progress_bar, warn
from controller.cli.trace import check_writable, write_trace
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from sim_hw.studies.backtest import backtest


@click.command("simulate")
@options.site_argument
@options.series_option
@options.prices_option
@options.strategy_option
@options.no_battery_option
@click.option("--foresight", is_flag=True, help="Give the planner the true future.")
@click.option(
    "--step", "step_s", type=click.FloatRange(0.1, 86400), metavar="SECONDS", help="Default: the series' own."
)
@options.set_option
@options.json_option
@options.trace_option
def command(
    site_name: str,
    series_path: Path | None,
    prices_path: Path | None,
    strategy: str | None,
    no_battery: bool,
    foresight: bool,
    step_s: float | None,
    settings: tuple[str, ...],
    as_json: bool,
    trace_path: Path | None,
) -> None:
    """Run the controller on a series in closed loop, without Modbus.

    \b
    Example:
      bessctl simulate terceira --series year.csv --strategy priority
    """
    site = options.open_site(site_name, settings, strategy, no_battery)
    check_writable(trace_path)
    site, series = load_inputs(site, series_path, prices_path, warn)
    with progress_bar("Simulating") as progress:
        schedule = backtest(site, series, step_s, foresight, progress)
    if trace_path:
        write_trace(trace_path, schedule)
    if as_json:
        print_json(summarise(schedule))
    else:
        print_summaries(site.name, {site.control.strategy: summarise(schedule)}, site.currency)
