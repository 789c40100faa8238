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
@options.json_option
def command(
    path: Path, columns: tuple[str, ...], units: tuple[str, ...], as_json: bool, **flags: Any
) -> None:
    """Show how a series file, a price file or a folder of price files is read.

    Each option is also a key of the site file's [series] table.

    \b
    Example:
      bessctl series log.csv --column load_kw=demand --unit load_kw=MW --timezone Atlantic/Canary
    """
    given = {key: value for key, value in flags.items() if value is not None}
    given |= {"columns": _pairs("--column", columns), "units": _pairs("--unit", units)}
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


def _pairs(flag: str, assignments: tuple[str, ...]) -> dict[str, str]:
    pairs = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals or name.strip() in pairs:
            example = "load_kw=demand" if flag == "--column" else "load_kw=MW"
            raise InputError(
                f"{flag} {assignment}: give each name once, with a value, as in {flag} {example}"
            )
        pairs[name.strip()] = value
    return pairs
