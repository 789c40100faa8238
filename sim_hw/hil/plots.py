"""A run's frequency and powers, as charts for a report."""

import math
from typing import TypedDict

import numpy as np

from sim_hw.hil.judge import Record
from sim_hw.hil.scenario import Scenario, TimedEvent
from sim_hw.studies.reports.findings import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Chart,
    axes,
    line,
)

MOST_POINTS = 1000
MOST_MARKS = 12
POWERS = {
    "load_kw": ("Load", INK),
    "export_kw": ("Export", INK),
    "genset_kw": ("Gensets", ORANGE),
    "wind_kw": ("Wind", GREEN),
    "pv_kw": ("PV", SKY),
    "battery_kw": ("Battery", BLUE),
    "dump_kw": ("Dump load", PURPLE),
    "unserved_kw": ("Not served", RED),
}


class Curves(TypedDict):
    time_s: list[float]
    values: dict[str, list[float]]
    export_limit_kw: float | None


def curves_of(record: Record) -> Curves:
    """Few enough points for a page. Each stands for some ticks, and keeps their worst frequency."""
    columns, site = record.columns, record.site
    edges = np.arange(0, len(columns["time_s"]), math.ceil(len(columns["time_s"]) / MOST_POINTS))
    values = {name: columns[name][edges] for name in POWERS if columns[name].any()}
    for name in ("export_kw", "unserved_kw"):
        if name in values:
            values[name] = np.maximum.reduceat(columns[name], edges)
    if site.grid is None:
        low, high = (
            np.minimum.reduceat(columns["lowest_hz"], edges),
            np.maximum.reduceat(columns["highest_hz"], edges),
        )
        values["frequency_hz"] = np.where(site.frequency_hz - low > high - site.frequency_hz, low, high)
    else:
        values["export_kw"] = values.get("export_kw", np.zeros(len(edges)))
    return Curves(
        time_s=columns["time_s"][edges].tolist(),
        values={name: np.round(each, 3).tolist() for name, each in values.items()},
        export_limit_kw=site.grid.export_limit_kw if site.grid else None,
    )


def charts_of(
    title: str, caption: str, scenario: Scenario, run: Curves, twin: Curves | None = None
) -> list[Chart]:
    """Side by side: the frequency, or a grid site's export, and the powers."""
    limit_kw, times_s = run["export_limit_kw"], run["time_s"]
    name, label = ("frequency_hz", "Frequency, Hz") if limit_kw is None else ("export_kw", "Export, kW")
    main = []
    for who, curves, colour, dash in (("This run", run, RED, "solid"), ("Its twin", twin, BLUE, "dot")):
        if curves:
            # A dead bus has no frequency, and a line down to zero would flatten the rest.
            shown = [value or (None if limit_kw is None else 0.0) for value in curves["values"][name]]
            main.append(line(who, curves["time_s"], shown, colour, "lines", dash=dash))
    if limit_kw is not None:
        main.append(line("Limit", [0, times_s[-1]], [limit_kw] * 2, GREY, "lines", dash="dash"))
    powers = [
        line(text, times_s, run["values"][key], colour, "lines")
        for key, (text, colour) in POWERS.items()
        if key in run["values"]
    ]
    marks = [
        {"type": "line", "x0": at_s, "x1": at_s, "yref": "paper", "y0": 0, "y1": 1}
        | {"line": {"color": GREY, "width": 1, "dash": "dot"}}
        for at_s in [event.at_s for event in scenario.event[:MOST_MARKS]]
    ]
    story = "; ".join(map(in_words, scenario.event[:MOST_MARKS])) or "no event"
    story += "; and more" * (len(scenario.event) > MOST_MARKS)
    return [
        Chart(title, caption, main, axes("Time, s", label) | {"shapes": marks}, half_width=True),
        Chart(
            "Power", f"Events: {story}.", powers, axes("Time, s", "kW") | {"shapes": marks}, half_width=True
        ),
    ]


def in_words(event: TimedEvent) -> str:
    changes = [f"{name} to {value:,.12g}" for name, value in event.given().items()]
    devices = ", ".join(event.device) if len(event.device) <= 3 else f"{len(event.device)} devices"
    parts = [
        f"at {event.at_s:g} s",
        " and ".join(changes) or (event.do or "").replace("_", " "),
        devices,
        "" if event.value is None else f"({event.value:g})",
        f"over {event.over_s:g} s" * bool(event.over_s),
        f"for {event.for_s:g} s" if event.for_s else "",
    ]
    return " ".join(filter(None, parts))
