"""One backtest, thinned for a page, and its chart over time."""

from typing import Any

import numpy as np

from controller.planning.bill import peaks_kw
from controller.planning.schedule import Schedule
from controller.planning.summary import summarise
from controller.series.import_prices import import_prices
from controller.series.issued import IssuedForecasts
from controller.series.series import Series
from controller.site.model import Site
from controller.wording import duration
from sim_hw.studies.backtest import backtest
from sim_hw.studies.reports.findings import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    Chart,
    Trace,
    axes,
    line,
)
from sim_hw.studies.reports.timeline import DETAIL_S, MOST_POINTS, local_edges, thinned
from sim_hw.studies.spread import costs_by_part
from sim_hw.studies.totals import spent_mwh, worth_per_stored_mwh

LAYERS = {
    "Other generation": PURPLE,
    "Gensets": GREY,
    "PV": YELLOW,
    "Wind": SKY,
    "Discharge": GREEN,
    "Import": GREY,
    "Not served": RED,
    "Curtailed": "#f6dfae",
}
PRICES = {"price": ("Selling price", ORANGE), "import price": ("Import price", RED)}
TAKERS = {"Charge": BLUE, "Heat": ORANGE}

# A run's summary, its views (thinned stretches of its flows) and what else a report needs. JSON can hold it.
Run = dict[str, Any]


def run_of(schedule: Schedule) -> Run:
    summary = summarise(schedule)
    site, series = schedule.problem.site, schedule.problem.series
    available_kw = series["wind_kw"] + series["pv_kw"]
    columns = {
        "Other generation": series["other_kw"],
        "Gensets": schedule.genset_kw.sum(axis=1),
        "PV": schedule.pv_kw,
        "Wind": schedule.wind_kw,
        "Discharge": np.maximum(0.0, schedule.battery_kw),
        "Not served": schedule.unserved_kw,
        "Curtailed": np.maximum(0.0, available_kw - schedule.wind_kw - schedule.pv_kw),
        "Charge": np.minimum(0.0, schedule.battery_kw),
        "Heat": -schedule.heat_kw,
        "Load": schedule.load_kw,
        "Export": schedule.export_kw,
        "soc": schedule.soc,
        "price": series["price_per_mwh"],
    }
    if (buying := import_prices(site, series)) is not None:
        columns["import price"] = buying
    if site.grid and "load_kw" in series:
        columns |= {
            "Import": np.maximum(0.0, -schedule.export_kw),
            "Export": np.maximum(0.0, schedule.export_kw),
        }
    # A genset that runs for part of a row shows paler.
    steps = (schedule.detail or schedule).online
    shares = steps.reshape(len(series), len(steps) // len(series), len(site.units)).mean(axis=1)
    columns |= {f"online {index}": online.astype(np.float32) for index, online in enumerate(shares.T)}
    flows = Series(series.start_s, series.step_s, columns)
    stretches = [flows]
    if len(flows) > MOST_POINTS and flows.end_s - flows.start_s > 2 * DETAIL_S:
        spread = [
            series.between(s, s + DETAIL_S) for s in np.arange(series.start_s, series.end_s - DETAIL_S, 86400)
        ]
        liveliest = max(spread, key=lambda part: float((part["wind_kw"] + part["pv_kw"]).std()))
        stretches.append(flows.between(liveliest.start_s, liveliest.end_s))
    views = [
        {"edges": local_edges(site, view), "step_s": view.step_s}
        | {name: values.round(3).tolist() for name, values in view.columns.items() if values.any()}
        for view in map(thinned, stretches)
    ]
    worth_per_mwh = worth_per_stored_mwh(site, series)
    return {
        "summary": summary,
        "views": views,
        "parts": costs_by_part(schedule, worth_per_mwh),
        "spent_value": spent_mwh(site, summary) * worth_per_mwh,
        "peaks_kw": peaks_kw(schedule.problem, schedule.export_kw).tolist()
        if summary["demand_cost"] is not None
        else [],
    }


def backtested_run(
    site: Site, series: Series, step_s: float | None, foresight: bool, forecasts: IssuedForecasts | None
) -> Run:
    """A job."""
    return run_of(backtest(site, series, step_s, foresight, forecasts=forecasts))


def timeline_chart(site: Site, title: str, view: dict[str, Any], own_step_s: float) -> Chart:
    """Power, charge, and prices or genset states, one above another on the same time axis."""
    times, time_axis = view["edges"]

    def stepped(name: str, values: list[float], shade: str, width: float = 1.2) -> Trace:
        return line(name, times, [*values, values[-1]], shade, "lines", shape="hv", width=width)

    traces = [
        stepped(name, view[name], shade, 0)
        | {"stackgroup": "below" if name in TAKERS else "above", "fillcolor": shade}
        for name, shade in (LAYERS | TAKERS).items()
        if name in view
    ]
    lines = [name for name in ("Load", "Export") if name in view]
    traces += [stepped(name, view[name], shade) for name, shade in zip(lines, (INK, PURPLE), strict=False)]
    panels: list[tuple[list[Trace], dict[str, Any]]] = []
    if "soc" in view:
        charge = line(
            "State of charge", times[1:], [100 * soc for soc in view["soc"]], GREEN, "lines", width=1.5
        )
        panels.append(([charge], {"title": {"text": "Charge, %"}, "range": [-3, 103]}))
    if site.units:
        states = [view.get(f"online {index}", [0] * (len(times) - 1)) for index in range(len(site.units))]
        shades = {
            "colorscale": [[0, "#fff"], [1, "#55606b"]],
            "zmin": 0,
            "zmax": 1,
            "showscale": False,
            "ygap": 2,
        }
        online = {
            "type": "heatmap",
            "name": "online",
            "x": times,
            "y": [unit.name for unit in site.units],
            "z": states,
        }
        panels.append(
            (
                [online | shades],
                {"title": {"text": "Online"}, "type": "category", "dtick": 1, "showgrid": False},
            )
        )
    elif prices := [stepped(name, view[key], shade) for key, (name, shade) in PRICES.items() if key in view]:
        panels.append((prices, {"title": {"text": f"{site.currency}/MWh"}}))
    layout = axes("", "Power, kW", domain=[0.24 * len(panels), 1]) | {"height": 380 + 110 * len(panels)}
    layout["xaxis"] = time_axis | {"anchor": f"y{len(panels) + 1}" if panels else "y"}
    for number, (curves, axis) in enumerate(panels, start=2):
        traces += [curve | {"yaxis": f"y{number}", "showlegend": len(curves) > 1} for curve in curves]
        low = 0.24 * (len(panels) + 1 - number)
        layout[f"yaxis{number}"] = axis | {"domain": [low, low + 0.2]}
    step_s = view["step_s"]
    caption = f"Means over {duration(step_s)}. " * (step_s > own_step_s) + "Drag to zoom."
    return Chart(title, caption, traces, layout | {"hovermode": "x unified"})
