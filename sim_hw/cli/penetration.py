"""`bessctl penetration`."""

from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import warn
from controller.cli.output_files import check_outputs, files_of
from controller.series.inputs import load_inputs
from sim_hw.cli import study
from sim_hw.studies.backtest import at_step
from sim_hw.studies.penetration import penetration
from sim_hw.studies.reports.penetration import penetration_findings
from sim_hw.studies.reports.trust import step_trust


@click.command("penetration")
@options.site_argument
@options.series_option
@options.strategy_option
@study.numbers_option(
    "--levels",
    options.Number(0, 1000),
    "The wind park's rating, in % of the peak load. Default: 0 to 100 by tens.",
    default="0,10,20,30,40,50,60,70,80,90,100",
)
@study.step_option
@study.common_options
@study.sweep_options
def command(
    site_name: str,
    series_path: Path | None,
    strategy: str | None,
    levels: list[float],
    step_s: float | None,
    settings: tuple[str, ...],
    as_json: bool,
    report_path: Path | None,
    workers: int | None,
    cluster: str | None,
) -> None:
    """Run an island with less or more wind, with its battery and without.

    \b
    Example:
      bessctl penetration four-diesel --series year.csv --levels 0,25,50,100 --report wind.html
    """
    site = options.open_site(site_name, settings, strategy)
    study.require_island(site, "penetration")
    price_per_kwh, battery = site.economics.price_per_kwh, study.battery_of(site)
    investment = price_per_kwh * battery.energy_kwh if price_per_kwh else None
    check_outputs([report_path], *files_of(site_name, site), series_path)
    site, record = load_inputs(site, series_path, None, warn)
    site, series = at_step(site, record, step_s)
    series = study.without_reserve_orders(series)
    with study.sweeping("Sweeping wind", workers, cluster) as sweep:
        results = penetration(site, series, [level / 100 for level in levels], investment, sweep, step_s)
    findings = penetration_findings(site, series, results, investment, step_trust(site, record, step_s))
    study.present({"investment": investment, "levels": results}, findings, as_json, report_path)
