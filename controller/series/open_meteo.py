"""Open-Meteo's JSON as a table."""

import json
from typing import Any

from controller.series.headers import MAX_COLUMNS
from controller.series.source import Source, quoted
from controller.series.table import Table, packed
from controller.series.text import open_text

MAX_JSON_BYTES = 50_000_000
_SECTIONS = ("hourly", "minutely_15")
_AGAIN = "download it again"


def read_open_meteo(source: Source) -> Table:
    """It has no lines to point to, so messages name none."""
    answer = _answer(source)
    sections = [name for name in _SECTIONS if isinstance(answer.get(name), dict) and "time" in answer[name]]
    if not sections:
        raise source.error(
            "JSON is read only as Open-Meteo writes it, with hourly or minutely_15 values; "
            "export anything else as CSV or .xlsx"
        )
    name = max(sections, key=lambda name: any("speed" in key for key in answer[name]))
    values, units = dict(answer[name]), answer.get(f"{name}_units")
    times = values.pop("time")
    is_even = isinstance(times, list) and all(
        isinstance(v, list) and len(v) == len(times) for v in values.values()
    )
    if not is_even or not times or len(values) > MAX_COLUMNS or not isinstance(units, dict):
        raise source.error(f"its {name} values lack their times or their units; {_AGAIN}")
    if len(times) > source.max_rows:
        raise source.error(f"more than the limit of {source.max_rows:,} rows; fetch fewer days")
    headers = [
        f"time ({_zone(source, answer)})",
        *(f"{key:.100} [{units.get(key) or '-'!s:.30}]" for key in values),
    ]
    rows = ((0, list(map(_text, row))) for row in zip(times, *values.values(), strict=True))
    source.understood["format"] = f"Open-Meteo, {name}"
    return Table(headers, [0], *packed(rows, len(headers)), ",", [], ["stamp"])


def _answer(source: Source) -> dict[str, Any]:
    if source.path.stat().st_size > MAX_JSON_BYTES:
        raise source.error(f"larger than the limit of {MAX_JSON_BYTES:,} bytes for JSON; fetch it as CSV")
    with open_text(source, has_lines=False) as file:
        text = file.read()
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise source.error(f"cut short or not valid JSON ({error!s:.80}); {_AGAIN}") from None
    places = answer if isinstance(answer, list) else [answer]
    if len(places) != 1 or not isinstance(places[0], dict):
        raise source.error("JSON is read only as Open-Meteo writes it for one place; fetch the site's alone")
    if places[0].get("error"):
        raise source.error(f"no data, but the error {quoted(str(places[0].get('reason')))}; {_AGAIN}")
    return places[0]


def _zone(source: Source, answer: dict[str, Any]) -> str:
    """One offset holds for all its times, also past a change of the clocks in the zone that it names."""
    offset_s = answer.get("utc_offset_seconds")
    if not isinstance(offset_s, int | float) or not abs(offset_s) <= 14 * 3600:
        raise source.error(f"it states no utc_offset_seconds; {_AGAIN}")
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def _text(value: object) -> str:
    return "" if value is None else str(value).replace("\0", "")
