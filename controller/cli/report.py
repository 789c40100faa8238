"""`bessctl report`."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from controller.cli import operating, options
from controller.cli.output import SMALL_MWH, print_json, print_table, say, summary_rows
from controller.cli.spreadsheet import write_csv
from controller.errors import InputError
from controller.runtime.history.accounts import Figures, accounts
from controller.runtime.history.playback import Playback
from controller.runtime.history.reader import open_history
from controller.wording import figure, local_time

LAST = "last"
# Keys and headings, for the table of periods.
COLUMNS = {
    "load_mwh": "Load",
    "exported_mwh": "Export",
    "imported_mwh": "Import",
    "curtailed_mwh": "Curtailed",
    "heat_mwh": "Heat",
    "charged_mwh": "Charged",
    "discharged_mwh": "Discharged",
    "peak_import_kw": "Peak, kW",
    "fuel_l": "Fuel, L",
    "diesel_off_hours": "Diesel-off, h",
    "revenue": "Revenue",
    "import_cost": "Import cost",
    "saving": "Saving",
}


@click.command("report")
@operating.site_or_folder
@click.option("--day", metavar="YYYY-MM-DD", help="A day by its hours. Default: the last day recorded.")
@click.option("--month", metavar="YYYY-MM", help=f"A month by its days; `{LAST}` is the last one recorded.")
@click.option(
    "--csv", "csv_path", type=options.FILE, help="Write the periods as CSV, or - for standard output."
)
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    day: str | None,
    month: str | None,
    csv_path: Path | None,
    as_json: bool,
) -> None:
    """Sum up a day's or a month's energy, fuel, curtailment and saving.

    \b
    Example:
      bessctl report terceira --month 2024-03 --csv march.csv
    """
    to_terminal = csv_path == Path("-")
    if (day and month) or (as_json and to_terminal):
        raise InputError(
            "choose one of --day and --month" if day and month else "choose one of --json and --csv -"
        )
    with open_history(operating.place_of(site_name, data_dir, settings).folder) as history:
        recording, cycle = Playback(history).last()
        site, latest_s = recording.site, cycle.snapshot.utc_s
        first, end = _days(day, month, datetime.fromtimestamp(latest_s, site.zone).date())
        start_s, end_s = (datetime.combine(each, time(), site.zone).timestamp() for each in (first, end))
        whole, periods = accounts(
            history, start_s, end_s, lambda at_s: _period(at_s, site.zone, bool(month)), bool(month)
        )
    label = first.isoformat()[: 7 if month else 10]
    if not periods:
        raise InputError(
            f"nothing is recorded for {label}; the last record is of {local_time(latest_s, site.zone)}"
        )
    if csv_path:
        _write(csv_path, whole, periods)
    if as_json:
        rows = [{"time": period} | figures for period, figures in periods.items()]
        print_json({"site": site.name, "period": label, "currency": site.currency, **whole, "periods": rows})
    elif not to_terminal:
        say(f"{site.name}, {label}: {whole['hours']:,.1f} of {(end_s - start_s) / 3600:g} hours recorded")
        _show(whole, periods, site.currency)


def _days(day: str | None, month: str | None, latest: date) -> tuple[date, date]:
    text = month or day or LAST
    try:
        if text != LAST and not re.fullmatch(r"(19|2\d)\d\d-\d\d" + ("" if month else r"-\d\d"), text):
            raise ValueError
        first = latest if text == LAST else date.fromisoformat(f"{text}-01" if month else text)
    except ValueError:
        option, example = ("--month", "2024-03") if month else ("--day", "2024-03-01")
        raise InputError(f"{option} {text}: write it as {example}") from None
    if month:
        return first.replace(day=1), (first.replace(day=1) + timedelta(32)).replace(day=1)
    return first, first + timedelta(1)


def _period(utc_s: float, zone: ZoneInfo, by_day: bool) -> str:
    moment = datetime.fromtimestamp(utc_s, zone)
    return moment.date().isoformat() if by_day else moment.replace(minute=0, second=0).isoformat()


def _write(path: Path, whole: Figures, periods: dict[str, Figures]) -> None:
    keys = [key for key, value in whole.items() if value is not None and key != "genset_mwh"]
    rows: list[list[object]] = [["time", *keys, *(f"genset_{name}_mwh" for name in whole["genset_mwh"])]]
    for period, figures in periods.items():
        values = [*(figures[key] for key in keys), *map(figures["genset_mwh"].get, whole["genset_mwh"])]
        rows.append([period, *(value and round(value, 6) for value in values)])
    write_csv(path, rows)


def _show(whole: Figures, periods: dict[str, Figures], currency: str) -> None:
    rows = summary_rows([whole | {"genset_mwh": None}], currency)
    unit, scale, decimals = _energy_unit([whole])
    rows += [
        [f"Genset {name}, {unit}", figure(mwh * scale, decimals)] for name, mwh in whole["genset_mwh"].items()
    ]
    if whole["peak_import_kw"] is not None:
        rows.append(["Highest quarter-hour of import, kW", figure(whole["peak_import_kw"])])
    if whole["partial_hours"]:
        rows.append(["Hours with a device missing", f"{whole['partial_hours']:,.2f}"])
    if whole["saving"] is not None:
        rows.append([f"Saving against no battery (estimate), {currency}", figure(whole["saving"])])
    print_table(["", "Total"], rows)
    unit, scale, decimals = _energy_unit(periods.values())

    def column(key: str) -> list[str]:
        values = [figures[key] for figures in periods.values()]
        if key.endswith("_mwh"):
            return [figure(value and value * scale, decimals) for value in values]
        largest = max(abs(value or 0.0) for value in values)
        return [figure(value, 2 if largest < 10 else 0) for value in values]

    keys = [key for key in COLUMNS if whole[key] is not None]
    times = [period[11:16] or period for period in periods]
    print_table([unit, *(COLUMNS[key] for key in keys)], zip(times, *map(column, keys), strict=True))


def _energy_unit(rows: Iterable[Figures]) -> tuple[str, float, int]:
    """Its name, how many of it make a MWh, and its decimals."""
    largest = max(
        abs(row[key] or 0.0) for row in rows for key in row if key.endswith("_mwh") and key != "genset_mwh"
    )
    return ("kWh", 1000.0, 0) if largest < SMALL_MWH else ("MWh", 1.0, 2)
