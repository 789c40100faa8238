"""Tables with a row for each day, and its hours or half hours across the columns."""

import re
from dataclasses import replace

from controller.series.headers import MISSING, is_number
from controller.series.source import Source
from controller.series.stamps import clock_of, is_clock
from controller.series.table import Rows, Table, packed

VALUE = "value"
_FEWEST = 23
_NUMBERED = re.compile(r"(?:h|he|hr|hh|hour|hora|p|period)?[ _]?0*([0-9]{1,3})h?", re.I)


def times_across(headers: list[str]) -> tuple[str, dict[int, str]]:
    """The part of the time that the headers give, and its text by column. Empty if they give none."""
    clocks = {n: text for n, text in enumerate(headers) if not is_number(text) and is_clock(text)}
    if len(clocks) >= _FEWEST:
        last = max(clocks)
        closes_the_day = (clock := clock_of(clocks[last])) is not None and not clock.seconds
        return "clock", clocks | ({last: "24:00"} if closes_the_day else {})
    numbers = {n: found[1] for n, text in enumerate(headers) if (found := _NUMBERED.fullmatch(text.strip()))}
    counts = list(map(int, numbers.values()))
    fills_a_day = len(counts) in (24, 25, 48, 50, 96, 100) and counts[0] <= 1
    return "hour", numbers if fills_a_day and counts == list(
        range(counts[0], counts[0] + len(counts))
    ) else {}


def unstacked(source: Source, table: Table) -> Table:
    """With a row for each value, under the header `VALUE`. Any other table is returned as it is."""
    part, times = times_across(table.headers)
    if not times or not table.has_dates or table.time.keys() & {"clock", "hour", "period"}:
        return table
    if any(re.search(r"[1-9]\d?:|:\d?[1-9]", table.stamp(row)) for row in range(min(30, len(table.lines)))):
        return table  # Its rows have clock times, so the numbers are turbines or meters.
    kept = [n for n in range(len(table.headers)) if n not in times]

    def rows() -> Rows:
        columns = map(table.cells, range(len(table.headers)))
        for line, *cells in zip(table.lines.tolist(), *columns, strict=True):
            shared = [cells[n] for n in kept]
            yield from (
                (line, [*shared, time, cells[n]])
                for n, time in times.items()
                if cells[n].lower() not in MISSING
            )

    if len(table.lines) * len(times) > source.max_rows:
        raise source.error(f"more than the limit of {source.max_rows:,} values; split the file")
    lines, blocks = packed(rows(), len(kept) + 2)
    if not len(lines):
        raise source.error("its days have no values; export it again")
    source.understood["layout"] = f"a row for each day, whose values are under {VALUE!r}"
    return replace(
        table,
        headers=[*(table.headers[n] for n in kept), "time of day", VALUE],
        time_columns=[*map(kept.index, table.time_columns), len(kept)],
        time_parts=[*table.time_parts, part],
        header_rows=(),
        lines=lines,
        blocks=blocks,
    )
