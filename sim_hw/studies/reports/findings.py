"""A study's findings, apart from where they are shown, and the words and charts that all studies share."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from controller.series.series import Series
from controller.site.model import Site
from controller.wording import duration, figure
from sim_hw.studies.totals import UNSERVED_TOLERANCE_MWH
from sim_hw.studies.typical_year import is_part_year

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#f0e442",
)
GREY, INK = "#8a939b", "#1c2530"

Trace = dict[str, Any]


class Table(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]
    caption: str = ""
    text_columns: int = 1
    narrow: "tuple[Table, ...]" = ()  # for a terminal, if this one is too wide


class Chart(NamedTuple):
    """Traces and layout as Plotly takes them, but all text is plain."""

    title: str
    caption: str
    traces: list[Trace]
    layout: dict[str, Any]
    half_width: bool = False


class Findings(NamedTuple):
    title: str
    basis: str  # what was run
    answer: list[str]  # the first sentence is the headline
    caveats: list[str]  # why the answer may mislead; they stand beside it
    parts: list[Table | Chart]
    notes: list[str]
    trust: tuple[str, ...] = ()  # how far the answer's figures hold


def trust_text(findings: Findings) -> str:
    return " ".join(["How far to trust this:", *findings.trust]) if findings.trust else ""


def axes(x_title: str, y_title: str, **y_axis: Any) -> dict[str, Any]:
    return {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}, **y_axis}}


def line(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, mode: str = "lines+markers", **style: Any
) -> Trace:
    return {"name": name, "x": list(x), "y": list(y), "mode": mode, "line": {"color": colour, **style}}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def fine_percent(share: float) -> str:
    """With a decimal below 10 %, where a study's savings often lie."""
    return f"{figure(100 * share, 0 if abs(share) >= 0.095 or share == 0 else 1)} %"


def rate(share: float) -> str:
    return f"{100 * share:g} %"


def money(site: Site, amount: float) -> str:
    """To three digits, as a sentence wants it. Tables hold the rest."""
    digits = 2 - math.floor(math.log10(abs(amount))) if amount else 0
    return f"{figure(round(amount, digits))} {site.currency}"


def energy(energy_mwh: float) -> str:
    if energy_mwh < 1:
        return f"{figure(1000 * energy_mwh)} kWh"
    return f"{figure(energy_mwh, 1 if energy_mwh < 100 else 0)} MWh"


def length(series: Series) -> str:
    hours = (series.end_s - series.start_s) / 3600
    return f"{figure(hours / 24)} days" if hours >= 48 else f"{hours:.3g} hour{'s' * (hours != 1)}"


def span(site: Site, series: Series, step_s: float | None = None) -> str:
    start = datetime.fromtimestamp(series.start_s, site.zone)
    return f"{length(series)} from {start.day} {start:%B %Y}, in steps of {duration(step_s or series.step_s)}"


def part_year_caveats(series: Series) -> list[str]:
    caveat = f"Yearly figures repeat a series of only {length(series)}. Decide on a full year."
    return [caveat] * is_part_year(series)


def coarse_step_caveats(series: Series) -> list[str]:
    caveat = f"Steps of {duration(series.step_s)} hide the swings that a battery is for. Use an hour or less."
    return [caveat] * (series.step_s > 3600)


def saving_caveats(
    site: Site, case: str, without: Mapping[str, Any], with_it: Mapping[str, Any]
) -> list[str]:
    """What a year's saving hides. `case` opens each sentence, and `with_it` holds the saving."""
    caveats = []
    if (gift := with_it["saving_from_starting_charge"]) > 0.1 * with_it["saving_per_year"] > 0:
        caveats.append(
            f"{case}, about {money(site, gift)} of the yearly saving is no real gain: the battery ends"
            " emptier than it starts, and each repeat of the series refills it for free."
        )
    if max(without["unserved_mwh"], with_it["unserved_mwh"]) > UNSERVED_TOLERANCE_MWH:
        caveats.append(
            f"{case}, {energy(with_it['unserved_mwh'])} a year are not served, against"
            f" {energy(without['unserved_mwh'])} with no battery. The saving puts no price on that."
        )
    if with_it["reserve_short_hours"] > without["reserve_short_hours"] + 1:
        caveats.append(
            f"{case}, reserve is short for {figure(with_it['reserve_short_hours'])} hours a year, against"
            f" {figure(without['reserve_short_hours'])} with no battery."
        )
    return caveats


def economics_note(site: Site) -> str:
    economics = site.economics
    terms = {
        "upkeep of {} of the investment a year": economics.upkeep_share,
        "inflation of {} on that upkeep": economics.inflation * bool(economics.upkeep_share),
        "prices of energy growing {} a year": economics.fuel_price_growth,
        "{} of the capacity lost by the end": economics.capacity_decay,
    }
    counted = ", ".join(text.format(rate(share)) for text, share in terms.items() if share)
    return (
        f"Net present value (NPV) is the savings of {economics.years} years, discounted at"
        f" {rate(economics.discount_rate)} a year, less the investment,"
        f" with {counted or 'no upkeep or ageing'}. Payback is not discounted;"
        " a dash means that it does not come in that time."
    )
