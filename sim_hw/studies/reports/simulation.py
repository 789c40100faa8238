"""What `simulate` found, for one strategy or several side by side."""

from typing import Any

from controller.cli.output import summary_rows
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
    money,
    span,
)
from sim_hw.studies.reports.runs import Run, timeline_chart

NO_BATTERY = "no battery"


def simulation_findings(
    site: Site, series: Series, runs: dict[str, Run], step_s: float | None, foresight: bool
) -> Findings:
    step_s = step_s or series.step_s
    summaries = {name: run["summary"] for name, run in runs.items()}
    rows = summary_rows(list(summaries.values()), site.currency)
    parts: list[Table | Chart] = [
        *_comparisons(site, summaries),
        Table("Energy and money", ["", *runs], rows),
    ]
    shown = [name for name in runs if name != NO_BATTERY] or [NO_BATTERY]
    for index, when in reversed(list(enumerate(["", ": the three most changeable days"]))):
        views = {name: runs[name]["views"][index] for name in shown if index < len(runs[name]["views"])}
        parts += [timeline_chart(site, f"{name}{when}", view, step_s) for name, view in views.items()]
    knowledge = "the true future" if foresight else "only the past, and prices once they are published"
    notes = [
        f"The planner saw {knowledge}.",
        "Energy left in the battery at the end is not valued, nor is what it began with.",
    ]
    title = f"{site.name}: {', '.join(shown)}"
    return Findings(
        title,
        f"The controller in closed loop; {span(site, series, step_s)}",
        _answer(site, summaries),
        parts,
        notes,
    )


def _gain(summary: dict[str, Any]) -> float:
    return float((summary["revenue"] or 0.0) - (summary["cost"] or 0.0) - summary["wear_cost"])


def _answer(site: Site, summaries: dict[str, dict[str, Any]]) -> list[str]:
    bare, island = summaries.get(NO_BATTERY), site.kind == "island"
    others = {name: summary for name, summary in summaries.items() if name != NO_BATTERY} or summaries
    priced = all(island or summary["revenue"] is not None for summary in others.values())
    ranked = sorted(
        others, key=lambda name: -_gain(others[name]) if priced else others[name]["curtailed_mwh"]
    )
    sentences = []
    for name in ranked:
        summary = others[name]
        curtailed = f"{figure(summary['curtailed_mwh'], 1 if summary['curtailed_mwh'] < 100 else 0)} MWh"
        if bare is None or summary is bare:
            outcome = f"{'costs' if island else 'earns'} {money(site, abs(_gain(summary)))} and " * priced
            sentences.append(
                f"With no battery the site {outcome}curtails {curtailed}"
                + ("." if bare else f" under {name}.")
            )
            continue
        gain = _gain(summary) - _gain(bare)
        verb = "loses" if gain < 0 else "saves" if island else "earns"
        share = f" ({fine_percent(abs(gain / _gain(bare)))})" if _gain(bare) else ""
        outcome = f"the battery {verb} {money(site, abs(gain))}{share}, and " * priced
        sentences.append(
            f"Under {name}, {outcome}curtailment goes from {figure(bare['curtailed_mwh'])} to"
            f" {figure(summary['curtailed_mwh'])} MWh."
        )
    if len(ranked) > 1:
        merit = "curtails least" if not priced else "costs least" if island else "earns most"
        sentences.insert(0, f"Of these strategies, {ranked[0]} {merit}.")
    lapses = [
        f"{name}, reserve short for {figure(summary['reserve_short_hours'], 1)} h and"
        f" {figure(summary['unserved_mwh'], 2)} MWh not served"
        for name, summary in summaries.items()
        if island and (summary["reserve_short_hours"] or summary["unserved_mwh"] >= 0.005)
    ]
    if island:
        safe = "All load was served, and reserve was never short."
        sentences.append(f"Mind the security of supply: {'; '.join(lapses)}." if lapses else safe)
    return sentences


def _comparisons(site: Site, summaries: dict[str, dict[str, Any]]) -> list[Chart]:
    def bars(title: str, values: dict[str, float], unit: str) -> Chart:
        colours = [GREY if name == NO_BATTERY else colour(index) for index, name in enumerate(summaries)]
        trace = {"type": "bar", "x": list(values), "y": list(values.values()), "marker": {"color": colours}}
        trace["text"] = [figure(value, 1 if abs(value) < 100 else 0) for value in values.values()]
        return Chart(
            title, "", [trace], axes("", unit) | {"showlegend": False, "height": 290}, half_width=True
        )

    if len(summaries) < 2:
        return []
    title, sign = (
        ("Cost, with battery wear", -1) if site.kind == "island" else ("Revenue, less battery wear", 1)
    )
    priced = all(site.kind == "island" or summary["revenue"] is not None for summary in summaries.values())
    gains = {name: sign * _gain(summary) for name, summary in summaries.items()}
    curtailed = {name: summary["curtailed_mwh"] for name, summary in summaries.items()}
    return [*[bars(title, gains, site.currency)] * priced, bars("Curtailed", curtailed, "MWh")]
