"""Prices and forecasts from the folders that they are dropped into."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from controller.series.series import IMPORT_PRICE, PRICE, PRICES, Series
from controller.site.model import Site

if TYPE_CHECKING:
    from controller.series.watched import WatchedFolder

_ORDERS = ("reserve_kw", "reserve_use")


class FeedProblem(NamedTuple):
    """`code` is "feed.rejected", about a file, or "feed.stale" or "feed.doubtful", about a feed."""

    code: str
    subject: str
    detail: str


class FolderFeeds:
    """One thread may refresh while others ask: each answer comes from one complete set of data."""

    def __init__(self, site: Site, cache_dir: Path) -> None:
        self._site, self._cache_dir = site, cache_dir
        self._folders: dict[str, WatchedFolder] = {}
        self._runs: dict[str, dict[str, list[Series]]] = {"prices": {}, "forecasts": {}}
        self._prices: list[Series] = []

    def refresh(self, utc_s: float) -> list[FeedProblem]:
        """Reads the files that changed, and returns every problem that holds now. Blocks."""
        problems = []
        for feed, path in (("prices", self._site.feeds.prices), ("forecasts", self._site.feeds.forecasts)):
            if path is None:
                continue
            if feed not in self._folders:
                # A site without feeds does not pay for the readers.
                from controller.series.watched import WatchedFolder

                self._folders[feed] = WatchedFolder(self._site, feed, path, self._cache_dir / f"{feed}.json")
            folder = self._folders[feed]
            problems += [FeedProblem("feed.rejected", *found) for found in folder.refresh(utc_s).items()]
            self._runs[feed] = folder.runs
            if warnings := folder.warnings(utc_s):
                problems.append(FeedProblem("feed.doubtful", feed, ". ".join(warnings)))
            if cause := folder.staleness(utc_s):
                problems.append(FeedProblem("feed.stale", feed, cause))
        selling, buying = (self._runs["prices"].get(n) or self._runs["forecasts"].get(n, []) for n in PRICES)
        self._prices = [_with_import_prices(run, buying, utc_s) for run in selling]
        return problems

    def prices(self, utc_s: float) -> Series | None:
        """The unbroken stretch that holds now or, once prices have run out, the last one."""
        return next((run for run in reversed(self._prices) if run.start_s <= utc_s), None)

    def forecast(self, utc_s: float) -> Series | None:
        """The columns that hold now, as far as they all reach. An order that ends sooner is left out."""
        now = {
            name: run
            for name, runs in self._runs["forecasts"].items()
            for run in runs
            if run.start_s <= utc_s < run.end_s
        }
        if not now:
            return None
        leading = [run for name, run in now.items() if name not in _ORDERS] or list(now.values())
        end_s = min(run.end_s for run in leading)
        now = {name: run for name, run in now.items() if run.end_s >= end_s}
        grid = min(now.values(), key=lambda run: run.step_s).between(utc_s, end_s)
        columns = {
            name: run.resampled(grid.step_s, grid.start_s, len(grid))[name]
            for name, run in now.items()
            if len(grid)
        }
        return Series(grid.start_s, grid.step_s, columns) if columns else None

    def price_at(self, utc_s: float) -> float | None:
        prices = self.prices(utc_s)
        return None if prices is None else prices.value_at(PRICE, utc_s)

    def reserve_order_at(self, utc_s: float) -> float | None:
        orders = (run.value_at("reserve_kw", utc_s) for run in self._runs["forecasts"].get("reserve_kw", []))
        return next((order_kw for order_kw in orders if order_kw is not None), None)


def _with_import_prices(selling: Series, buying: list[Series], utc_s: float) -> Series:
    """If they are known for the present. Where they end before the selling prices, the last one holds."""
    when_s = max(utc_s, selling.start_s)
    run = next((run for run in buying if run.start_s <= when_s < run.end_s), None)
    if run is None:
        return selling
    selling = selling.resampled(min(selling.step_s, run.step_s))
    return selling.with_columns(
        **{IMPORT_PRICE: run.resampled(selling.step_s, selling.start_s, len(selling))[IMPORT_PRICE]}
    )
