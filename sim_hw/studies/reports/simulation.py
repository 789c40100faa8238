"""What `simulate` found, for one strategy or several side by side."""

from typing import Any

import numpy as np

from controller.cli.output import summary_rows
from controller.planning.bill import is_priced
from controller.planning.summary import import_warnings, net_cost
from controller.series.series import Series
from controller.site.model import Site
from controller.wording import figure
from sim_hw.studies.reports.bill import bill_parts, has_bill
from sim_hw.studies.reports.findings import (
    GREY,
    Chart,
    Findings,
    Table,
    axes,
    colour,
    energy,
    fine_percent,
    length,
    money,
    span,
)
from sim_hw.studies.reports.runs import Run, timeline_chart
from sim_hw.studies.reports.trust import step_trust, weather_trust
from sim_hw.studies.spread import spread_of
from sim_hw.studies.totals import UNSERVED_TOLERANCE_MWH

NO_BATTERY = "no battery"

Summaries = dict[str, dict[str, Any]]  # by strategy, or NO_BATTERY


def simulation_findings(
    site: Site, series: Series, runs: dict[str, Run], step_s: float | None, knowledge: str
) -> Findings:
    row_s = step_s or series.step_s
    summaries = {name: run["summary"] for name, run in runs.items()}
    rows = summary_rows(list(summaries.values()), site.currency)
    priced = is_priced(site, series)
    parts: list[Table | Chart] = [
        *_comparisons(site, summaries, priced),
        *bill_parts(site, series, runs),
        Table("Energy and money", ["", *runs], rows),
    ]
    shown = [name for name in runs if name != NO_BATTERY]
    for index, when in reversed(list(enumerate(["", ": the three most changeable days"]))):
        views = {name: runs[name]["views"][index] for name in shown if index < len(runs[name]["views"])}
        parts += [timeline_chart(site, f"{name}{when}", view, row_s) for name, view in views.items()]
    notes = [
        f"The planner saw {knowledge}.",
    ]
    if NO_BATTERY in runs and len(shown) > 1:
        notes.append(
            f"With no battery the site runs its own strategy, {site.control.strategy}. What another gains"
            " over that may come from the strategy as well as from the battery."
        )
    title = f"{site.name}: {', '.join(shown)}"
    return Findings(
        title,
        f"The controller in closed loop; {span(site, series, row_s)}",
        _answer(site, summaries, priced, length(series)),
        [
            *_lapses(summaries),
            *(warning[0].upper() + warning[1:] + "." for warning in unpriced_imports(summaries)),
        ],
        parts,
        notes,
        (*(_money_trust(site, series, runs) if priced else ()), *step_trust(site, series, step_s)),
    )


def unpriced_imports(summaries: Summaries) -> list[str]:
    return import_warnings(max(summaries.values(), key=lambda summary: summary["imported_mwh"] or 0.0))


def sheds_load(summary: dict[str, Any]) -> bool:
    return bool((summary["unserved_mwh"] or 0.0) > UNSERVED_TOLERANCE_MWH)


def _has_costs(site: Site, summaries: Summaries) -> bool:
    """Whether the site speaks of what it pays, like an island, or of what it earns, like a wind farm."""
    return site.kind == "island" or any(map(has_bill, summaries.values()))


def _ranked(summaries: Summaries, priced: bool) -> list[str]:
    """The strategies that serve all load, best first. Load that is shed would pass for fuel saved."""
    names = [name for name, summary in summaries.items() if name != NO_BATTERY and not sheds_load(summary)]
    return sorted(
        names, key=lambda name: net_cost(summaries[name]) if priced else summaries[name]["curtailed_mwh"]
    )


def _answer(site: Site, summaries: Summaries, priced: bool, period: str) -> list[str]:
    bare, pays, ranked = summaries.get(NO_BATTERY), _has_costs(site, summaries), _ranked(summaries, priced)
    shedding = [name for name in summaries if name not in (NO_BATTERY, *ranked)]
    sentences = []
    for name in ranked:
        cost, curtailed = net_cost(summaries[name]), energy(summaries[name]["curtailed_mwh"])
        if bare is None:
            outcome = f"{'costs' if pays else 'earns'} {money(site, cost if pays else -cost)} and " * priced
            sentences.append(
                f"Under {name}, with no battery, the site {outcome}curtails {curtailed} in {period}."
            )
            continue
        gain = net_cost(bare) - cost
        verb = "loses" if gain < 0 else "saves" if pays else "earns"
        share = f" ({fine_percent(abs(gain / net_cost(bare)))})" if net_cost(bare) else ""
        outcome = f"the battery {verb} {money(site, abs(gain))}{share} in {period}, and " * priced
        sentences.append(
            f"Under {name}, {outcome}curtailment goes from {energy(bare['curtailed_mwh'])} to {curtailed}."
        )
    if ranked:
        sentences[1:1] = _details(site, summaries[ranked[0]], bare)
    if ranked and len(ranked + shedding) > 1:
        merit = "curtails least" if not priced else "costs least" if pays else "earns most"
        which = "the strategies that serve all load" if shedding else "these strategies"
        sentences.insert(0, f"Of {which}, {ranked[0]} {merit}.")
    sentences += [
        f"Under {name}, {energy(summaries[name]['unserved_mwh'])} of load are not served in {period},"
        " so that run is no basis for a decision."
        for name in shedding
    ]
    if site.kind == "island" and not _lapses(summaries):
        sentences.append("All load was served, and reserve was never short.")
    return sentences


def _details(site: Site, summary: dict[str, Any], bare: dict[str, Any] | None) -> list[str]:
    def changing(key: str) -> str:
        return money(site, summary[key]) + (f" ({money(site, bare[key])} with no battery)" if bare else "")

    sentences = []
    if summary["import_cost"] is not None:
        sentences.append(f"Imports cost {changing('import_cost')}.")
    if summary["demand_cost"] is not None:
        sentences.append(f"The demand charge is {changing('demand_cost')}.")
    if summary["heat_mwh"] is not None:
        sentences.append(
            f"Surplus gives {energy(summary['heat_mwh'])} of heat, worth {changing('heat_value')}."
        )
    if hours := summary["diesel_off_hours"]:
        sentences.append(
            f"Every genset is off for {figure(hours, 1)} h, {fine_percent(hours / summary['hours'])} of all."
        )
    return [" ".join(sentences)] if sentences else []


def _money_trust(site: Site, series: Series, runs: dict[str, Run]) -> list[str]:
    """For the figure of the headline."""
    summaries = {name: run["summary"] for name, run in runs.items()}
    if not (ranked := _ranked(summaries, priced=True)):
        return []
    run, bare, pays = runs[ranked[0]], runs.get(NO_BATTERY), _has_costs(site, summaries)
    amount, parts = net_cost(run["summary"]), run["parts"]
    if bare:
        what, amount, parts = (
            "the battery's gain",
            net_cost(bare["summary"]) - amount,
            np.subtract(bare["parts"], parts).tolist(),
        )
    else:
        what, amount = ("the cost", amount) if pays else ("the income", -amount)
    sentences = weather_trust(site, series, what, amount, spread_of(parts))
    if abs(spent := run["spent_value"]) > 0.01 * abs(amount):
        sentences.append(
            f"The battery ends {'emptier' if spent > 0 else 'fuller'} than it began, by energy worth about"
            f" {money(site, abs(spent))}, which is not counted."
        )
    return sentences


def _time(hours: float) -> str:
    return f"{figure(hours, 1)} h" if hours >= 1 else f"{60 * hours:.2g} min"


def _lapses(summaries: Summaries) -> list[str]:
    return [
        f"{'With' if name == NO_BATTERY else 'Under'} {name}, reserve was short for"
        f" {_time(summary['reserve_short_hours'])}"
        + (f" and {energy(summary['unserved_mwh'])} were not served." if sheds_load(summary) else ".")
        for name, summary in summaries.items()
        if summary["reserve_short_hours"] or sheds_load(summary)
    ]


def _comparisons(site: Site, summaries: Summaries, priced: bool) -> list[Chart]:
    def bars(title: str, values: dict[str, float], unit: str) -> Chart:
        colours = [GREY if name == NO_BATTERY else colour(index) for index, name in enumerate(summaries)]
        labels = [name + ", sheds load" * sheds_load(summaries[name]) for name in values]
        trace = {"type": "bar", "x": labels, "y": list(values.values()), "marker": {"color": colours}}
        trace["text"] = [figure(value, 1 if abs(value) < 100 else 0) for value in values.values()]
        return Chart(
            title, "", [trace], axes("", unit) | {"showlegend": False, "height": 290}, half_width=True
        )

    if len(summaries) < 2:
        return []
    sign = 1 if _has_costs(site, summaries) else -1
    title = "Net cost, with battery wear" if sign > 0 else "Revenue, less battery wear"
    amounts = {name: sign * net_cost(summary) for name, summary in summaries.items()}
    unit, factor = (
        ("MWh", 1) if max(each["curtailed_mwh"] for each in summaries.values()) >= 1 else ("kWh", 1000)
    )
    curtailed = {name: factor * summary["curtailed_mwh"] for name, summary in summaries.items()}
    return [*[bars(title, amounts, site.currency)] * priced, bars("Curtailed", curtailed, unit)]
