"""Whether a series can belong to a site."""

from controller.series.series import Series
from controller.series.site_columns import own_load_kw
from controller.site.model import Site

TOO_LARGE = 10
TOO_SMALL = 1 / 500
# Wind and sun may truly be next to nothing for hours.
CALM_S = 12 * 3600


def scale_doubts(site: Site, series: Series) -> dict[str, str]:
    """By column, why its values look a thousand times too large or too small."""
    wind_kw, pv_kw = (rated.rated_kw if rated else 0.0 for rated in (site.wind, site.pv))
    plant_kw = sum(unit.spec.max_kw for unit in site.units) + wind_kw + pv_kw
    load_kw = plant_kw if site.kind == "island" else own_load_kw(site)
    ratings = {"load_kw": load_kw, "wind_kw": wind_kw, "pv_kw": pv_kw}
    doubts = {}
    for name, rated_kw in (ratings | {"reserve_kw": plant_kw, "other_kw": plant_kw}).items():
        if name not in series or not rated_kw:
            continue
        peak_kw = float(series[name].max())
        telling = name == "load_kw" or (
            name in ratings and peak_kw > 0 and series.end_s - series.start_s >= CALM_S
        )
        if peak_kw > TOO_LARGE * rated_kw or (telling and peak_kw < TOO_SMALL * rated_kw):
            doubts[name] = f"{name} peaks at {peak_kw:,.6g} kW on a plant of {rated_kw:,.0f} kW"
    return doubts
