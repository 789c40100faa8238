"""`bessctl simulate`."""

from functools import partial
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_summaries, progress_bar, warn
from controller.cli.output_files import check_outputs, files_of
from controller.cli.trace import write_trace
from controller.control.strategies import STRATEGIES
from controller.errors import InputError
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from controller.series.issued import load_forecasts
from controller.site.reader import changed
from controller.wording import listed
from sim_hw.cli import study
from sim_hw.studies.backtest import backtest, warnings_to
from sim_hw.studies.reports.findings import energy
from sim_hw.studies.reports.runs import backtested_run, run_of
from sim_hw.studies.reports.simulation import NO_BATTERY, sheds_load, simulation_findings, unpriced_imports


@click.command("simulate")
@options.site_argument
@options.series_option
@options.prices_option
@options.forecasts_option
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
    forecasts_path: Path | None,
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
    if foresight and forecasts_path:
        raise InputError("--foresight gives the planner the true future, so --forecasts has no use; drop one")
    check_outputs(
        [trace_path, report_path], *files_of(site_name, site), series_path, prices_path, forecasts_path
    )
    site, series = load_inputs(site, series_path, prices_path, warn)
    sites = {
        name: changed(site, {"control.strategy": name}) for name in strategies or [site.control.strategy]
    }
    forecasts = load_forecasts(site, forecasts_path, series, warn) if forecasts_path else None
    if forecasts_path and all(STRATEGIES[name].planner in (None, "price-ranking") for name in sites):
        warn(f"--forecasts has no effect: {listed(list(sites))} uses none; try --strategy optimal")
    if site.battery and (report_path or len(sites) > 1):
        sites[NO_BATTERY] = changed(site, {"battery": None})
    runs = {}
    if len(strategies) <= 1:  # here, where it can show each step's progress and leave a trace
        with warnings_to(warn), progress_bar("Simulating") as progress:
            schedule = backtest(site, series, step_s, foresight, progress, forecasts=forecasts)
        if trace_path:
            write_trace(trace_path, schedule)
        runs[site.control.strategy] = run_of(schedule) if report_path else {"summary": summarise(schedule)}
    if left := [name for name in sites if name not in runs]:
        with study.sweeping("Comparing", workers, cluster) as sweep:
            jobs = [
                partial(backtested_run, sites[name], series, step_s, foresight, forecasts) for name in left
            ]
            runs |= zip(left, sweep.run(jobs), strict=True)
    summaries = {name: run["summary"] for name, run in runs.items()}
    for warning in unpriced_imports(summaries):
        warn(warning)
    for name, summary in summaries.items():
        if sheds_load(summary):
            case = "with no battery" if name == NO_BATTERY else f"under {name}"
            warn(
                f"{case}, {energy(summary['unserved_mwh'])} of load are not served; the cost leaves that out"
            )
    if not as_json:
        print_summaries(site.name, summaries, site.currency)
    elif len(strategies) > 1:
        without_battery = summaries.pop(NO_BATTERY, None)
        print_json({"strategies": summaries, "without_battery": without_battery})
    else:
        print_json(summaries[site.control.strategy])
    if report_path:
        seen = "the past, forecasts as they were issued," if forecasts_path else "only the past,"
        knowledge = "the true future" if foresight else f"{seen} and prices once they are published"
        study.write_report(report_path, simulation_findings(site, series, runs, step_s, knowledge))
