"""What `synth` made, beside the record that it came from."""

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import figure
from sim_hw.studies.reports.findings import (
    BLUE,
    GREY,
    Chart,
    Findings,
    Table,
    axes,
    fine_percent,
    line,
    span,
)
from sim_hw.studies.reports.timeline import local_edges
from sim_hw.studies.synth import Likeness

NAMES = {"load_kw": "Load", "wind_kw": "Wind", "pv_kw": "PV", "price_per_mwh": "Price"}
SIDES = (("record", GREY), ("made up", BLUE))


def synth_findings(
    site: Site, record: Series, made: Series, likeness: dict[str, tuple[Likeness, Likeness]], notes: list[str]
) -> Findings:
    answer = [f"Made {figure(len(made))} rows: {span(site, made)}."]
    parts: list[Table | Chart] = []
    for name, pair in likeness.items():
        if name not in NAMES:
            continue
        unit = "kW" if name.endswith("_kw") else f"{site.currency}/MWh"
        if pair[0].mean:
            off = pair[1].mean / pair[0].mean - 1
            answer.append(
                f"{NAMES[name]} averages {fine_percent(abs(off))}"
                f" {'below' if off < 0 else 'above'} the record."
            )
        sides = list(zip(SIDES, pair, strict=True))
        shape = [line(side, range(24), each.by_hour, colour) for (side, colour), each in sides]
        lasting = [line(side, range(1, 25), each.persistence, colour) for (side, colour), each in sides]
        parts += [
            Chart(
                f"{NAMES[name]} through the day",
                "",
                shape,
                axes("Local hour", unit, rangemode="tozero"),
                True,
            ),
            Chart(
                f"{NAMES[name]}: how long a level lasts",
                "",
                lasting,
                axes("Hours later", "Correlation"),
                True,
            ),
        ]
    day = made.between(made.start_s, made.start_s + 86400)
    times, axis = local_edges(site, day)
    traces = [
        line(NAMES[name], times[:-1], day[name].tolist(), colour, "lines", width=1)
        for name, colour in (("load_kw", GREY), ("wind_kw", BLUE))
        if name in day
    ]
    parts.append(Chart("The first day", "", traces, axes("", "kW") | {"xaxis": axis}))
    rows = [
        [name, side, figure(each.mean, 1), figure(each.deviation, 1)]
        + [figure(each.persistence[hours - 1], 2) for hours in (1, 6, 24)]
        for name, pair in likeness.items()
        for (side, _), each in zip(SIDES, pair, strict=True)
    ]
    headers = ["Column", "", "Mean", "Hourly deviation", "Correlation after 1 h", "after 6 h", "after 24 h"]
    parts.append(Table("The record and what was made from it", headers, rows, text_columns=2))
    notes = [
        *notes,
        "Load, wind and prices are drawn apart, so they are linked only by the calendar.",
        "Every hour is taken from the record, so nothing rarer than the record holds can occur.",
    ]
    return Findings(
        f"{site.name}: a made-up series", f"From a record of {span(site, record)}", answer, parts, notes
    )
