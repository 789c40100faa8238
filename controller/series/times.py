"""Written times as UTC: local time across clock changes."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from controller.series.series import DAY_S, Floats, Ints
from controller.series.source import Source, quoted
from controller.series.table import Table
from controller.series.time_zone import offset_s
from controller.series.written_times import WrittenTimes


def utc_times(
    source: Source, table: Table, written: WrittenTimes, rows: Ints, is_empty: NDArray[np.bool_]
) -> Floats:
    """Of these rows, which are in the file's order. NaN for an empty row in the hour that the clocks skip."""
    wall_s, offsets_s = written.wall_s[rows], written.offsets_s[rows]
    may_be_ends = not written.are_ends and "stamps" not in source.settings.model_fields_set
    if (is_local := np.isnan(offsets_s)).any():
        local = slice(None) if is_local.all() else is_local
        find = _offsets_of_ends if written.are_ends else _local_offsets
        if written.after_s is None:
            offsets_s[local] = find(source, wall_s[local], table.lines[rows][local], written.zone)
        else:
            offsets_s = _offsets_of_midnights(source, table, written, rows)
        if may_be_ends and written.after_s is None and is_local.all():
            _refuse_ends_in_autumn(source, table, written, rows)
        if len(skipped := np.flatnonzero(np.isnan(offsets_s) & ~is_empty)):
            row = rows[skipped[0]]
            cause = (
                f"{quoted(table.stamp(row))} does not exist in {written.zone}, whose clocks skip that hour"
            )
            raise source.error(f"{cause}; {_way_out(source, written, row)}", table.lines[row])
    return np.round(wall_s - offsets_s + (0 if written.after_s is None else written.after_s[rows]), 3)


def _offsets_of_midnights(source: Source, table: Table, written: WrittenTimes, rows: Ints) -> Floats:
    """Where rows count time from midnight, a day's many rows do not repeat an hour."""
    wall_s = written.wall_s[rows]
    counted = wall_s % DAY_S == 0
    offsets_s = np.empty(len(rows))
    midnights_s, ids = np.unique(wall_s[counted], return_inverse=True)
    offsets_s[counted] = np.array([offset_s(s, written.zone) for s in midnights_s.tolist()])[ids]
    offsets_s[~counted] = _local_offsets(source, wall_s[~counted], table.lines[rows][~counted], written.zone)
    return offsets_s


def _refuse_ends_in_autumn(source: Source, table: Table, written: WrittenTimes, rows: Ints) -> None:
    """Where 02:00 comes twice and 01:00 once, the stamps end their hours."""
    for place in np.flatnonzero(np.diff(written.wall_s[rows]) <= 0)[:40].tolist():
        wall_s = written.wall_s[rows[place]]
        if offset_s(wall_s, written.zone) >= offset_s(wall_s - 1, written.zone):
            continue
        if [np.count_nonzero(written.wall_s[rows] == wall_s - lag_s) for lag_s in (0, 3600)] == [2, 1]:
            raise source.error(
                f"{quoted(table.stamp(rows[place]))} comes twice as the clocks go back, so its times seem to "
                f"end their periods; use {source.option('stamps', 'end')}",
                table.lines[rows[place]],
            )


def _way_out(source: Source, written: WrittenTimes, row: int) -> str:
    wall_s = written.wall_s[row]
    if not (written.wall_s == wall_s + 3600).any() and (written.wall_s > wall_s).any():
        return f"its times seem to end their periods, so use {source.option('stamps', 'end')}"
    hours = offset_s(wall_s - DAY_S, written.zone) / 3600
    # These names count westward.
    winter = "ZONE" if hours % 1 else f"Etc/GMT{-hours:+.0f}" if hours else "UTC"
    return (
        f"its clock has no summer time. If it keeps that zone's winter time all year, use "
        f"{source.option('timezone', winter)}; if not, name its own zone"
    )


def _offsets_of_ends(source: Source, wall_s: Floats, lines: Ints, zone: tzinfo) -> Floats:
    """A period that ends as the clocks change is stamped by the new clock or, in some files, the old."""
    trials = [replace(source, warnings=[]) for _ in range(2)]
    new, old = (_local_offsets(trial, wall_s - lag_s, lines, zone) for lag_s, trial in enumerate(trials))
    choices = [np.where(np.isnan(new), old, new), np.where(np.isnan(old), new, old)]
    best = max((0, 1), key=lambda n: len(np.unique(wall_s - choices[n])))
    source.warnings.extend(trials[best].warnings)
    return choices[best]


def _local_offsets(source: Source, wall_s: Floats, lines: Ints, zone: tzinfo) -> Floats:
    """NaN for a time that the clocks skip."""
    days = np.unique(wall_s // DAY_S)
    day_of = np.searchsorted(days * DAY_S, wall_s, "right") - 1
    before = np.array([offset_s(day * DAY_S - 1, zone) for day in days.tolist()])
    after = np.array([offset_s((day + 1) * DAY_S, zone, fold=1) for day in days.tolist()])
    offsets_s: Floats = before[day_of]
    changing = np.flatnonzero((before != after)[day_of])
    newest_first = bool(2 * np.count_nonzero(wall_s[1:] < wall_s[:-1]) > len(wall_s))
    for day in np.flatnonzero(before != after):
        rows = changing[day_of[changing] == day][:: -1 if newest_first else 1]
        early, late = (np.array([offset_s(s, zone, fold) for s in wall_s[rows].tolist()]) for fold in (0, 1))
        offsets_s[rows] = np.where(early < late, np.nan, early)
        twice = rows[early > late]
        second = _second_pass(wall_s[twice])
        offsets_s[twice[second]] = late[early > late][second]
        if second.any() and np.ptp(twice) >= len(twice):
            cause = "the hour that the clocks repeat is out of order; of two equal stamps the first is taken"
            source.warn(f"{cause} as summer time", lines[twice[0]])
    return offsets_s


def _second_pass(wall_s: Floats) -> NDArray[np.bool_]:
    """Which rows of the repeated hour belong to its second pass."""
    steps_back = np.flatnonzero(np.diff(wall_s) <= 0)
    if len(steps_back) == 1:
        return np.arange(len(wall_s)) > int(steps_back[0])
    second = np.ones(len(wall_s), dtype=bool)
    second[np.unique(wall_s, return_index=True)[1]] = False
    return second
