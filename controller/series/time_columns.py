"""Which columns of a table tell the time, and what part of it each holds."""

import re

from controller.series.headers import column_headed, is_number, names_an_end, plain, words_of
from controller.series.source import Source, first_few, quoted
from controller.series.stamps import clock_of, is_clock, is_stamp, lacks_year, month_of, split_stamp

TIME_WORDS = re.compile(
    r"\b(time|times|timestamp|date|datetime|mtu|datum|zeit|zeitstempel|uhrzeit|fecha|hora|data|heure|utc"
    r"|epoch|yyyymmdd\w*)\b"
)
_ISSUED = re.compile(r"(forecast )?(issued?|init|reference)( (at|time|date|datetime))?( utc)?")
_OF_THE_RECORD = re.compile(r"\b(publi\w+|created|updated|modified|received|exported|last ?changed)\b")
_WHOSE = r"(?:(?:delivery|settlement|trading|opr|start|end) )?"
_PART_NAMES = {
    "year": r"year|yr|yy|yyyy|jahr|ano|anno|annee",
    "month": r"month|mon|mo|mm|monat|mes|mese|mois",
    "day": r"day|dy|dd|day of month|tag|dia|giorno|jour",
    "day of year": r"doy|day of year|julian day|jday",
    "hour": _WHOSE + r"(?:hours?|hr|hh|he|hhmm|hora|ora|stunde|heure|time|zeit|uhrzeit)"
    r"(?: (?:ending|beginning|end|start|of day|utc|local|[a-z]{2,3}t))?",
    "minute": r"minutes?|min|mn|mi|minuto",
    "second": r"seconds?|sec|ss|sekunde|segundo",
    "period": _WHOSE + r"(?:period[eo]?|interval|quarter|quarter hour|half hour|isp|sp)(?: id| no| number)?",
}
# What a column without a telling header holds, by the one before it.
_NEXT_PART = {
    "": "year",
    "year": "month",
    "month": "day",
    "day": "hour",
    "day of year": "hour",
    "stamp": "hour",
    "hour": "minute",
    "clock": "minute",
    "minute": "second",
}

# By the part of the time: one of the above, or "stamp" (a date, perhaps with a clock time), "clock", or
# "suffix" (AM or PM, or an offset).
TimeColumns = dict[str, int]


def has_stamp(row: list[str]) -> bool:
    """Plain numbers do not count, though some could be times."""
    return any(
        (len(cell) > 7 or lacks_year(cell)) and not re.fullmatch(r"[\d\s]*[.,]?\d*", cell) and is_stamp(cell)
        for cell in map(str.strip, row[:30])
    )


def part_named(header: str) -> str | None:
    words = words_of(header)
    return next((part for part, names in _PART_NAMES.items() if re.fullmatch(names, words)), None)


def names_a_date(row: list[str]) -> bool:
    """Whether the row heads a date that is spread over columns."""
    parts = {part_named(cell) for cell in row[:30] if len(cell) < 30 and not cell[:1].isdigit()}
    return parts >= {"month", "day"} or parts >= {"year", "day of year"}


def names_an_issue(header: str) -> bool:
    return _ISSUED.fullmatch(words_of(header)) is not None


def time_columns_of(
    source: Source, headers: list[str], header_rows: list[list[str]], data: list[list[str]]
) -> TimeColumns:
    """Empty if the rows are to be counted from a start."""
    cells = [[row[n].strip() for row in data if n < len(row) and row[n].strip()] for n in range(len(headers))]
    if wanted := source.settings.columns.get("time"):
        names = [wanted] if wanted in headers else re.split(r"\+(?![^(\[]*[)\]])", wanted)
        columns = [column_headed(source, headers, name, header_rows) for name in names]
        found = _as_given(source, headers, cells, columns)
        if len(found) > 1:
            return found
    else:
        found = _date(source, headers, cells)
    if not found and source.settings.start and source.settings.step_s:
        return {}
    if "stamp" not in found or all(map(_is_midnight, cells[found["stamp"]])):
        found |= _time_of_day(headers, cells, found)
    if not wanted:
        found |= _suffix(headers, cells, found)
    if not found and (headed := [n for n, header in enumerate(headers) if plain(header) == "time"]):
        return {"stamp": headed[0]}
    if not found:
        raise source.error(
            f"no column of dates and times among {first_few(list(map(quoted, headers)))}; if it has one, use "
            f"{source.option('columns.time', 'HEADER')}; if its rows follow each other evenly, use "
            f"{source.option('start', 'DATE')} and {source.option('step_s', 'SECONDS')}"
        )
    return found


def _suffix(headers: list[str], cells: list[list[str]], found: TimeColumns) -> TimeColumns:
    """A column of AM and PM beside hours, or of offsets from UTC beside clock times that name no zone."""
    clock = found.get("clock", found.get("stamp"))
    takes_offset = (
        clock is not None
        and "utc" not in plain(headers[clock])
        and all(re.search(r"(^|[ T])\d+:\d\d(:\d\d)?$", cell) for cell in cells[clock])
    )
    for column, (header, own) in enumerate(zip(headers[:60], cells, strict=False)):
        are_halves = found.keys() & {"hour", "clock"} and {*map(str.upper, own)} <= {"AM", "PM"}
        are_offsets = takes_offset and all(re.fullmatch(r"[+-]\d\d:?\d\d", cell) for cell in own)
        if own and (are_halves or (are_offsets and re.search("offset|zone", header, re.I))):
            return {"suffix": column}
    return {}


def _mostly(truths: list[bool]) -> bool:
    return 2 * sum(truths) >= max(1, len(truths))


def _is_midnight(stamp: str) -> bool:
    clock = clock_of(split_stamp(stamp)[1])
    return clock is not None and not clock.seconds


def _holds_clocks(cells: list[str]) -> bool:
    return _mostly([not is_number(cell) and is_clock(cell) for cell in cells[:12]])


def _holds_counts(cells: list[str]) -> bool:
    return _mostly(
        [bool(re.fullmatch(r"(HE? ?)?[\d.,]+ ?[A-Za-z*]?", cell) or month_of(cell)) for cell in cells[:12]]
    )


def _as_given(source: Source, headers: list[str], cells: list[list[str]], columns: list[int]) -> TimeColumns:
    found: TimeColumns = {}
    for column in columns:
        part, last = part_named(headers[column]), next(reversed(found), "")
        has_date = bool(found.keys() & {"stamp", "day", "day of year"})
        if not has_date and _mostly([is_stamp(cell) for cell in cells[column][:12]]):
            part = "stamp"
        elif _holds_clocks(cells[column]):
            part = "clock"
        elif len(columns) == 1:
            part = part if part in ("hour", "period") and _holds_counts(cells[column]) else "stamp"
        elif not _holds_counts(cells[column]):
            part = "suffix" if found.keys() & {"stamp", "clock"} else "stamp"
        elif part is None or part in found:
            part = _NEXT_PART.get(last)
        if part is None or part in found:
            raise source.error(f"{quoted(headers[column])} adds nothing to the time; leave it out")
        found[part] = column
    if found.keys() & {"year", "month", "day", "day of year"} and not _is_a_date(found):
        named = first_few([f"{quoted(headers[n])} as the {part}" for part, n in found.items()])
        raise source.error(f"the time lacks a month or a day, with {named}; name all of its columns")
    return found


def _is_a_date(found: TimeColumns) -> bool:
    return "stamp" in found or "day of year" in found or found.keys() >= {"month", "day"}


def _date(source: Source, headers: list[str], cells: list[list[str]]) -> TimeColumns:
    def holds_stamps(column: int) -> bool:
        numbers_count = TIME_WORDS.search(f"{plain(headers[column])} {words_of(headers[column])}")
        return _mostly([is_stamp(c) if numbers_count else has_stamp([c]) for c in cells[column][:12]])

    def likelihood(column: int) -> tuple[bool, ...]:
        header = headers[column]
        return (
            not names_an_issue(header) and header != source.settings.columns.get("issued"),
            plain(header) == "time",
            not _OF_THE_RECORD.search(words_of(header)),
            names_an_end(header) == (source.settings.stamps == "end"),
            # Not a column of dates beside one of whole stamps.
            3 * len(set(cells[column])) > 2 * max(len(set(cells[n])) for n in stamped),
            "utc" in plain(header).split(),
        )

    if stamped := [column for column in range(min(len(headers), 60)) if holds_stamps(column)]:
        return {"stamp": max(stamped, key=likelihood)}
    parts = _parts(headers, cells)
    wanted = ("year", "month", "day") if parts.keys() >= {"month", "day"} else ("year", "day of year")
    found = {part: parts[part] for part in wanted if part in parts}
    return found if _is_a_date(found) else {}


def _parts(headers: list[str], cells: list[list[str]]) -> TimeColumns:
    parts: TimeColumns = {}
    for column in sorted(range(min(len(headers), 60)), key=lambda n: names_an_end(headers[n])):
        follows = next((part for part, place in parts.items() if place == column - 1), "")
        part = (
            "minute" if (plain(headers[column]), follows) == ("mm", "hour") else part_named(headers[column])
        )
        # Anywhere else, "Min" is a minimum.
        is_stray = (
            part in ("minute", "second") and len(headers[column]) < 4 and _NEXT_PART.get(follows) != part
        )
        if part and not is_stray and _holds_counts(cells[column]):
            parts.setdefault(part, column)
    return parts


def _time_of_day(headers: list[str], cells: list[list[str]], date: TimeColumns) -> TimeColumns:
    for column in sorted(range(min(len(headers), 60)), key=lambda n: names_an_end(headers[n])):
        if column not in date.values() and _holds_clocks(cells[column]):
            return {"clock": column}
    parts = {part: column for part, column in _parts(headers, cells).items() if column not in date.values()}
    days = list(zip(*(cells[column] for column in date.values()), strict=False))
    if len(days) > 2 and len(set(days)) == len(days):
        return {}  # With a row a day, "Hours" and "Period" are values.
    if "hour" not in parts:
        return {"period": parts["period"]} if "period" in parts else {}
    wanted = ("hour", "minute", "second") if "minute" in parts else ("hour", "period")
    return {part: parts[part] for part in wanted if part in parts}
