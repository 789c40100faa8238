"""One feed's folder: takes in the files that are sound, and keeps what it has when they are not."""

import heapq
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.series.feed_cache import load_cache, save_cache
from controller.series.issued import IssuedForecasts, doubts_about_scale, issues_in
from controller.series.periods import Periods, merged
from controller.series.prices.doubts import doubts_about
from controller.series.prices.reader import read_prices
from controller.series.series import DAY_S, IMPORT_PRICE, PRICE, Series
from controller.series.site_columns import price_source, source_for, without_prices
from controller.series.source import Source, is_data_file, moment
from controller.series.table_file import read_table
from controller.series.text import lacks_last_line_end
from controller.site.model import Site

MAX_FILES = 1000
MAX_FILE_BYTES = 5_000_000
KEPT_PAST_S = 8 * DAY_S
MAX_FILE_ROWS = 100_000
KEPT_PERIODS = 20_000
MAX_WARNINGS = 5
REPAIRS_TOLD_S = 600
# Day-ahead prices come at about 13:00, eleven hours before the old ones end.
WARN_AHEAD_S = {"prices": 6 * 3600, "forecasts": 3600}


class WatchedFolder:
    def __init__(self, site: Site, feed: str, folder: Path, cache_path: Path) -> None:
        self._site, self._feed, self._folder, self._cache_path = site, feed, folder, cache_path
        zone = site.feeds.price_zone or site.series.price_zone
        self._settings = site.feeds.model_copy(update={"price_zone": zone})
        how = self._settings.model_dump_json(exclude={"prices", "forecasts"}, exclude_defaults=True)
        self._cache = load_cache(cache_path, f"{site.timezone} {how}")
        self._rejected: dict[str, tuple[list[int], str]] = {}
        self._warned: dict[str, list[tuple[float, str]]] = {}  # by file, each with when it lapses
        self._read_all_s = -math.inf
        self._unsaved = False
        self.runs = self._runs()

    def refresh(self, utc_s: float) -> dict[str, str]:
        """What is wrong now, by the name of the file."""
        problems = {}
        try:
            files = dict(
                reversed(heapq.nlargest(MAX_FILES, self._list(), key=lambda file: (file[1][0], file[0])))
            )
        except OSError as error:
            files = {}
            problems[self._feed] = f"{self._folder}: {error.strerror}; check feeds.{self._feed}"
        else:
            self._cache.files = {
                name: mark for name, mark in self._cache.files.items() if files.get(name) == mark
            }
        self._rejected = {name: seen for name, seen in self._rejected.items() if files.get(name) == seen[0]}
        self._warned = {name: seen for name, seen in self._warned.items() if name in self._cache.files}
        known = [name for name in files if name in self._cache.files]
        new = [name for name in files if name not in self._cache.files and name not in self._rejected]
        # Only a window of time is kept, so known files are read again once the clock has left it.
        if abs(utc_s - self._read_all_s) < KEPT_PAST_S / 2:
            known = []
        elif files:
            self._read_all_s = utc_s
        for name in (*reversed(known), *new):
            self._take(name, files[name], utc_s)
        if known or new:
            self.runs, self._unsaved = self._runs(), True
        try:
            if self._unsaved:
                save_cache(self._cache_path, self._cache)
                self._unsaved = False
        except OSError as error:
            cause = f"{error.strerror}, so these {self._feed} would not survive a restart; check the disk"
            problems[f"{self._feed} cache"] = f"{self._cache_path}: {cause}"
        return problems | {f"{self._feed}/{name}": cause for name, (_, cause) in self._rejected.items()}

    def warnings(self, utc_s: float) -> list[str]:
        """About the newest file that has any in force."""
        standing = (
            [text for until_s, text in own if until_s > utc_s] for own in reversed(self._warned.values())
        )
        return next(filter(None, standing), [])

    def staleness(self, utc_s: float) -> str | None:
        """Why the data will not do for long. Reserve orders come and go, so they count only when alone."""
        columns = [runs for name, runs in self.runs.items() if not name.startswith("reserve")]
        runs = [run for column in columns or self.runs.values() for run in column if run.start_s <= utc_s]
        way = f"put a new file in {self._folder}"
        if not runs:
            return f"no {self._feed} for the present; {way}"
        end_s = min([run.end_s for run in runs if run.end_s > utc_s] or [max(run.end_s for run in runs)])
        if end_s <= utc_s:
            return f"{self._feed} ran out at {moment(end_s)}; {way}"
        return (
            f"{self._feed} run out at {moment(end_s)}; {way}"
            if end_s - utc_s < WARN_AHEAD_S[self._feed]
            else None
        )

    def _list(self) -> Iterator[tuple[str, list[int]]]:
        with os.scandir(self._folder) as entries:
            for entry in entries:
                try:
                    if is_data_file(entry.name) and entry.is_file():
                        status = entry.stat()
                        yield entry.name, [status.st_mtime_ns, status.st_size, status.st_ctime_ns]
                except FileNotFoundError:
                    continue  # Renamed or removed since it was listed.

    def _runs(self) -> dict[str, list[Series]]:
        return {
            name: [run.as_series(name) for run in periods.runs()]
            for name, periods in self._cache.columns.items()
        }

    def _take(self, name: str, mark: list[int], utc_s: float) -> None:
        path = self._folder / name
        source = replace(
            source_for(self._site, path, "feeds"),
            settings=self._settings,
            max_bytes=MAX_FILE_BYTES,
            max_rows=MAX_FILE_ROWS,
        )
        self._rejected.pop(name, None)
        self._warned.pop(name, None)
        try:
            columns, doubt = (
                self._prices(source, utc_s) if self._feed == "prices" else (self._forecast(source), None)
            )
            may_be_cut = lacks_last_line_end(source)
        except Exception as error:  # Whatever one file does, the others must still be read.
            cause = str(error) if isinstance(error, InputError) else f"{path}: cannot be read ({error!r})"
            self._rejected[name] = mark, cause
            return
        for column, periods in columns.items():
            self._add(column, periods, utc_s, may_be_cut, is_news=name not in self._cache.files)
        self._cache.files[name] = mark
        end_s = max((periods.end_s[-1] for periods in columns.values()), default=utc_s)
        # What no setting can settle, such as a second auction in every day's file, must not stand for ever.
        self._warned[name] = [
            (end_s if "in the site file" in warning else min(end_s, utc_s + REPAIRS_TOLD_S), warning)
            for warning in source.warnings[:MAX_WARNINGS]
        ]
        if doubt:
            self._rejected[name] = mark, doubt

    def _prices(self, source: Source, utc_s: float) -> tuple[dict[str, Periods], str | None]:
        """The days that can be believed, and what is wrong with the rest."""
        feeds = self._site.feeds
        _, prices, imports = read_prices(
            price_source(source, source.path, feeds.price_file, not feeds.forecasts)
        )
        known = self._cache.columns.get(PRICE)
        known = known.where(known.end_s > utc_s - KEPT_PAST_S) if known else None
        cause = None
        for doubt in doubts_about(prices, known, self._site.currency):
            prices = prices.where((prices.end_s <= doubt.start_s) | (prices.start_s >= doubt.end_s))
            if doubt.end_s > utc_s - KEPT_PAST_S:
                cause = cause or f"{source.path}: {doubt.cause}; correct or remove the file"
        columns = {PRICE: prices, IMPORT_PRICE: imports}
        return {name: periods for name, periods in columns.items() if periods and len(periods.values)}, cause

    def _forecast(self, source: Source) -> dict[str, Periods]:
        source = without_prices(source) if self._site.feeds.prices else source
        issues = issues_in(self._site, source, read_table(source))
        for name, cause in doubts_about_scale(self._site, issues).items():
            raise source.error(f"{cause}; correct the file, or set {source.option(f'units.{name}', 'UNIT')}")
        # The time of issue stands as the revision, so a file that comes late replaces no newer forecast.
        return IssuedForecasts(issues).newest()

    def _add(self, column: str, new: Periods, utc_s: float, may_be_cut: bool, is_news: bool) -> None:
        """News replaces what was known, unless it states an older revision. A file read again only adds."""
        old = self._cache.columns.get(column, new.where(slice(0)))
        overlap = (old.end_s > new.start_s[0]) & (old.start_s < new.end_s[-1])
        if is_news and not new.revision.any():
            new = new._replace(revision=np.full(len(new.values), old.revision[overlap].max(initial=0)))
        if may_be_cut and overlap.any() and old.end_s[-1] > new.end_s[-1]:
            new = new.where(slice(-1))
        new = new.where(new.end_s > utc_s - KEPT_PAST_S)
        if len(new.values):
            whole, _ = merged([old, new] if is_news else [new, old])
            past = np.searchsorted(whole.end_s, [utc_s - KEPT_PAST_S, utc_s], "right")
            first = max(past[0], past[1] - KEPT_PERIODS // 4)
            self._cache.columns[column] = whole.where(
                np.arange(first, min(len(whole.values), first + KEPT_PERIODS))
            )
