"""`bessctl flexibility`."""

from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import warn
from controller.cli.output_files import check_outputs, files_of
from controller.planning.planners import planner_named
from controller.series.inputs import load_inputs
from sim_hw.cli import study
from sim_hw.studies.backtest import at_step
from sim_hw.studies.flexibility import flexibility, horizons_for, renewable_share
from sim_hw.studies.reports.flexibility import flexibility_findings
from sim_hw.studies.reports.trust import series_trust, step_trust


@click.command("flexibility")
@options.site_argument
@options.series_option
@options.strategy_option
@click.option("--planner", metavar="NAME", help="Judge this planner's schedule, not the closed loop's.")
@study.numbers_option(
    "--sizes", options.Number(0, 1e9), "Batteries, in kWh. Default: half, once and twice the site's."
)
@study.numbers_option(
    "--shares",
    options.Number(0, 1000),
    "Wind and PV available, in % of the load's energy. Default: half, once and 1.5 times the series'.",
)
@study.numbers_option("--horizons", options.Number(0, 1e6), "In minutes. Default: from one step to a day.")
@study.step_option
@study.common_options
@study.sweep_options
def command(
    site_name: str,
    series_path: Path | None,
    strategy: str | None,
    planner: str | None,
    sizes: list[float] | None,
    shares: list[float] | None,
    horizons: list[float] | None,
    step_s: float | None,
    settings: tuple[str, ...],
    as_json: bool,
    report_path: Path | None,
    workers: int | None,
    cluster: str | None,
) -> None:
    """Count the ramps that an island may fail to follow (IRRE), by battery and share of renewables.

    \b
    Example:
      bessctl flexibility four-diesel --series year.csv --sizes 2000,4000 --report ramps.html
    """
    site = options.open_site(site_name, settings, strategy)
    study.require_island(site, "flexibility")
    if planner:
        planner_named(planner, site.kind)
    own_kwh = study.battery_of(site).energy_kwh if site.battery or any(sizes or ()) else 0.0
    sizes_kwh = sorted({0.0, *(sizes or [own_kwh / 2, own_kwh, own_kwh * 2])})
    check_outputs([report_path], *files_of(site_name, site), series_path)
    site, record = load_inputs(site, series_path, None, warn)
    site, series = at_step(site, record, step_s)
    series, horizons_s = study.without_reserve_orders(series), horizons_for(series, horizons)
    usual = sorted({factor * renewable_share(series) for factor in (0.5, 1, 1.5)})
    fractions = [share / 100 for share in shares] if shares else usual
    with study.sweeping("Sweeping batteries and renewables", workers, cluster) as sweep:
        cases = flexibility(site, series, sizes_kwh, fractions, horizons_s, planner, sweep, step_s)
    scheduled_by = f"Planned by {planner}" if planner else f"In closed loop under {site.control.strategy}"
    trust = series_trust(site, record, series.step_s) if planner else step_trust(site, record, step_s)
    study.present(
        {"cases": cases}, flexibility_findings(site, series, cases, scheduled_by, trust), as_json, report_path
    )
