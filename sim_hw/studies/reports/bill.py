"""The bill of a grid site that buys power, for runs side by side."""

from datetime import datetime
from typing import Any

from controller.planning.bill import month_edges_s
from controller.series.series import Series
from controller.site.model import Site
from controller.wording import figure
from sim_hw.studies.reports.findings import BLUE, GREEN, GREY, ORANGE, Chart, Table, axes
from sim_hw.studies.reports.runs import Run

# Each result, and which way it counts on the bill.
ITEMS = {
    "import_cost": ("Imports", 1, BLUE),
    "demand_cost": ("Demand charge", 1, ORANGE),
    "wear_cost": ("Battery wear", 1, GREY),
    "revenue": ("Exports", -1, GREEN),
}


def has_bill(summary: dict[str, Any]) -> bool:
    return summary["import_cost"] is not None or summary["demand_cost"] is not None


def bill_parts(site: Site, series: Series, runs: dict[str, Run]) -> list[Table | Chart]:
    summaries = [run["summary"] for run in runs.values()]
    if not has_bill(summaries[0]):
        return []
    traces = [
        {"type": "bar", "name": name, "x": list(runs), "marker": {"color": shade}}
        | {"y": [sign * summary[key] for summary in summaries], "text": [figure(s[key]) for s in summaries]}
        for key, (name, sign, shade) in ITEMS.items()
        if any(summary[key] for summary in summaries)
    ]
    layout = axes("", site.currency) | {"barmode": "relative"}
    chart = Chart("The bill", "What is paid stands above zero, and what is earned below.", traces, layout)
    return [chart, *[_peaks_table(site, series, runs)] * (summaries[0]["demand_cost"] is not None)]


def _peaks_table(site: Site, series: Series, runs: dict[str, Run]) -> Table:
    edges_s, rows = month_edges_s(site, series).tolist(), []
    for month, start_s in enumerate(edges_s[:-1]):
        hours = (min(edges_s[month + 1], series.end_s) - max(start_s, series.start_s)) / 3600
        peaks = [figure(run["peaks_kw"][month]) for run in runs.values()]
        rows.append([f"{datetime.fromtimestamp(start_s, site.zone):%B %Y}", figure(hours), *peaks])
    caption = "Each month that the series touches pays for its peak in full."
    return Table("Highest quarter-hour of import, kW", ["Month", "Hours in the series", *runs], rows, caption)
