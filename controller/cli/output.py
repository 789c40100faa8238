"""What commands print: results on standard output; warnings and progress on standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from controller.wording import figure, plain

# Key, label and decimals. "¤" stands for the site's currency.
SUMMARY_ROWS = (
    ("hours", "Hours", 1),
    ("load_mwh", "Load, MWh", 2),
    ("renewable_available_mwh", "Wind and PV available, MWh", 2),
    ("curtailed_mwh", "Curtailed, MWh", 2),
    ("charged_mwh", "Charged, MWh", 2),
    ("discharged_mwh", "Discharged, MWh", 2),
    ("exported_mwh", "Exported, MWh", 2),
    ("imported_mwh", "Imported, MWh", 2),
    ("dumped_mwh", "Dumped, MWh", 2),
    ("heat_mwh", "  as useful heat, MWh", 2),
    ("unserved_mwh", "Load not served, MWh", 2),
    ("fuel_l", "Fuel, L", 0),
    ("fuel_by_kind_l", "  {}, L", 0),
    ("lubricant_l", "Lubricant, L", 0),
    ("co2_t", "CO₂, t", 1),
    ("cost", "Cost, ¤", 0),
    ("fluctuation_cost", "Fluctuation penalty, ¤", 0),
    ("revenue", "Revenue, ¤", 0),
    ("import_cost", "Cost of imports, ¤", 0),
    ("demand_cost", "Demand charge, ¤", 0),
    ("heat_value", "Value of heat, ¤", 0),
    ("wear_cost", "Battery wear, ¤", 0),
    ("starts", "Genset starts", 0),
    ("diesel_off_hours", "Every genset off, h", 1),
    ("cycles", "Battery cycles", 2),
    ("reserve_short_hours", "Reserve short, h", 2),
    ("final_soc", "Final state of charge", 2),
)
# A table whose energies are all below this is in kWh and kg.
SMALL_MWH = 10.0
_THOUSANDTHS = {"MWh": "kWh", "t": "kg"}


def say(text: str = "") -> None:
    click.echo(plain(text))


def warn(message: str) -> None:
    click.echo(f"warning: {plain(message)}", err=True)


def print_json(result: Mapping[str, Any]) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def print_table(
    headers: list[str], rows: Iterable[Sequence[str]], title: str | None = None, text_columns: int = 1
) -> None:
    """Cells are never read as markup. Columns after the first `text_columns` are set as numbers."""
    table = Table(title=_cell(title) if title else None, box=box.SIMPLE_HEAD, title_justify="left")
    for column, header in enumerate(headers):
        table.add_column(_cell(header), justify="left" if column < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def _cell(text: str) -> Text:
    return Text(plain(text))


def summary_rows(summaries: list[Mapping[str, Any]], currency: str) -> list[list[str]]:
    """A label and a figure from each summary, for every result that applies."""
    rows = []
    energies = [
        abs(value or 0.0) for summary in summaries for key, value in summary.items() if key.endswith("_mwh")
    ]
    is_small = max(energies, default=0.0) < SMALL_MWH
    for key, label, decimals in SUMMARY_ROWS:
        values = [summary.get(key) for summary in summaries]
        if key == "diesel_off_hours" and not any(values):
            continue
        name, _, unit = label.rpartition(", ")
        if is_small and unit in _THOUSANDTHS:
            label, decimals = f"{name}, {_THOUSANDTHS[unit]}", 0
            values = [value and 1000 * value for value in values]
        parts = dict.fromkeys(part for value in values if isinstance(value, dict) for part in value)
        lines = [(label.format(part), [(value or {}).get(part) for value in values]) for part in parts]
        for text, figures in lines or [(label.replace("¤", currency), values)]:
            if any(value is not None for value in figures):
                rows.append([text, *(figure(value, decimals) for value in figures)])
    return rows


def print_summaries(title: str, summaries: Mapping[str, Mapping[str, Any]], currency: str) -> None:
    print_table(["", *summaries], summary_rows(list(summaries.values()), currency), title)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the work done and the total. The bar shows only on a terminal."""
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=sys.stdout.isatty()
    ) as progress:
        task = progress.add_task(plain(description).replace("[", r"\["), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
