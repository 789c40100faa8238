"""The evidence as a page that needs no network. Its tables need no script either."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from controller.runtime.events import Severity
from controller.runtime.narration.devices import commands_in, setpoint_kw
from controller.runtime.narration.trust import said_kw
from controller.runtime.operator.order_kinds import in_words
from controller.runtime.status.explanation import Explanation, explanation_of
from controller.serve.incident.evidence import Change, Evidence, Moment, live_frequency_hz
from controller.serve.plotly_script import plotly_path
from controller.site.model import Site
from controller.wording import counted, duration, listed, local_time, plain

HERE = Path(__file__).parent
MOST_GAPS_TOLD = 5


def page_of(site: Site, found: Evidence) -> str:
    def when(utc_s: float) -> str:
        return local_time(utc_s, site.zone)

    def changes(rows: list[Change]) -> Iterator[tuple[float, str, list[str]]]:
        return ((row.utc_s, "", [when(row.utc_s), row.device, row.text, row.said]) for row in rows)

    log = [(e.utc_s, e.severity.lower(), [when(e.utc_s), e.severity, e.text, e.code]) for e in found.events]
    # No "<" may stand in a script's data.
    data = json.dumps(_data(site, found), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Template((HERE / "page.html").read_text(encoding="utf-8")).substitute(
        site=_text(site.name),
        span=f"{when(found.start_s)} to {when(found.end_s)}, {_text(site.timezone)}",
        summary="".join(f"<li>{_text(line)}</li>" for line in summary(site, found)),
        log=_table(["Time", "", "What happened", "Code"], log, "Nothing was logged."),
        beliefs=_table(
            ["From", "Device", "What the controller made of it", "What it said"],
            changes(found.beliefs),
            "Every device was believed throughout." if found.cycles else "No cycle is kept for this span.",
        ),
        commands=_table(["From", "Device", "Command", "What it said"], changes(found.commands), "Nothing."),
        data=data,
        plotly=plotly_path().read_text(encoding="utf-8"),
        script=(HERE / "page.js").read_text(encoding="utf-8"),
    )


def summary(site: Site, found: Evidence) -> Iterator[str]:
    def when(utc_s: float) -> str:
        return local_time(utc_s, site.zone)

    alarms = [event for event in found.events if event.severity is Severity.ALARM]
    warnings = sum(event.severity is Severity.WARN for event in found.events)
    first = f" The first alarm, at {when(alarms[0].utc_s)}: {alarms[0].text}." if alarms else ""
    yield f"{counted(len(alarms), 'alarm')} and {counted(warnings, 'warning')} were logged.{first}"
    snapshots = [moment.cycle.snapshot for moment in found.moments]
    if read := [
        (hz, -each.cycle.snapshot.utc_s) for each in found.moments if (hz := live_frequency_hz(each))
    ]:
        (low_hz, low_s), (high_hz, high_s) = min(read, key=lambda each: each[0]), max(read)
        yield (
            f"The frequency was lowest at {when(-low_s)}, {low_hz:.2f} Hz, and highest at {when(-high_s)},"
            f" {high_hz:.2f} Hz. It is read once a cycle, so a quicker dip may have gone further."
        )
    if found.dead_s:
        yield f"The bus was dead for {duration(round(found.dead_s))}; the frequency's plot is empty there."
    if found.safe_s:
        yield f"The controller was in its safe state for {duration(round(found.safe_s))}."
    if found.moments:
        yield from _circumstances(found)
    for from_s, to_s in found.gaps[:MOST_GAPS_TOLD]:
        yield (
            f"No cycle is recorded between {when(from_s)} and {when(to_s)}: the controller was not running,"
            " or could not write its history."
        )
    if (more := len(found.gaps) - MOST_GAPS_TOLD) > 0:
        yield f"The plots show {counted(more, 'more gap')}."
    if found.means.times_s:
        step = duration(found.means.step_s)
        until = f" before {when(snapshots[0].utc_s)}" if snapshots else " for this span"
        yield f"Single cycles are no longer kept{until}: the plots show means of {step}."
    if len(found.moments) < found.cycles:
        yield (
            f"The plots hold {len(found.moments):,} of the {found.cycles:,} cycles, with the extremes of"
            " frequency and power among them. A shorter span shows every one."
        )
    if found.left_out:
        yield f"The tables are full and leave out {counted(found.left_out, 'row')}. Choose a shorter span."
    if found.is_repeated:
        yield "Some of these times were recorded twice, as after a step of the clock. Both passes are shown."
    if len({datetime.fromtimestamp(s, site.zone).utcoffset() for s in (found.start_s, found.end_s)}) > 1:
        yield "The clocks change in this span. The plots keep to the clock as it was at the start."


def _circumstances(found: Evidence) -> Iterator[str]:
    opening = found.moments[0].cycle
    if standing := [f"{each.subject} {each.detail}".strip() for each in opening.concerns]:
        yield f"Already wrong at the start: {'; '.join(standing)}."
    if orders := in_words(opening.snapshot.orders):
        yield f"Orders in force at the start: {'; '.join(orders)}."
    unsent = [each.recording.shadow or each.cycle.snapshot.is_shadow for each in found.moments]
    if any(unsent):
        yield f"{'' if all(unsent) else 'At times '}bessctl only watched, and sent nothing."
    yield f"Recorded by bessctl {listed(list(dict.fromkeys(m.recording.release for m in found.moments)))}."


def _data(site: Site, found: Evidence) -> dict[str, Any]:
    offset = datetime.fromtimestamp(found.start_s, site.zone).utcoffset()
    assert offset is not None

    def on_axis(utc_s: float) -> str:
        return datetime.fromtimestamp(utc_s, timezone(offset)).isoformat(" ", "milliseconds")[:23]

    # Most words recur from cycle to cycle, so each is stored once and then given by its place.
    places: dict[str, int] = {}

    def placed(texts: Iterable[str]) -> list[int]:
        return [places.setdefault(plain(text), len(places)) for text in texts]

    moments, curves = [], defaultdict[str, dict[int, float]](dict)
    for place, moment in enumerate(found.moments):
        recording, cycle, _ = moment
        words, utc_s = explanation_of(recording.site, cycle, recording.shadow), cycle.snapshot.utc_s
        status = words.status
        moments.append(
            {
                "utc_s": utc_s,
                "x": on_axis(utc_s),
                "stretch": moment.stretch,
                "time": local_time(utc_s, site.zone),
                "mode": placed([f"mode {status['mode']}, strategy {status['strategy']}"])[0],
                "shadow": status["shadow"],
                "overview": [placed(line) for line in words.overview],
                "battery": placed(words.battery),
                "devices": [placed(row) for row in words.devices],
                "problems": placed(words.problems),
            }
        )
        for name, value in _figures(moment, words):
            if value is not None:
                curves[name][place] = round(value, 3)
    means, alarms = found.means, [event for event in found.events if event.severity is Severity.ALARM]
    # A history may begin within the span.
    begins_s = [
        *means.times_s[:1],
        *(gap[0] for gap in found.gaps[:1]),
        *(m.cycle.snapshot.utc_s for m in found.moments),
    ]
    return {
        "span": [on_axis(min(begins_s, default=found.start_s)), on_axis(found.end_s)],
        "moments": moments,
        "texts": list(places),
        "curves": {name: [values.get(at) for at in range(len(moments))] for name, values in curves.items()},
        "means": {"x": [on_axis(time_s) for time_s in means.times_s], "curves": means.columns},
        "devices": [[name, plain(name), device.role] for name, device in site.devices.items()],
        "gaps": [list(map(on_axis, gap)) for gap in found.gaps],
        "alarms": [on_axis(event.utc_s) for event in alarms],
        "first_alarm": {"utc_s": alarms[0].utc_s, "subject": alarms[0].subject} if alarms else None,
    }


def _figures(moment: Moment, words: Explanation) -> Iterator[tuple[str, Any]]:
    """The site's, by the names of the history's means, and then each device's."""
    (recording, cycle, _), status = moment, words.status
    site, reserve, battery = recording.site, status["reserve"], status["battery"]
    yield from status["flows"].items()
    yield from (("frequency_hz", live_frequency_hz(moment)), ("export_limit_kw", status["export_limit_kw"]))
    if reserve:
        yield from (("reserve_held_kw", reserve["held_kw"]), ("reserve_needed_kw", reserve["needed_kw"]))
    if battery:
        yield from (("soc", battery["soc"]), ("battery_setpoint_kw", battery["setpoint_kw"]))
    commands = commands_in(site, cycle, recording.shadow)
    for name, device in site.devices.items():
        yield f"said {name}", said_kw(site, cycle, name)
        yield f"sent {name}", setpoint_kw(device.role, commands.get(name))


def _table(headings: list[str], rows: Iterable[tuple[float, str, list[str]]], if_empty: str) -> str:
    body = "".join(
        f'<tr data-s="{utc_s}" class="{tone}">{"".join(f"<td>{_text(cell)}</td>" for cell in cells)}</tr>'
        for utc_s, tone, cells in rows
    )
    if not body:
        return f"<p>{if_empty}</p>"
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _text(text: str) -> str:
    return escape(plain(text))
