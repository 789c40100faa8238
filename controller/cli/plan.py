"""`bessctl plan`."""

import math
import time
from functools import partial
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_summaries, progress_bar, warn
from controller.cli.output_files import check_outputs, files_of
from controller.cli.plan_output import print_periods, print_shortfalls, shortfall_json
from controller.cli.trace import write_trace
from controller.errors import InputError
from controller.planning.checker import violations
from controller.planning.planners import PLANNERS, planner_named
from controller.planning.problem import from_the_start
from controller.planning.shortfalls import shortfalls
from controller.planning.summary import import_warnings, summarise
from controller.series.inputs import load_inputs


@click.command("plan")
@options.site_argument
@options.series_option
@options.prices_option
@click.option(
    "--planner", metavar="NAME", help=f"One of {', '.join(PLANNERS)}. Default: the strategy's, or dp."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For milp: search this long. Default: 60.")
@click.option(
    "--gap", type=float, metavar="SHARE", help="For milp: stop this near the optimum. Default: 0.0001."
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
    time_limit: float | None,
    gap: float | None,
    no_battery: bool,
    settings: tuple[str, ...],
    as_json: bool,
    trace_path: Path | None,
) -> None:
    """Make one schedule for a series that is known in full.

    \b
    Example:
      bessctl plan terceira --planner priority --trace day.csv
      bessctl plan ten-unit --planner milp --time-limit 30 --gap 0.001
    """
    site = options.open_site(site_name, settings, no_battery=no_battery)
    planner = planner or (site.control.strategy if site.control.strategy in PLANNERS else "dp")
    solve = partial(planner_named(planner, site.kind), **_search_limits(planner, time_limit, gap))
    check_outputs([trace_path], *files_of(site_name, site), series_path, prices_path)
    site, series = load_inputs(site, series_path, prices_path, warn)
    with progress_bar(f"Planning with {planner}"):
        started = time.perf_counter()
        schedule = solve(from_the_start(site, series))
        solve_s = time.perf_counter() - started
    if broken := violations(schedule):
        raise click.ClickException(f"the plan failed its check: {broken[0]}; try another planner")
    if trace_path:
        write_trace(trace_path, schedule)
    if planner == "dp" and schedule.gap is not None:
        planner = "milp"  # to which dp hands what it cannot hold
    if planner == "milp" and schedule.gap is None:
        warn("the solver ran out of time before it proved anything; raise --time-limit or shorten the series")
    summary, short = summarise(schedule), shortfalls(schedule)
    for warning in import_warnings(summary):
        warn(warning)
    if as_json:
        extras = {"planner": planner, "solve_s": solve_s, "gap": schedule.gap}
        print_json(summary | extras | {"shortfalls": [shortfall_json(shortfall) for shortfall in short]})
        return
    print_periods(schedule)
    print_summaries(f"{site.name}, planned in {solve_s:.2f} s", {planner: summary}, site.currency)
    if schedule.gap is not None:
        click.echo(f"Proven gap to the optimum: {100 * schedule.gap:.4f} %")
    print_shortfalls(site, short)


def _search_limits(planner: str, time_limit_s: float | None, gap: float | None) -> dict[str, float]:
    if time_limit_s is not None and not 0 < time_limit_s < math.inf:
        raise InputError(f"--time-limit {time_limit_s:g}: give a number of seconds above 0, such as 60")
    if gap is not None and not 0 <= gap < 1:
        raise InputError(f"--gap {gap:g}: give a share from 0 to below 1, such as 0.001 for 0.1 %")
    given = {"time_limit_s": time_limit_s, "gap": gap}
    limits = {name: value for name, value in given.items() if value is not None}
    if limits and planner != "milp":
        raise InputError(
            f"--time-limit and --gap do not apply to {planner!r}; drop them or use --planner milp"
        )
    return limits
