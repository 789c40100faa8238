"""What `penetration` found."""

from typing import Any

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import figure, listed
from sim_hw.studies.catalogue import battery_name
from sim_hw.studies.reports.findings import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Chart,
    Findings,
    Table,
    axes,
    coarse_step_caveats,
    economics_note,
    line,
    money,
    part_year_caveats,
    rate,
    saving_caveats,
    span,
)
from sim_hw.studies.totals import UNSERVED_TOLERANCE_MWH

SIDES = {"without_battery": ("no battery", GREY), "with_battery": ("with the battery", BLUE)}
X_TITLE = "Wind rating, % of peak load"


def penetration_findings(
    site: Site, series: Series, levels: list[dict[str, Any]], investment: float | None, trust: list[str]
) -> Findings:
    assert site.battery is not None
    unit, x = site.currency, [100 * level["penetration"] for level in levels]

    def compared(title: str, key: str, y_title: str) -> Chart:
        traces = [
            line(name, x, [level[side][key] for level in levels], c) for side, (name, c) in SIDES.items()
        ]
        return Chart(title, "", traces, axes(X_TITLE, y_title, rangemode="tozero"), half_width=True)

    key, y_title = ("npv", "Net present value") if investment else ("saving_per_year", "Saving a year")
    values = [level[key] for level in levels]
    bars = {
        "type": "bar",
        "x": x,
        "y": values,
        "marker": {"color": [GREEN if v > 0 else RED for v in values]},
    }
    charts = [
        Chart(
            "What the battery is worth",
            "",
            [bars],
            axes(X_TITLE, f"{y_title}, {unit}") | {"showlegend": False},
        ),
        compared("Cost of running the gensets", "cost", f"{unit} a year"),
        compared("Wind curtailed", "curtailed_mwh", "MWh a year"),
        compared("Genset starts", "starts", "Starts a year"),
        compared("Reserve short", "reserve_short_hours", "Hours a year"),
    ]
    columns = {"cost": f"Cost, {unit}", "curtailed_mwh": "Curtailed, MWh", "unserved_mwh": "Unserved, MWh"}
    rows = [
        [
            rate(level["penetration"]),
            figure(level["wind_rated_kw"]),
            *(" → ".join(figure(level[side][key]) for side in SIDES) for key in columns),
            figure(level["saving_per_year"]),
            figure(level["payback_years"], 1),
            figure(level["npv"]),
        ]
        for level in levels
    ]
    headers = ["Wind", "Rating, kW", *columns.values(), f"Saving, {unit}", "Payback, years", f"NPV, {unit}"]
    battery = battery_name(site.battery.power_kw, site.battery.energy_kwh)
    return Findings(
        f"{site.name}: how much wind makes the battery pay?",
        f"{battery} under {site.control.strategy}; {span(site, series)}",
        _answer(site, levels, investment),
        [*part_year_caveats(series), *coarse_step_caveats(series), *_worst_caveats(site, levels)],
        [*charts, Table("A year at each level: no battery → with it", headers, rows)],
        [economics_note(site), "The wind park's own cost is not counted."],
        ("The figures are those of this series' weather.", *trust),
    )


def _worst_caveats(site: Site, levels: list[dict[str, Any]]) -> list[str]:
    """Those of one level, as the others would say much the same."""
    by_level = [
        saving_caveats(
            site,
            f"With wind at {rate(level['penetration'])}",
            level["without_battery"],
            level | level["with_battery"],
        )
        for level in levels
    ]
    return max(by_level, key=len)


def _answer(site: Site, levels: list[dict[str, Any]], investment: float | None) -> list[str]:
    sound = [level for level in levels if level["with_battery"]["unserved_mwh"] <= UNSERVED_TOLERANCE_MWH]
    if not sound:
        return [
            "Load is shed at every one of these levels of wind, so none of them is a basis for a decision."
        ]
    shedding = [rate(level["penetration"]) for level in levels if level not in sound]
    left_out = (
        [f"Left out of this, since load is shed there: wind at {listed(shedding)}."] if shedding else []
    )
    return [
        *_verdict(site, sound, investment, "these levels of wind" + " that serve all load" * bool(shedding)),
        *left_out,
    ]


def _verdict(site: Site, levels: list[dict[str, Any]], investment: float | None, which: str) -> list[str]:
    best = max(levels, key=lambda level: level["saving_per_year"])
    if best["saving_per_year"] <= 0:
        return [f"The battery saves nothing at any of {which}."]
    most = (
        f"The battery saves most with wind at {rate(best['penetration'])} of the peak load:"
        f" {money(site, best['saving_per_year'])} a year."
    )
    if not investment:
        return [most, "To learn whether it pays, give its price as economics.price_per_kwh."]
    paying = [level for level in levels if level["npv"] > 0]
    if not paying:
        headline = f"The battery does not pay at any of {which}."
    elif paying == levels:
        headline = f"The battery pays at every one of {which}."
    elif paying == levels[-len(paying) :]:
        headline = f"The battery pays once wind reaches {rate(paying[0]['penetration'])} of the peak load."
    else:
        shares = ", ".join(rate(level["penetration"]) for level in paying)
        headline = f"The battery pays with wind at {shares} of the peak load."
    return [
        headline,
        f"{most} For an investment of {money(site, investment)}, its net present value is then"
        f" {money(site, best['npv'])}.",
    ]
