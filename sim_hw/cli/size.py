"""`bessctl size`."""

from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import warn
from controller.cli.output_files import check_outputs, files_of
from controller.errors import InputError
from controller.planning.bill import has_import_price, is_priced
from controller.series.inputs import load_inputs
from controller.series.source import Source
from controller.site.reader import changed
from controller.site.series import Reading
from controller.wording import counted, duration
from sim_hw.cli import study
from sim_hw.studies.backtest import at_step
from sim_hw.studies.catalogue import read_catalogue
from sim_hw.studies.catalogue_years import PLANNED
from sim_hw.studies.draws import Draws, enough_draws
from sim_hw.studies.reports.findings import coarse_step_caveats, fine_percent, part_year_caveats, span
from sim_hw.studies.reports.sizing import sizing_findings
from sim_hw.studies.reports.trust import series_trust, step_trust
from sim_hw.studies.sizing import size
from sim_hw.studies.typical_year import Stretch, typical_days, typical_weeks, whole

LONG_SWEEP_STEPS = 1_000_000


@click.command("size")
@options.site_argument
@click.option(
    "--catalogue",
    "catalogue_path",
    type=options.FILE,
    required=True,
    help="The batteries on offer: a table of power_kw, energy_kwh and price.",
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="The catalogue's decimal mark, if in doubt."
)
@click.option("--encoding", metavar="NAME", help="The catalogue's code page, if it is not Unicode.")
@options.series_option
@options.prices_option
@study.strategies_option
@click.option("--typical-days", "typical", is_flag=True, help="Reduce the year to twelve typical days.")
@click.option(
    "--draws",
    "number",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help="Draws of reserve use. Default: the series' reserve_use, or else 400 for a day and 20 for a year.",
)
@study.seed_option
@click.option(
    "--step",
    "step_s",
    type=options.Number(1, 86400),
    metavar="SECONDS",
    help="Default: an hour for the priority strategies, or else as in `simulate`.",
)
@study.common_options
@study.sweep_options
def command(
    site_name: str,
    catalogue_path: Path,
    decimal: str | None,
    encoding: str | None,
    series_path: Path | None,
    prices_path: Path | None,
    strategies: list[str],
    typical: bool,
    number: int | None,
    seed: int,
    step_s: float | None,
    settings: tuple[str, ...],
    as_json: bool,
    report_path: Path | None,
    workers: int | None,
    cluster: str | None,
) -> None:
    """Find which battery of a catalogue pays best.

    A site that runs either priority strategy is sized for both.

    \b
    Example:
      bessctl size terceira --series year.csv --catalogue offers.csv --report size.html
    """
    site = options.open_site(site_name, settings, strategies[0] if strategies else None)
    strategies = strategies or (
        list(PLANNED) if site.control.strategy in PLANNED else [site.control.strategy]
    )
    for name in strategies:
        changed(site, {"control.strategy": name})  # refuses a wrong name before the long work
    study.battery_of(site)
    check_outputs([report_path], *files_of(site_name, site), catalogue_path, series_path, prices_path)
    source = Source(catalogue_path, _reading(decimal, encoding))
    offers = read_catalogue(source, site.currency)
    for warning in source.warnings:
        warn(warning)
    site, record = load_inputs(site, series_path, prices_path, warn)
    if not is_priced(site, record):
        raise InputError(f"{site.name}: a saving needs prices; add a column price_per_mwh, or pass --prices")
    planned = [name for name in strategies if name in PLANNED]
    if planned and planned != strategies:
        raise InputError(
            f"--strategy: {planned[0]} is sized with its planner and the others in closed loop,"
            " so their savings do not compare; size them in two runs"
        )
    _, series = at_step(site, record, step_s or (max(3600, record.step_s) if planned else None))
    stretches = typical_weeks(typical_days(series, site.zone)) if typical else whole(series)
    draws = None
    if planned and (number or "reserve_use" not in series):
        draws = Draws(number or enough_draws(stretches), site.economics.reserve_use_alpha, seed)
    elif number:
        warn("--draws has no effect: only the priority strategies are sized with calls on the reserve")
    caveats = [_typical_caveat(stretches, whole(series))] if typical else part_year_caveats(series)
    caveats += coarse_step_caveats(series)
    notes = []
    if planned and not draws:
        notes.append(
            "The calls on the reserve are the series' own reserve_use; --draws draws them at random."
        )
    if draws and site.reserve and site.reserve.hold_s < series.step_s:
        caveats.append(
            f"Each call on the reserve lasts a step of {duration(series.step_s)}, but the battery holds"
            f" reserve for {duration(site.reserve.hold_s)}, so calls may shed load. Try a --step that short."
        )
    if planned and site.may_stop_all:
        caveats.append(
            "The priority strategies never stop the last genset; size for `optimal` to count on that."
        )
    if not planned and len(offers) * sum(len(stretch.series) for stretch in stretches) > LONG_SWEEP_STEPS:
        warn(f"this runs {len(offers)} long backtests; --typical-days or --step 3600 is a quicker first look")
    basis = f"{counted(len(offers), 'offer')}; {'twelve typical days of ' * typical}{span(site, series)}"
    with study.sweeping("Sizing", workers, cluster) as sweep:
        sizing = size(site, stretches, offers, strategies, draws, sweep, step_s)
    imported_mwh = max(
        [option.imported_mwh for option in sizing.options]
        + [bare.imported_mwh for bare in sizing.without_battery.values()]
    )
    if imported_mwh > 1e-6 and not has_import_price(site, series):
        caveats.append(
            "The site imports power and has no import price, so imports count at the selling price."
            " Set grid.import_price_per_mwh, or add a column import_price_per_mwh."
        )
    trust = step_trust(site, record, step_s)
    if planned:
        trust = [
            *series_trust(site, record, series.step_s),
            "The planner knew the series in advance; check its choice with `simulate`.",
        ]
    study.present(
        sizing.as_json(), sizing_findings(sizing, basis, caveats, notes, trust), as_json, report_path
    )


def _reading(decimal: str | None, encoding: str | None) -> Reading:
    try:
        return Reading.model_validate({"decimal": decimal, "encoding": encoding})
    except ValueError:
        raise InputError(
            f"--encoding: {encoding!r} is not an encoding; use a name such as 'cp1252'"
        ) from None


def _typical_caveat(typical: list[Stretch], year: list[Stretch]) -> str:
    def energy(stretches: list[Stretch], name: str) -> float:
        return sum(weight * float(series[name].sum()) for series, weight in stretches)

    shares = [
        f"{fine_percent(energy(typical, name) / energy(year, name))} of the {word}"
        for name, word in (("load_kw", "load"), ("wind_kw", "wind"), ("pv_kw", "PV"))
        if energy(year, name) > 0
    ]
    return (
        f"The typical year holds {' and '.join(shares)} of the whole series, but misses its rare days."
        " Check the choice without --typical-days."
    )
