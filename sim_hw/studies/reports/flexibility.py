"""What `flexibility` found."""

from typing import Any

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import counted, duration, figure, listed
from sim_hw.studies.catalogue import battery_name
from sim_hw.studies.flexibility import renewable_share
from sim_hw.studies.reports.findings import (
    GREY,
    Chart,
    Findings,
    Table,
    axes,
    colour,
    energy,
    fine_percent,
    line,
    part_year_caveats,
    span,
)
from sim_hw.studies.totals import UNSERVED_TOLERANCE_MWH

Case = dict[str, Any]
DIRECTIONS = {"up": "Rises", "down": "Falls"}
YEARLY = {"cost": "Cost, ¤", "co2_t": "CO₂, t", "curtailed_mwh": "Curtailed, MWh"}


def flexibility_findings(
    site: Site, series: Series, cases: list[Case], scheduled_by: str, trust: list[str]
) -> Findings:
    present = renewable_share(series)
    share = min((case["renewable_share"] for case in cases), key=lambda share: abs(share - present))
    today = [case for case in cases if case["renewable_share"] == share]
    horizons = [duration(row["horizon_s"]) for row in today[0]["irre"]]
    colours = {
        case["energy_kwh"]: colour(i - 1) if case["energy_kwh"] else GREY for i, case in enumerate(today)
    }
    yearly = {key: text.replace("¤", site.currency) for key, text in YEARLY.items()}
    parts: list[Table | Chart] = []
    for direction, ramps in DIRECTIONS.items():
        traces = [
            line(_name(case), horizons, [row[direction] for row in case["irre"]], colours[case["energy_kwh"]])
            for case in today
        ]
        layout = axes("Horizon", f"IRRE {direction}", rangemode="tozero")
        title = f"{ramps} in net load that may not be met"
        parts.append(
            Chart(title, f"How many (IRRE), at {fine_percent(share)} renewables.", traces, layout, True)
        )
    across = {
        f"IRRE {way}, at its worst horizon": [_worst(case, way)[way] for case in cases] for way in DIRECTIONS
    }
    across |= {f"{text} a year": [case["per_year"][key] for case in cases] for key, text in yearly.items()}
    for title, values in across.items():
        if None not in values:
            traces = [
                line(
                    _name(case),
                    [100 * c["renewable_share"] for c in cases[i :: len(today)]],
                    values[i :: len(today)],
                    colours[case["energy_kwh"]],
                )
                for i, case in enumerate(today)
            ]
            layout = axes("Wind and PV available, % of load", title, rangemode="tozero")
            parts.append(Chart(title, "", traces, layout, half_width=True))
    by_horizon = [
        [horizon, *(" / ".join(figure(case["irre"][row][way], 1) for way in DIRECTIONS) for case in today)]
        for row, horizon in enumerate(horizons)
    ]
    title = f"IRRE up / down, at {fine_percent(share)} renewables"
    parts.append(Table(title, ["Horizon", *map(_name, today)], by_horizon))
    rows = [
        [
            fine_percent(case["renewable_share"]),
            _name(case),
            *(figure(case["per_year"][key]) for key in yearly),
            *(figure(_worst(case, way)[way], 1) for way in DIRECTIONS),
        ]
        for case in cases
    ]
    headers = ["Renewables", "Battery", *yearly.values(), "Worst IRRE up", "Worst IRRE down"]
    parts.append(Table("Every case; cost, CO₂ and curtailment are a year's", headers, rows, text_columns=2))
    notes = [
        "IRRE is the number of ramps of net load, in this series, that the plant is expected to be too slow"
        " or too small to follow. Curtailing wind does not count as a way down.",
        "A battery often lets gensets stop. That saves fuel, and can leave less to ramp with.",
        "Below 20 % charge a battery counts for nothing upward, however large it is.",
    ]
    title = f"{site.name}: can the plant follow the wind?"
    basis = f"{scheduled_by}; {span(site, series)}"
    shed = [
        f"With {_name(case)} at {fine_percent(case['renewable_share'])} renewables, {energy(mwh)} a year"
        " are not served, which lowers its cost."
        for case in cases
        if (mwh := case["per_year"]["unserved_mwh"]) > UNSERVED_TOLERANCE_MWH
    ]
    trust = ["Counts are expectations from this series' ramps, and no forecast of outages.", *trust]
    return Findings(
        title, basis, _answer(site, today), part_year_caveats(series) + shed, parts, notes, tuple(trust)
    )


def _name(case: Case) -> str:
    return battery_name(case["power_kw"], case["energy_kwh"]) if case["energy_kwh"] else "no battery"


def _worst(case: Case, direction: str) -> dict[str, float]:
    rows: list[dict[str, float]] = case["irre"]
    return max(rows, key=lambda row: row[direction])


def _answer(site: Site, cases: list[Case]) -> list[str]:
    """`cases` share one level of renewables, and the first has no battery."""
    own_kwh = site.battery.energy_kwh if site.battery else 0.0
    bare, own = cases[0], min(cases[1:] or cases, key=lambda case: abs(case["energy_kwh"] - own_kwh))
    without, with_it = (round(sum(_worst(case, way)[way] for way in DIRECTIONS)) for case in (bare, own))
    if with_it == without:
        outcome = f"may fail to follow {counted(without, 'ramp')}" if without else "should follow every ramp"
        sentences = [f"The plant {outcome} of net load{', with a battery or without' * (own is not bare)}."]
    else:
        verb = "cuts" if with_it < without else "raises"
        sentences = [
            f"The battery {verb} the ramps that may be missed from {figure(without)} to {figure(with_it)}."
        ]
    for direction, ramps in DIRECTIONS.items():
        before, after = (_worst(case, direction) for case in (bare, own))
        sentence = f"{ramps} in net load at risk: {_count(before, direction)} with no battery"
        sentences.append(
            sentence + ("." if own is bare else f", {_count(after, direction)} with {_name(own)}.")
        )
    changes = [
        f"{what} {'falls' if after <= before else 'rises'} by {fine_percent(abs(after / before - 1))}"
        for key, what in (("cost", "cost"), ("co2_t", "CO₂"), ("curtailed_mwh", "curtailment"))
        if (before := bare["per_year"][key]) and (after := own["per_year"][key]) is not None
    ]
    if (unserved_mwh := own["per_year"]["unserved_mwh"]) > UNSERVED_TOLERANCE_MWH:
        sentences.insert(0, f"With {_name(own)}, {energy(unserved_mwh)} of load a year are not served.")
    elif own is not bare and changes:
        sentences.append(f"With that battery, {listed(changes)}.")
    return [
        *sentences,
        "Counts are at the worst horizon;"
        f" renewables are {fine_percent(bare['renewable_share'])} of the load.",
    ]


def _count(row: dict[str, float], direction: str) -> str:
    if row[direction] < 0.05:
        return "none"
    return f"{figure(row[direction], 1 if row[direction] < 10 else 0)} of {figure(row[f'ramps_{direction}'])}"
