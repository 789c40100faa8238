"""The sheets of an .xlsx workbook, as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import ARC_STYLE

from controller.errors import InputError
from controller.series.headers import MAX_COLUMNS
from controller.series.source import Source
from controller.series.table import Rows

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_PACKING_RATIO = 100
MAX_SHEET_ROWS = 1_048_576
# Sheets and texts are streamed. Every other part is loaded whole, into some thirty times its size.
MAX_PART_BYTES = 2_000_000


class _Archive(zipfile.ZipFile):
    """Bloated styles are passed over. Dates then come as spreadsheet days, which are read as well."""

    def is_bloated(self, name: str) -> bool:
        return name in self.namelist() and self.getinfo(name).file_size > MAX_PART_BYTES

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        if name == ARC_STYLE and self.is_bloated(ARC_STYLE):
            raise KeyError(name)
        if isinstance(name, str) and self.is_bloated(name):
            raise ValueError(f"{name} is past the limit of {MAX_PART_BYTES:,} bytes")
        return super().read(name, pwd)


@contextmanager
def open_sheets(source: Source) -> Iterator[dict[str, Rows]]:
    """Each sheet's rows by its name, read only as they are asked for."""
    with _as_input_error(source), source.path.open("rb") as file, warnings.catch_warnings():
        # They are about styles and extensions, which do not touch the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        _check_packing(source, archive := _Archive(file))
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.archive = archive
        reader.read()
        book = reader.wb
        if archive.is_bloated(ARC_STYLE) and book.epoch.year == 1904:
            raise source.error("too many styles to tell its dates, which count from 1904; save it as CSV")
        try:
            yield {sheet.title: _rows(source, sheet) for sheet in book.worksheets}
        finally:
            book.close()


@contextmanager
def _as_input_error(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl answers damage with every kind of exception
        cause = f"not a sound .xlsx workbook ({str(error).partition(chr(10))[0]:.80})"
        raise source.error(f"{cause}; save it again as .xlsx or CSV") from None


def _check_packing(source: Source, archive: zipfile.ZipFile) -> None:
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
        raise source.error("a zip archive, not an .xlsx workbook; unpack it, or save it as .xlsx or CSV")
    unpacked = sum(part.file_size for part in archive.infolist() if part.filename != ARC_STYLE)
    plausible = max(5_000_000, MAX_PACKING_RATIO * source.path.stat().st_size)
    if unpacked > (limit := min(MAX_UNPACKED_BYTES, source.max_bytes, plausible)):
        raise source.error(f"unpacks to {unpacked:,} bytes, past its limit of {limit:,}; save it as CSV")


def _rows(source: Source, sheet: Any) -> Rows:
    # Programs other than Excel often state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > MAX_SHEET_ROWS:
            raise source.error(f"a sheet has more than the limit of {MAX_SHEET_ROWS:,} rows; save it as CSV")
        if len(row) > MAX_COLUMNS:
            raise source.error(f"more than the limit of {MAX_COLUMNS:,} columns; delete the spare ones", line)
        yield line, [_text(value) for value in row]


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            # A fourth decimal keeps 1.234 from passing for a thousand.
            text = repr(value)
            return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
        case datetime() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\0", "")
