"""ENTSO-E's A44 price documents."""

import re
from collections.abc import Iterator
from datetime import datetime
from io import StringIO
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from controller.series.numbers import number_of
from controller.series.periods import Periods, even_periods, merged
from controller.series.prices.zones import zone_code
from controller.series.source import Source, moment, quoted
from controller.series.text import open_text

MAX_XML_BYTES = 200_000_000
MAX_DEPTH = 16
# One point can stand for any number of periods, so size alone is no limit.
MAX_PERIODS = 2_000_000
_DAY_AHEAD = "A01"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_AGAIN = "download it again"


def read_a44(source: Source) -> dict[str, Periods]:
    source.understood["format"] = "ENTSO-E A44"
    zones: dict[str, list[Periods]] = {}
    others = points = 0
    for revision, series in _time_series(source):
        if (
            _text(series, _SEQUENCE, "1") != "1"
            or _text(series, "contract_MarketAgreement.type", _DAY_AHEAD) != _DAY_AHEAD
        ):
            others += 1
            continue
        if (unit := _text(series, "price_Measure_Unit.name", "MWH")).upper() != "MWH":
            raise source.error(f"prices per {quoted(unit)}, not per MWh; {_AGAIN}")
        source.understood["currency"] = _text(series, "currency_Unit.name", "EUR")
        for period in series.iterfind("Period"):
            part = _period(source, period, _text(series, "curveType", "A01") == "A03", revision)
            zones.setdefault(zone_code(_text(series, "in_Domain.mRID")), []).append(part)
            if (points := points + len(part.values)) > (limit := min(MAX_PERIODS, source.max_rows)):
                raise source.error(f"more than the limit of {limit:,} periods; split the file")
    if not zones:
        raise source.error("no day-ahead prices in it; fetch document type A44 for the day-ahead auction")
    if others:
        source.warn(f"left out {others} series of a second or intraday auction")
    return {zone: _joined(source, parts) for zone, parts in zones.items()}


def _time_series(source: Source) -> Iterator[tuple[int, Element]]:
    """Each with the document's revision, and without namespaces, which change with the schema's version."""
    if source.path.stat().st_size > MAX_XML_BYTES:
        raise source.error(f"larger than the limit of {MAX_XML_BYTES:,} bytes for XML; split the file")
    with open_text(source, has_lines=False) as file:
        document = StringIO(file.read().lstrip())
    depth, revision = 0, 1
    try:
        for event, element in iterparse(document, ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise source.error(f"nested more than {MAX_DEPTH} levels deep; this is no price document")
            if event == "start":
                continue
            element.tag, text = element.tag.rpartition("}")[2], (element.text or "").strip()
            if element.tag == "Reason" and depth == 1:
                raise source.error(f"ENTSO-E sent no prices but {quoted(_text(element, 'text'))}; {_AGAIN}")
            if element.tag == "type" and depth == 1 and text != "A44":
                raise source.error(f"a document of type {quoted(text)}; fetch type A44 for prices")
            if element.tag == "revisionNumber" and re.fullmatch("[0-9]{1,6}", text):
                revision = int(text)
            if element.tag == "TimeSeries":
                yield revision, element
                element.clear()
    except DefusedXmlException:
        raise source.error(f"declares a DTD or entities, which no price document does; {_AGAIN}") from None
    except ParseError as error:
        raise source.error(f"cut short or not well-formed XML ({error}); {_AGAIN}") from None


def _text(element: Element, path: str, default: str = "") -> str:
    return (element.findtext(path) or "").strip() or default


def _period(source: Source, period: Element, skips_repeats: bool, revision: int) -> Periods:
    start_s, end_s = (_instant(source, _text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    where = f"the period from {moment(start_s)}"
    found = re.fullmatch(r"PT([1-9][0-9]{0,3})([MH])", resolution := _text(period, "resolution"))
    step_s = int(found[1]) * (60 if found[2] == "M" else 3600) if found else 0
    if not step_s or (end_s - start_s) % step_s or not 0 < (end_s - start_s) / step_s <= MAX_PERIODS:
        raise source.error(f"{where} does not divide into steps of {quoted(resolution)}; {_AGAIN}")
    prices = np.full(round((end_s - start_s) / step_s), np.nan)
    for point in period.iterfind("Point"):
        position, amount = _text(point, "position"), _text(point, "price.amount")
        place = int(position) - 1 if re.fullmatch("[0-9]{1,9}", position) else -1
        price = number_of(amount, "point")
        if not 0 <= place < len(prices) or not np.isnan(prices[place]) or price is None or np.isnan(price):
            raise source.error(f"{where} has a bad point: {quoted(amount)} at {quoted(position)}; {_AGAIN}")
        prices[place] = price
    if skips_repeats:
        prices = prices[np.maximum.accumulate(np.where(np.isnan(prices), 0, np.arange(len(prices))))]
    if np.isnan(prices).any():
        raise source.error(f"{where} lacks position {np.isnan(prices).argmax() + 1}; {_AGAIN}")
    return even_periods(start_s, step_s, prices, revision)


def _instant(source: Source, text: str) -> float:
    try:
        when = datetime.fromisoformat(text)
        if when.tzinfo is not None and 1990 <= when.year < 2200:
            return when.timestamp()
    except ValueError:
        pass
    raise source.error(f"{quoted(text)} is not a time in UTC; {_AGAIN}")


def _joined(source: Source, parts: list[Periods]) -> Periods:
    periods, conflict = merged(parts)
    if conflict:
        cause = (
            f"two different prices for {moment(conflict.utc_s)}, and neither is marked as a second auction"
        )
        raise source.error(f"{cause}; fetch the day-ahead auction alone (sequence 1)")
    return periods
