"""What `synth` made, beside the record that it came from."""

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import figure
from sim_hw.studies.reports.findings import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Findings,
    Table,
    axes,
    fine_percent,
    length,
    line,
    span,
)
from sim_hw.studies.reports.timeline import local_edges
from sim_hw.studies.synth import Likeness
from sim_hw.studies.typical_year import is_part_year

NAMES = {"load_kw": "Load", "wind_kw": "Wind", "pv_kw": "PV", "price_per_mwh": "Price"}
SIDES = (("record", GREY), ("made up", BLUE))


def synth_findings(
    site: Site, record: Series, made: Series, likeness: dict[str, tuple[Likeness, Likeness]]
) -> Findings:
    answer = [f"Made {figure(len(made))} rows: {span(site, made)}."]
    parts: list[Table | Chart] = []
    for name, pair in likeness.items():
        if name not in NAMES:
            continue
        unit = "kW" if name.endswith("_kw") else f"{site.currency}/MWh"
        if pair[0].mean:
            off = pair[1].mean / pair[0].mean - 1
            way = f"{fine_percent(abs(off))} {'below' if off < 0 else 'above'}"
            answer.append(
                f"{NAMES[name]} averages {way if abs(off) >= 0.0005 else 'the same as'} the record."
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
                axes("Hours later", "Correlation", rangemode="tozero"),
                True,
            ),
        ]
    day = made.between(made.start_s, made.start_s + 86400)
    times, axis = local_edges(site, day)
    traces = [
        line(NAMES[name], times[:-1], day[name].tolist(), colour, "lines", width=1)
        for name, colour in (("load_kw", GREY), ("wind_kw", BLUE), ("pv_kw", ORANGE))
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
        "Load, wind and prices are drawn apart, so they are linked only by the calendar.",
        "Every hour is taken from the record, so a gale or a peak beyond it cannot occur.",
    ]
    title, basis = f"{site.name}: a made-up series", f"From a record of {span(site, record)}"
    return Findings(title, basis, answer, _caveats(site, record, made), parts, notes)


def _caveats(site: Site, record: Series, made: Series) -> list[str]:
    caveats = [
        f"The column {name} is left out: it belongs to the record's own days."
        for name in record.columns
        if name not in made
    ]
    if is_part_year(record):
        caveats.append(f"The record has only {length(record)}, so other seasons look like these.")
    if site.series.model_fields_set - {"file"}:
        caveats.append(
            "The site's [series] describes the record. Run on the new file with --set 'series={}'."
        )
    return caveats
