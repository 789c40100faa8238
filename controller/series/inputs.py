"""The series that a command runs a site on."""

import csv
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.series.series import COLUMNS, Series
from controller.site.model import Site
from controller.site.reader import changed


def load_inputs(
    site: Site, series_path: Path | None, prices_path: Path | None, warn: Callable[[str], None]
) -> tuple[Site, Series]:
    """The named files, or else the site's own, as one series; and the site with room for its renewables."""
    path = series_path or site.series.file
    if path is None:
        raise InputError(f"{site.name}: no series to run on; pass --series FILE or set series.file")
    series = _read(path, site)
    needed = ["load_kw"] if site.kind == "island" else ["wind_kw", "pv_kw"]
    if not any(name in series for name in needed):
        raise InputError(f"{path}: a site of kind {site.kind!r} needs a column {needed[0]}")
    return fitted(site, series, warn), series


def fitted(site: Site, series: Series, warn: Callable[[str], None]) -> Site:
    """A rating below the series would silently curtail it, so the series wins."""
    ratings = {}
    for table, rated in (("wind", site.wind), ("pv", site.pv)):
        peak_kw, rated_kw = float(series[f"{table}_kw"].max()), rated.rated_kw if rated else 0.0
        if peak_kw > rated_kw:
            warn(f"{table}_kw reaches {peak_kw:,.0f}, above {table}.rated_kw ({rated_kw:,.0f}); raising it")
            ratings[f"{table}.rated_kw"] = peak_kw
    return changed(site, ratings) if ratings else site


def _read(path: Path, site: Site) -> Series:
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    times = [datetime.fromisoformat(row["time"]) for row in rows]
    seconds = [(time if time.tzinfo else time.replace(tzinfo=site.zone)).timestamp() for time in times]
    columns = {name: np.array([float(row[name]) for row in rows]) for name in COLUMNS if name in rows[0]}
    return Series(seconds[0], seconds[1] - seconds[0], columns)
