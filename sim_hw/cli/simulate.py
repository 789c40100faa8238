"""`bessctl simulate`."""

from functools import partial
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_summaries, progress_bar, warn
from controller.cli.output_files import check_outputs, files_of
from controller.cli.trace import write_trace
from controller.errors import InputError
from controller.planning.summary import import_warnings, summarise
from controller.series.inputs import load_inputs
from controller.site.reader import changed
from sim_hw.cli import study
from sim_hw.studies.backtest import backtest, warnings_to
from sim_hw.studies.reports.runs import backtested_run, run_of
from sim_hw.studies.reports.simulation import NO_BATTERY, simulation_findings


@click.command("simulate")
@options.site_argument
@options.series_option
@options.prices_option
@study.strategies_option
@options.no_battery_option
@click.option("--foresight", is_flag=True, help="Give the planner the true future.")
@study.step_option
@options.trace_option
@study.common_options
@study.sweep_options
def command(
    site_name: str,
    series_path: Path | None,
    prices_path: Path | None,
    strategies: list[str],
    no_battery: bool,
    foresight: bool,
    step_s: float | None,
    settings: tuple[str, ...],
    as_json: bool,
    trace_path: Path | None,
    report_path: Path | None,
    workers: int | None,
    cluster: str | None,
) -> None:
    """Run the controller on a series in closed loop, without Modbus.

    A report, or a comparison of strategies, also runs the site with no battery.

    \b
    Example:
      bessctl simulate terceira --series year.csv --strategy priority,optimal --report year.html
    """
    # The run with no battery keeps this strategy, so a comparison does not depend on its order.
    site = options.open_site(site_name, settings, strategies[0] if len(strategies) == 1 else None, no_battery)
    if trace_path and len(strategies) > 1:
        raise InputError("--trace holds one run; name one --strategy, or leave --trace out")
    check_outputs([trace_path, report_path], *files_of(site_name, site), series_path, prices_path)
    site, series = load_inputs(site, series_path, prices_path, warn)
    sites = {
        name: changed(site, {"control.strategy": name}) for name in strategies or [site.control.strategy]
    }
    if site.battery and (report_path or len(sites) > 1):
        sites[NO_BATTERY] = changed(site, {"battery": None})
    runs = {}
    if len(strategies) <= 1:  # here, where it can show each step's progress and leave a trace
        with warnings_to(warn), progress_bar("Simulating") as progress:
            schedule = backtest(site, series, step_s, foresight, progress)
        if trace_path:
            write_trace(trace_path, schedule)
        runs[site.control.strategy] = run_of(schedule) if report_path else {"summary": summarise(schedule)}
    if left := [name for name in sites if name not in runs]:
        with study.sweeping("Comparing", workers, cluster) as sweep:
            jobs = [partial(backtested_run, sites[name], series, step_s, foresight) for name in left]
            runs |= zip(left, sweep.run(jobs), strict=True)
    summaries = {name: run["summary"] for name, run in runs.items()}
    for warning in import_warnings(max(summaries.values(), key=lambda each: each["imported_mwh"] or 0.0)):
        warn(warning)
    if not as_json:
        print_summaries(site.name, summaries, site.currency)
    elif len(strategies) > 1:
        without_battery = summaries.pop(NO_BATTERY, None)
        print_json({"strategies": summaries, "without_battery": without_battery})
    else:
        print_json(summaries[site.control.strategy])
    if report_path:
        study.write_report(report_path, simulation_findings(site, series, runs, step_s, foresight))
