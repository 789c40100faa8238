"""The words for how far a study's figure can be trusted."""

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import duration
from sim_hw.studies.backtest import MINUTE_S, cycle_of
from sim_hw.studies.reports.findings import length, money


def weather_trust(site: Site, series: Series, what: str, amount: float, spread: float | None) -> list[str]:
    """`what` names the amount."""
    if spread is None:
        return [f"With only {length(series)} to go by, {what} says little about other weather."]
    sentence = (
        f"In other weather of the same kind, {what} would lie between {money(site, amount - spread)} and"
        f" {money(site, amount + spread)} about nine times in ten, going by how it varies within the series."
    )
    return [sentence, *["So even its sign is in doubt."] * (abs(amount) < spread), *demand_trust(site)]


def demand_trust(site: Site) -> list[str]:
    caveat = "That range leaves out the demand charge, which rests on one quarter-hour of each month."
    return [caveat] if site.grid and site.grid.demand_charge_per_kw else []


def step_trust(site: Site, series: Series, step_s: float | None) -> list[str]:
    """What the steps of a backtest, and of its series, leave out."""
    cycle_s = cycle_of(site, series, step_s)
    sentences = [f"The controller's cycle was {duration(cycle_s)}.", *series_trust(site, series, cycle_s)]
    if site.units and cycle_s > MINUTE_S:
        sentences.append(
            "Gensets start and stop faster than that, so the cost may be a few percent off and a saving far"
            " more. Leave out --step before you decide."
        )
    return sentences


def series_trust(site: Site, series: Series, step_s: float = 0.0) -> list[str]:
    if (row_s := max(series.step_s, step_s)) <= MINUTE_S:
        return []
    hidden = "the fuel and starts that gusts cost"
    if site.grid:
        hidden = (
            "short peaks of import" if site.grid.demand_charge_per_kw else "gusts beyond the export limit"
        )
    return [f"Load and weather are means over {duration(row_s)}, which hide {hidden}."]
