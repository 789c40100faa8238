"""An island with less or more wind, each time with its battery and without."""

from functools import partial
from typing import Any

from controller.errors import InputError
from controller.planning.summary import summarise
from controller.series.series import Series
from controller.site.model import Site
from controller.site.reader import changed
from sim_hw.studies.backtest import backtest
from sim_hw.studies.scaling import scaled, yearly
from sim_hw.studies.sweep import Sweep
from sim_hw.studies.value import value_of


def penetration(
    site: Site, series: Series, shares: list[float], investment: float | None, sweep: Sweep
) -> list[dict[str, Any]]:
    """A level for each share, which is the wind park's rating over the peak load."""
    if site.wind is None or not series["wind_kw"].any():
        raise InputError(f"{site.name}: the series has no wind to scale; give one with a column wind_kw")
    peak_kw, bare = float(series["load_kw"].max()), changed(site, {"battery": None})
    factors = [share * peak_kw / site.wind.rated_kw for share in shares]
    years = sweep.run([partial(_year, one, series, factor) for factor in factors for one in (bare, site)])
    levels = []
    for share, without, with_it in zip(shares, years[::2], years[1::2], strict=True):
        saving = without["cost"] - with_it["cost"] - with_it["wear_cost"]
        value = value_of(site.economics, investment or 0.0, saving)._asdict()
        levels.append(
            {
                "penetration": share,
                "wind_rated_kw": share * peak_kw,
                "without_battery": without,
                "with_battery": with_it,
                "saving_per_year": saving,
                **(value if investment else dict.fromkeys(value)),
            }
        )
    return levels


def _year(site: Site, series: Series, factor: float) -> dict[str, float | None]:
    return yearly(summarise(backtest(*scaled(site, series, factor, ("wind",)))), series)
