"""What `bessctl plan` prints beside the summary: the periods, and what falls short."""

from typing import Any

import click
import numpy as np

from controller.cli.output import print_table
from controller.planning.schedule import Schedule
from controller.planning.shortfalls import Shortfall
from controller.series.import_prices import import_prices
from controller.site.model import Site
from controller.wording import figure, iso_time, local_time

MOST_PERIODS = 100
MOST_SHORTFALLS = 20
SHORTFALL_TEXTS = {
    "unserved": "load not served",
    "reserve": "reserve short",
    "excess": "more power than the site can take",
    "soc_low": "battery below soc_min",
    "soc_high": "battery above soc_max",
}


def print_periods(schedule: Schedule) -> None:
    """Columns that are empty throughout are left out."""
    site, series = schedule.problem.site, schedule.problem.series
    if len(series) > MOST_PERIODS:
        click.echo(f"{len(series):,} periods are too many to print; --trace FILE writes them.")
        return
    renewable_kw = schedule.wind_kw + schedule.pv_kw
    buying = import_prices(site, series)
    figures = {
        "price": (series["price_per_mwh"] * (site.grid is not None), 2),
        "import price": (np.zeros(1) if buying is None else buying, 2),
        "load": (schedule.load_kw, 0),
        "other": (series["other_kw"], 0),
        "wind": (schedule.wind_kw, 0),
        "PV": (schedule.pv_kw, 0),
        "curtailed": (series["wind_kw"] + series["pv_kw"] - renewable_kw, 0),
        "gensets": (schedule.genset_kw.sum(axis=1), 0),
        "battery": (schedule.battery_kw, 0),
        "soc": (schedule.soc, 2),
        "export": (schedule.export_kw, 0),
        "heat": (schedule.heat_kw, 0),
        "dump": (schedule.dump_kw - schedule.heat_kw, 0),
        "unserved": (schedule.unserved_kw, 0),
        "reserve short": (schedule.reserve_short_kw, 0),
    }
    columns = {"time": [_local(site, utc_s) for utc_s in series.times_s.tolist()]}
    if site.units:
        columns["online"] = [
            " ".join(unit.name for unit, on in zip(site.units, flags, strict=True) if on)
            for flags in schedule.online
        ]
    text_columns = len(columns)
    for name, (values, decimals) in figures.items():
        if values.round(decimals).any():
            columns[name] = [figure(value, decimals) for value in values.tolist()]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    print_table(list(columns), rows, f"Power in kW, time in {site.timezone}", text_columns)


def print_shortfalls(site: Site, shortfalls: list[Shortfall]) -> None:
    """Load that is not served comes first, so that a long list never hides it."""
    ranked = sorted(shortfalls, key=lambda shortfall: shortfall.kind != "unserved")
    for kind, start_s, end_s, worst, unit in ranked[:MOST_SHORTFALLS]:
        span = f"from {_local(site, start_s)} to {_local(site, end_s)}"
        click.echo(f"Shortfall {span}: {SHORTFALL_TEXTS[kind]}, by up to {worst:,.0f} {unit}")
    if len(ranked) > MOST_SHORTFALLS:
        click.echo(f"There are {len(ranked) - MOST_SHORTFALLS:,} more shortfalls; --json lists them all.")


def shortfall_json(shortfall: Shortfall) -> dict[str, Any]:
    return {
        "kind": shortfall.kind,
        "start": iso_time(shortfall.start_s),
        "end": iso_time(shortfall.end_s),
        "worst": shortfall.worst,
        "unit": shortfall.unit,
    }


def _local(site: Site, utc_s: float) -> str:
    return local_time(utc_s, site.zone)[:-3]
