"""An island with less or more wind, each time with its battery and without."""

from functools import partial
from typing import Any

from controller.errors import InputError
from controller.planning.summary import net_cost, summarise
from controller.series.series import Series
from controller.site.model import Site
from controller.site.reader import changed
from sim_hw.studies.backtest import backtest
from sim_hw.studies.scaling import scaled, yearly
from sim_hw.studies.sweep import Sweep
from sim_hw.studies.totals import spent_mwh, worth_per_stored_mwh
from sim_hw.studies.typical_year import times_a_year
from sim_hw.studies.value import value_of


def penetration(
    site: Site,
    series: Series,
    shares: list[float],
    investment: float | None,
    sweep: Sweep,
    step_s: float | None = None,
) -> list[dict[str, Any]]:
    """A level for each share, which is the wind park's rating over the peak load."""
    if site.wind is None or not series["wind_kw"].any():
        raise InputError(f"{site.name}: the series has no wind to scale; give one with a column wind_kw")
    peak_kw, bare = float(series["load_kw"].max()), changed(site, {"battery": None})
    factors = [share * peak_kw / site.wind.rated_kw for share in shares]
    summaries = sweep.run(
        [partial(_summary, one, series, factor, step_s) for factor in factors for one in (bare, site)]
    )
    levels, repeats, worth = [], times_a_year(series), worth_per_stored_mwh(site, series)
    for share, without, with_it in zip(shares, summaries[::2], summaries[1::2], strict=True):
        saving = (net_cost(without) - net_cost(with_it)) * repeats
        value = value_of(site.economics, investment or 0.0, saving)._asdict()
        levels.append(
            {
                "penetration": share,
                "wind_rated_kw": share * peak_kw,
                "without_battery": yearly(without, series),
                "with_battery": yearly(with_it, series),
                "saving_per_year": saving,
                "saving_from_starting_charge": spent_mwh(site, with_it) * worth * repeats,
                **(value if investment else dict.fromkeys(value)),
            }
        )
    return levels


def _summary(site: Site, series: Series, factor: float, step_s: float | None) -> dict[str, Any]:
    return summarise(backtest(*scaled(site, series, factor, ("wind",)), step_s))
