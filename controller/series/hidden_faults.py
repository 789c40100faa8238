"""Signs, in a table that reads without a hitch, that it does not mean what it seems to."""

import re
from itertools import islice

import numpy as np

from controller.series.headers import is_number, words_of
from controller.series.series import DAY_S, Floats, Ints
from controller.series.source import Source, first_few, quoted
from controller.series.table import Table, labels_of

LOOKED_AT_ROWS = 2000
_NAMES_A_MEMBER = re.compile(r"\b(turbine|wtg|id|meter|node|park|site|plant|inverter|device|feeder)\b")
_OF_A_TIME = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")


def warn_of_members(source: Source, table: Table, rows: Ints, times_s: Floats, used: set[int]) -> None:
    """Rows of several turbines whose times or values never clash would pass for those of one."""
    is_early = rows < LOOKED_AT_ROWS
    order = np.argsort(times_s[is_early], kind="stable")
    rows, times_s = rows[is_early][order], times_s[is_early][order]
    if len(rows) < 4 or np.median(np.diff(times_s)) >= DAY_S - 3600:
        return
    for column, header in enumerate(table.headers[:60]):
        if column in used or column in table.time_columns:
            continue
        is_named = bool(_NAMES_A_MEMBER.search(words_of(header)))
        if not is_named and (is_number(first := table.cell(0, column)) or _OF_A_TIME.search(first)):
            continue
        texts, ids = labels_of(islice(table.cells(column), LOOKED_AT_ROWS))
        ids, count = ids[rows], len(np.unique(ids[rows]))
        # The same few come round in turn, which a status or a tariff does not.
        if (
            1 < count <= len(ids) / 2
            and np.mean(ids[count:] == ids[:-count]) > 0.8 > np.mean(ids[1:] == ids[:-1]) + 0.3
        ):
            names = first_few([quoted(texts[n]) for n in dict.fromkeys(ids.tolist())], 6)
            way = f"pick one, as with {source.option(f'where.{header}', texts[ids[0]])}"
            if not source.settings.sum_over:
                way += f", or add them up with {source.option('sum_over', header)}"
            source.warn(
                f"its rows take turns by {quoted(header)} ({names}), but are read as one series; {way}"
            )
            return


def warn_of_repeated_energy(source: Source, header: str, values: Floats, wall_s: Floats) -> None:
    """An hour's energy that stands in each of its rows counts several times over."""
    within = np.diff(wall_s // 3600) == 0
    changes = np.nan_to_num(np.diff(values)) != 0
    if (
        within.sum() >= 6
        and changes[~within].sum() >= 2
        and not (changes[within].any() or np.isnan(values).any())
    ):
        source.warn(
            f"{quoted(header)} is the same in all rows of each hour, and is read as the energy of each row;"
            " if it is the whole hour's, give its unit as kW or MW"
        )


def refuse_a_broken_count(source: Source, table: Table) -> None:
    """Rows that are counted from a start must all be there, as a column that numbers them can tell."""
    for column in range(min(2, len(table.headers) - 1)):
        cells = list(table.cells(column))
        if len(cells) > 10 and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            steps = np.diff(np.array(cells, dtype=np.int64))
            if np.mean(steps == 1) > 0.9 and (steps > 1).any():
                row = int((steps > 1).argmax())
                raise source.error(
                    f"{quoted(table.headers[column])} jumps from {cells[row]} to {cells[row + 1]},"
                    " so later rows would be read too early; add the missing rows, even empty ones",
                    table.lines[row + 1],
                )
