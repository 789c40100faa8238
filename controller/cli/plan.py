"""`bessctl plan`."""

import time
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_summaries, progress_bar, warn
from controller.cli.trace import check_writable, write_trace
from controller.planning.checker import violations
from controller.planning.planners import PLANNERS, planner_named
from controller.planning.problem import from_the_start
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs


@click.command("plan")
@options.site_argument
@options.series_option
@options.prices_option
@click.option(
    "--planner", metavar="NAME", help=f"One of {', '.join(PLANNERS)}. Default: the strategy's, or dp."
)
@options.no_battery_option
@options.set_option
@options.json_option
@options.trace_option
def command(
    site_name: str,
    series_path: Path | None,
    prices_path: Path | None,
    planner: str | None,
    no_battery: bool,
    settings: tuple[str, ...],
    as_json: bool,
    trace_path: Path | None,
) -> None:
    """Make one schedule for a series that is known in full.

    \b
    Example:
      bessctl plan terceira --planner priority --trace day.csv
    """
    site = options.open_site(site_name, settings, no_battery=no_battery)
    planner = planner or (site.control.strategy if site.control.strategy in PLANNERS else "dp")
    solve = planner_named(planner, site.kind)
    check_writable(trace_path)
    site, series = load_inputs(site, series_path, prices_path, warn)
    with progress_bar(f"Planning with {planner}"):
        started = time.perf_counter()
        schedule = solve(from_the_start(site, series))
        solve_s = time.perf_counter() - started
    if broken := violations(schedule):
        raise click.ClickException(f"the plan failed its check: {broken[0]}; try another planner")
    if trace_path:
        write_trace(trace_path, schedule)
    summary = summarise(schedule)
    if as_json:
        print_json(summary | {"planner": planner, "solve_s": solve_s, "gap": schedule.gap})
    else:
        print_summaries(f"{site.name}, planned in {solve_s:.2f} s", {planner: summary}, site.currency)
