"""CSV files that people open in a spreadsheet."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from controller.errors import unwritable
from controller.wording import plain


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Text stays on one line, and cannot pass for a formula. "-" is standard output."""
    try:
        with click.open_file(path, "w", encoding="utf-8") as file:
            # Quoted, so that a spreadsheet that splits at semicolons finds no formula inside a text.
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
            writer.writerows(
                [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
            )
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(path, error) from None


def _as_text(cell: str) -> str:
    cell = plain(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
