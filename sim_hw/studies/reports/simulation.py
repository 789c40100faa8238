"""What `simulate` found, for one strategy or several side by side."""

from typing import Any

from controller.cli.output import summary_rows
from controller.planning.summary import net_cost
from controller.series.series import Series
from controller.site.model import Site
from controller.wording import figure
from sim_hw.studies.reports.findings import (
    GREY,
    Chart,
    Findings,
    Table,
    axes,
    colour,
    fine_percent,
    length,
    money,
    span,
)
from sim_hw.studies.reports.runs import Run, timeline_chart

NO_BATTERY = "no battery"

Summaries = dict[str, dict[str, Any]]  # by strategy, or NO_BATTERY


def simulation_findings(
    site: Site, series: Series, runs: dict[str, Run], step_s: float | None, foresight: bool
) -> Findings:
    step_s = step_s or series.step_s
    summaries = {name: run["summary"] for name, run in runs.items()}
    rows = summary_rows(list(summaries.values()), site.currency)
    priced = site.kind == "island" or "price_per_mwh" in series
    parts: list[Table | Chart] = [
        *_comparisons(site, summaries, priced),
        Table("Energy and money", ["", *runs], rows),
    ]
    shown = [name for name in runs if name != NO_BATTERY]
    for index, when in reversed(list(enumerate(["", ": the three most changeable days"]))):
        views = {name: runs[name]["views"][index] for name in shown if index < len(runs[name]["views"])}
        parts += [timeline_chart(site, f"{name}{when}", view, step_s) for name, view in views.items()]
    knowledge = "the true future" if foresight else "only the past, and prices once they are published"
    notes = [
        f"The planner saw {knowledge}.",
        "Energy left in the battery at the end is not valued, nor is what it began with.",
    ]
    if NO_BATTERY in runs and len(shown) > 1:
        notes.append(
            f"With no battery the site runs its own strategy, {site.control.strategy}. What another gains"
            " over that may come from the strategy as well as from the battery."
        )
    title = f"{site.name}: {', '.join(shown)}"
    return Findings(
        title,
        f"The controller in closed loop; {span(site, series, step_s)}",
        _answer(site, summaries, priced, length(series)),
        _lapses(summaries),
        parts,
        notes,
    )


def _mwh(energy_mwh: float) -> str:
    return figure(energy_mwh, 1 if energy_mwh < 100 else 0)


def _money_sign(site: Site) -> int:
    """Turns a net cost into what the site speaks of: an island's cost, or a wind farm's revenue."""
    return 1 if site.kind == "island" else -1


def _answer(site: Site, summaries: Summaries, priced: bool, period: str) -> list[str]:
    bare, island = summaries.get(NO_BATTERY), site.kind == "island"
    others = {name: summary for name, summary in summaries.items() if name != NO_BATTERY}
    ranked = sorted(
        others, key=lambda name: net_cost(others[name]) if priced else others[name]["curtailed_mwh"]
    )
    sentences = []
    for name in ranked:
        cost, curtailed = net_cost(others[name]), _mwh(others[name]["curtailed_mwh"])
        if bare is None:
            outcome = (
                f"{'costs' if island else 'earns'} {money(site, _money_sign(site) * cost)} and " * priced
            )
            sentences.append(
                f"Under {name}, with no battery, the site {outcome}curtails {curtailed} MWh in {period}."
            )
            continue
        gain = net_cost(bare) - cost
        verb = "loses" if gain < 0 else "saves" if island else "earns"
        share = f" ({fine_percent(abs(gain / net_cost(bare)))})" if net_cost(bare) else ""
        outcome = f"the battery {verb} {money(site, abs(gain))}{share} in {period}, and " * priced
        sentences.append(
            f"Under {name}, {outcome}curtailment goes from {_mwh(bare['curtailed_mwh'])} to {curtailed} MWh."
        )
    if len(ranked) > 1:
        merit = "curtails least" if not priced else "costs least" if island else "earns most"
        sentences.insert(0, f"Of these strategies, {ranked[0]} {merit}.")
    if island and not _lapses(summaries):
        sentences.append("All load was served, and reserve was never short.")
    return sentences


def _lapses(summaries: Summaries) -> list[str]:
    return [
        f"{'With' if name == NO_BATTERY else 'Under'} {name}, reserve was short for"
        f" {figure(summary['reserve_short_hours'], 1)} h and"
        f" {figure(summary['unserved_mwh'], 2)} MWh were not served."
        for name, summary in summaries.items()
        if summary["reserve_short_hours"] or (summary["unserved_mwh"] or 0.0) >= 0.005
    ]


def _comparisons(site: Site, summaries: Summaries, priced: bool) -> list[Chart]:
    def bars(title: str, values: dict[str, float], unit: str) -> Chart:
        colours = [GREY if name == NO_BATTERY else colour(index) for index, name in enumerate(summaries)]
        trace = {"type": "bar", "x": list(values), "y": list(values.values()), "marker": {"color": colours}}
        trace["text"] = [figure(value, 1 if abs(value) < 100 else 0) for value in values.values()]
        return Chart(
            title, "", [trace], axes("", unit) | {"showlegend": False, "height": 290}, half_width=True
        )

    if len(summaries) < 2:
        return []
    title = "Cost, with battery wear" if site.kind == "island" else "Revenue, less battery wear"
    amounts = {name: _money_sign(site) * net_cost(summary) for name, summary in summaries.items()}
    curtailed = {name: summary["curtailed_mwh"] for name, summary in summaries.items()}
    return [*[bars(title, amounts, site.currency)] * priced, bars("Curtailed", curtailed, "MWh")]
