"""The charts of a sizing."""

import numpy as np

from controller.wording import figure
from sim_hw.studies.reports.findings import (
    GREY,
    INK,
    Chart,
    Trace,
    axes,
    colour,
    line,
)
from sim_hw.studies.sizing import Option, Sizing
from sim_hw.studies.value import cash_flows, discounted


def sizing_charts(sizing: Sizing) -> list[Chart]:
    balance = [_balance_chart(sizing)] if sizing.picks else []
    return [_value_chart(sizing), _curtailment_chart(sizing), *balance]


def _scatter(sizing: Sizing, x_of: dict[Option, float]) -> list[Trace]:
    kept = [option for option in sizing.options if not option.dropped]
    groups = [
        (name, [option for option in kept if option.strategy == name], {"color": colour(index), "size": 9})
        for index, name in enumerate(sizing.without_battery)
    ]
    groups.append(
        ("dropped", [o for o in sizing.options if o.dropped], {"color": GREY, "symbol": "x", "size": 8})
    )
    ring = {"color": INK, "symbol": "circle-open", "size": 19, "line": {"width": 2}}
    groups.append(("recommended" if sizing.highest_npv else "nearest to paying", list(sizing.picks), ring))
    return [
        {
            "name": name,
            "x": [x_of[option] for option in options],
            "y": [option.npv for option in options],
            "hovertext": [f"{option.name}, {option.strategy}" for option in options],
            "mode": "markers",
            "marker": marker | {"opacity": 0.85},
        }
        for name, options, marker in groups
        if options
    ]


def _labelled(sizing: Sizing, x_title: str, x_of: dict[Option, float]) -> dict[str, object]:
    labels = [
        {"x": x_of[option], "y": option.npv, "text": option.name, "ax": 30, "ay": -32 - 14 * index}
        | {"standoff": 10, "arrowhead": 0, "arrowwidth": 1, "bgcolor": "rgba(255, 255, 255, 0.6)"}
        for index, option in enumerate(sizing.picks)
    ]
    y_title = f"Net present value, {sizing.site.currency}"
    return axes(x_title, y_title, rangemode="tozero") | {"annotations": labels, "height": 430}


def _value_chart(sizing: Sizing) -> Chart:
    x_of = {option: option.investment for option in sizing.options}
    return Chart(
        "What each battery is worth",
        "Each dot is a battery under one strategy. Those above zero pay for themselves.",
        _scatter(sizing, x_of),
        _labelled(sizing, f"Investment, {sizing.site.currency}", x_of),
    )


def _curtailment_chart(sizing: Sizing) -> Chart:
    x_of = {option: 100 * option.curtailment_reduction for option in sizing.options}
    lost_mwh = next(iter(sizing.without_battery.values())).curtailed_mwh
    return Chart(
        "Value against wind saved",
        f"With no battery, {figure(lost_mwh)} MWh a year are curtailed.",
        _scatter(sizing, x_of),
        _labelled(sizing, "Curtailment avoided, %", x_of),
        half_width=True,
    )


def _balance_chart(sizing: Sizing) -> Chart:
    economics, traces = sizing.site.economics, []
    for index, option in enumerate(sizing.picks):
        flows = cash_flows(economics, option.investment, option.saving_per_year)
        for name, values, dash in (
            ("cash", flows, "dot"),
            ("discounted", discounted(economics, flows), "solid"),
        ):
            balance = np.cumsum(values).tolist()
            traces.append(
                line(
                    f"{option.name}, {name}",
                    range(len(flows)),
                    balance,
                    colour(index + 2),
                    "lines",
                    dash=dash,
                )
            )
    return Chart(
        "When the money comes back",
        "The savings so far, less the investment.",
        traces,
        axes("Years", f"Balance, {sizing.site.currency}", rangemode="tozero") | {"height": 430},
        half_width=True,
    )
