"""Scales a site's renewables to another size, and a run's results to a year."""

from typing import Any

from controller.series.series import Series
from controller.site.model import Site
from controller.site.reader import changed
from sim_hw.studies.typical_year import times_a_year

YEARLY = (
    "cost",
    "fluctuation_cost",
    "wear_cost",
    "fuel_l",
    "co2_t",
    "curtailed_mwh",
    "starts",
    "cycles",
    "renewable_available_mwh",
    "unserved_mwh",
    "reserve_short_hours",
    "heat_mwh",
    "heat_value",
    "diesel_off_hours",
)


def scaled(site: Site, series: Series, factor: float, tables: tuple[str, ...]) -> tuple[Site, Series]:
    """A larger or smaller park in the same weather. `tables` are some of "wind" and "pv"."""
    ratings, columns = dict[str, Any](), dict(series.columns)
    for table in tables:
        rated = getattr(site, table)
        ratings[table] = {"rated_kw": rated.rated_kw * factor} if rated and factor else None
        columns[f"{table}_kw"] = series[f"{table}_kw"] * factor
    return changed(site, ratings), Series(series.start_s, series.step_s, columns)


def yearly(summary: dict[str, Any], series: Series) -> dict[str, float | None]:
    weight = times_a_year(series)
    return {key: None if summary[key] is None else summary[key] * weight for key in YEARLY}
