"""`bessctl series`."""

import re
from pathlib import Path
from typing import Any

import click

from controller.cli import options
from controller.cli.output import print_json, print_table, warn
from controller.errors import InputError
from controller.series.description import describe
from controller.series.source import Source, flag_for
from controller.site.series import Reading
from controller.site.toml_file import validated
from controller.wording import duration

_PAIRS = {"columns": "load_kw=demand", "units": "load_kw=MW", "where": "Turbine=T1"}


@click.command("series")
@click.argument("path", type=options.FILE)
@click.option(
    "--column", "columns", multiple=True, metavar="NAME=HEADER", help="Read this header as that column."
)
@click.option(
    "--unit", "units", multiple=True, metavar="NAME=UNIT", help="A column's unit, such as MW or kWh."
)
@click.option("--timezone", metavar="ZONE", help="The zone of times that name none. Default: UTC.")
@click.option("--zone", "price_zone", metavar="ZONE", help="The bidding zone of a price file, such as PT.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="For dates such as 01/02/2024.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="For numbers such as 1.234.")
@click.option("--encoding", metavar="NAME", help="The code page of a file that is not Unicode.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--stamps", type=click.Choice(["start", "end"]), help="Which end of its period a time marks.")
@click.option("--repeats", type=click.Choice(["refuse", "first", "last"]), help="For two rows with one time.")
@click.option(
    "--max-gap", "max_gap_s", type=float, metavar="SECONDS", help="Longest gap to fill. Default: 7200."
)
@click.option("--separator", metavar="MARK", help="What sets cells apart, such as ';', tab or space.")
@click.option("--where", multiple=True, metavar="HEADER=VALUE", help="Read only the rows with this value.")
@click.option(
    "--sum-over", metavar="HEADER", help="Add up the rows of each turbine or meter under this header."
)
@click.option("--start", metavar="DATE", help="When the file begins, if it has no times, dates or year.")
@click.option("--step", "step_s", type=float, metavar="SECONDS", help="The length of a row that has no time.")
@options.json_option
def command(path: Path, as_json: bool, **flags: Any) -> None:
    """Show how a file of series, prices or forecasts is read, or a folder of them.

    Each option is also a key of the site file's [series] table.

    \b
    Example:
      bessctl series log.csv --column load_kw=demand --unit load_kw=MW --timezone Atlantic/Canary
    """
    given = {key: value for key, value in flags.items() if value is not None}
    given |= {key: _pairs(key, flags[key]) for key in _PAIRS}
    found = describe(Source(path, _reading(given)))
    if as_json:
        print_json(found)
        return
    for warning in found["warnings"]:
        warn(warning)
    facts = {"rows": f"{found['rows']:,}", "from": found["start"], "until": found["end"]}
    facts["step"] = f"{duration(found['step_s'])} ({found['steps']:,} steps)"
    click.echo(click.format_filename(path))
    for label, text in (facts | found["read_as"]).items():
        click.echo(f"  {label:<13} {text}")
    figures = ("sum_as_written", "sum", "min", "max")
    rows = [
        [name, column["header"], column["unit"], *(f"{column[key]:,.2f}" for key in figures)]
        for name, column in found["columns"].items()
    ]
    print_table(["column", "from", "written in", "sum as written", "sum", "min", "max"], rows, text_columns=3)
    if found["unused_headers"]:
        click.echo(f"Not mapped: {', '.join(map(repr, found['unused_headers']))}")


def _reading(given: dict[str, Any]) -> Reading:
    """An error names the flag, not the site file's key."""
    try:
        return validated(Reading, given, "options")
    except InputError as error:
        raise InputError(re.sub(r"options: (\w+):", lambda key: f"{flag_for(key[1])}:", str(error))) from None


def _pairs(key: str, assignments: tuple[str, ...]) -> dict[str, str]:
    pairs, flag = {}, flag_for(key)
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals or name.strip() in pairs:
            raise InputError(
                f"{flag} {assignment}: give each name once, with a value, as in {flag} {_PAIRS[key]}"
            )
        pairs[name.strip()] = value
    return pairs
