"""Sorts rows by time, and finds out why several have the same."""

import re

import numpy as np

from controller.series.headers import is_number, name_and_unit, words_of
from controller.series.series import DAY_S, Floats, Ints
from controller.series.source import Source, first_few, quoted
from controller.series.table import Labels, Table, labels_of
from controller.series.time_columns import names_an_issue
from controller.site.column_units import unit_named
from controller.wording import counted

MAX_KEYS = 3
_PART_OF_A_TIME = re.compile(r"\b(quarter|interval|period|slot|minute|hour)s?\b")
# Rows that differ by these are not parts of a whole.
_NOT_A_PART = re.compile(r"\b(version|revision|type|kind|status|scenario|variable|quantity|parameter|unit)\b")


def ordered_rows(
    source: Source, table: Table, rows: Ints, times_s: Floats, columns: list[Floats], are_prices: bool
) -> Ints:
    """The places among these rows that put them in time order, with each time once.

    `times_s` and `columns` have a value for each of the rows.
    """
    places, steps_s = np.arange(len(rows)), np.diff(times_s)
    if (steps_s > 0).all():
        return places
    places = np.argsort(times_s, kind="stable")
    repeated = np.diff(times_s[places]) == 0
    first, again = places[:-1][repeated], places[1:][repeated]
    differ = np.zeros(len(first), dtype=bool)
    for values in columns:
        differ |= ~np.isclose(values[first], values[again], rtol=0, atol=0, equal_nan=True)
    if (steps_s < 0).any():
        source.warn(
            "rows are out of order and have been sorted", table.lines[rows[1 + (steps_s < 0).argmax()]]
        )
    keep = source.settings.repeats
    if differ.any():
        pairs = list(zip(rows[first[differ][:6]], rows[again[differ][:6]], strict=True))
        is_rife = len(again) > 2 and 4 * len(again) >= len(rows)
        named = [f"{table.stamp(a)} (lines {table.lines[a]} and {table.lines[b]})" for a, b in pairs]
        cause = f"{counted(differ.sum(), 'repeated time')} with conflicting values: "
        cause += first_few(named[:1] if is_rife else named)
        is_long = 4 * len(again) >= len(rows) > 3
        way = _by_keys(source, table, rows, times_s, are_prices) if is_long else None
        if keep == "refuse":
            way = way or (_without_keys(table) if is_rife else _for_a_few(source, table.stamp(pairs[0][0])))
            raise source.error(f"{cause}; {way}", table.lines[pairs[0][1]])
        source.warn(f"{cause}; kept the {keep} of each" + (f", but {way}" if way else ""))
    elif len(again):
        source.warn(
            f"left out {counted(len(again), 'exact repeat')} of an earlier row", table.lines[rows[again[0]]]
        )
    return np.delete(places, np.flatnonzero(repeated) + (keep != "last"))


def _for_a_few(source: Source, stamp: str) -> str:
    way = f"correct the stamps or, if the later row is a correction, use {source.option('repeats', 'last')}"
    if re.search(r"(?<![\d:])(0?[0-3]|23):\d\d[:\d]*( ?[A-Y*]+)?$| (0?[1-3])$", stamp):
        return f"if the clocks went back then, use {source.option('timezone', 'ZONE')}; else {way}"
    return way


def _without_keys(table: Table) -> str:
    return f"no column tells these rows apart; check that {quoted(table.time_header)} holds the whole time"


def _by_keys(source: Source, table: Table, rows: Ints, times_s: Floats, are_prices: bool) -> str | None:
    """What to do with a table that has a row for each time and turbine, node or provider."""
    keys = _keys(table, rows, times_s)
    if not keys:
        return None
    headers = [table.headers[column] for column in keys]
    if any(map(names_an_issue, headers)):
        return "it holds forecasts by their time of issue; pass it as the forecasts"
    column, (texts, _) = next(iter(keys.items()))
    has_only_dates = (np.diff(np.unique(times_s)) >= DAY_S - 3600).all()
    if all(map(str.isdigit, texts)) and (has_only_dates or _PART_OF_A_TIME.search(words_of(headers[0]))):
        way = source.option("columns.time", "+".join(table.headers[n] for n in (*table.time_columns, column)))
        return f"if {quoted(headers[0])} is part of the time, use {way}"
    picks = (source.option(f"where.{_as_key(table, n)}", labels.texts[0]) for n, labels in keys.items())
    way = (
        f"it has a row for each {' and '.join(map(quoted, headers))} "
        f"({first_few(list(map(quoted, texts)), 6)}); pick one, as with {' '.join(picks)}"
    )
    are_parts = not (has_only_dates or _NOT_A_PART.search(words_of(headers[0])))
    if len(keys) == 1 and are_parts and not are_prices and not source.settings.sum_over:
        return f"{way}; or, if the site is all of them together, use {source.option('sum_over', headers[0])}"
    return way


def _as_key(table: Table, column: int) -> str:
    header = table.headers[column]
    return f"column {column + 1}" if re.search("[.=]", header) else header


def _keys(table: Table, rows: Ints, times_s: Floats) -> dict[int, Labels]:
    """The fewest columns that tell most rows of one time apart. Empty if there are none."""
    ids = np.unique(times_s, return_inverse=True)[1]
    most = min(len(rows) // 2, 50 * int(np.bincount(ids).max())) if ids.any() else len(rows)
    candidates = {}
    for column, header in enumerate(table.headers[:60]):
        if column not in table.time_columns and not unit_named(name_and_unit(header)[1]):
            texts, every = labels_of(table.cells(column))
            used, own = np.unique(every[rows], return_inverse=True)
            texts = [texts[n] for n in used]
            is_measured = all(is_number(text) or not text for text in texts) and (
                len(texts) > 2 * np.bincount(ids).max() or not all(map(str.isdigit, texts))
            )
            if len(texts) > 1 and (names_an_issue(header) or (len(texts) <= most and not is_measured)):
                candidates[column] = Labels(texts, own.astype(np.int32))
    keys: dict[int, Labels] = {}
    while candidates and len(keys) < MAX_KEYS:
        pairs = {n: ids * len(labels.texts) + labels.ids for n, labels in candidates.items()}
        best = max(pairs, key=lambda n: (len(np.unique(pairs[n])), not is_number(candidates[n].texts[0])))
        keys[best], ids = candidates.pop(best), np.unique(pairs[best], return_inverse=True)[1]
        if ids.max() + 1 >= 0.75 * len(rows):
            return keys
    return {}
