"""A batch of matters as one message. The most urgent comes first, since an SMS may be cut short."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

from controller.control.memory import ON_BUS
from controller.notify.matters import DOWN, Matter, Sighting
from controller.notify.outbox import Batch
from controller.runtime.events import Severity
from controller.runtime.status_document import Status
from controller.wording import duration, listed, local_time, percent, plain, power

MOST_MATTERS = 12
# These say more than the faults of single devices that come with them.
_FIRST = (DOWN, "island.", "genset.tripped", "link.", "control.")


class Message(NamedTuple):
    title: str
    body: str
    kind: str  # one of Apprise's: "failure", "warning", "success" or "info"


def message_of(batch: Batch, sighting: Sighting, site: str, zone: ZoneInfo, repeat_s: float) -> Message:
    def when(utc_s: float) -> str:
        text = local_time(utc_s, zone)[:-3]
        return text[11:] if text[:10] == local_time(sighting.utc_s, zone)[:10] else text

    matters = sorted(batch.news + batch.reminders, key=lambda m: _urgency(m, m in batch.reminders))
    shown = matters[:MOST_MATTERS]
    present = {
        alarm["id"]: alarm.get("now") for alarm in (sighting.status["alarms"] if sighting.status else ())
    }
    back = next((matter for matter in batch.over if matter.key == DOWN), None)
    over = [matter for matter in batch.over if matter is not back]
    lines = [f"The controller has been at work again since {when(back.ended_s or 0)}.", ""] if back else []
    for advice in dict.fromkeys(matter.advice for matter in shown):
        for matter in (each for each in shown if each.advice == advice):
            notes = ["still not acknowledged"] * (matter in batch.reminders and matter.number is not None)
            if matter.ended_s not in (None, matter.raised_s):
                notes.append(f"over at {when(matter.ended_s or 0)}")
            if matter.acknowledged_by:
                notes.append(f"acknowledged by {matter.acknowledged_by}")
            name = matter.severity if matter.number is None else f"{matter.severity} {matter.number}"
            lines.append(f"{', '.join([f'{name} at {when(matter.raised_s)}', *notes])}: {matter.text}")
            if matter.number and matter.ended_s is None and (now := present.get(matter.number)):
                lines[-1] += f". Now: {now}"
        lines += [f"What to do: {advice}", ""]
    lines += [f"Over at {when(m.ended_s or 0)}: {m.text}" for m in over[:MOST_MATTERS]]
    if more := len(matters) - len(shown) + len(over[MOST_MATTERS:]):
        lines.append(f"And {more} more; `bessctl alarms` lists them.")
    if sighting.status:
        lines.append(_plant_now(sighting.status))
    if any(matter.needs_someone for matter in matters):
        until = "you acknowledge it, on the page or with `bessctl alarms --ack all`"
        lines.append(
            f"This is repeated every {duration(repeat_s)} until {until if sighting.status else 'it is back'}."
        )
    title, kind = _headline(matters, batch.reminders, over)
    if back:
        title = f"The controller is back{title and '. '}{title}"
    return Message(plain(f"{site}: {title}"), "\n".join(map(plain, [f"{site}:", *lines])).strip(), kind)


def trial_message(site: str) -> Message:
    body = f"{site}: this is a test of the call-outs. Nothing is wrong, and there is nothing to do."
    return Message(plain(f"{site}: a test"), plain(body), "info")


def _urgency(matter: Matter, is_reminder: bool) -> tuple[object, ...]:
    rank = next((rank for rank, start in enumerate(_FIRST) if matter.key.startswith(start)), len(_FIRST))
    is_first = matter.key == DOWN and matter.ended_s is None
    return not is_first, matter.severity != Severity.ALARM, matter.ended_s is not None, is_reminder, rank


def _headline(matters: list[Matter], reminders: list[Matter], over: list[Matter]) -> tuple[str, str]:
    count = len(matters) or len(over)
    more = f" (and {count - 1} more)" if count > 1 else ""
    if not matters:
        return f"Over: {over[0].title}{more}" if over else "", "success"
    first = matters[0]
    lead = "REMINDER" if first in reminders else first.severity
    if first.ended_s not in (None, first.raised_s):
        lead += ", now over"
    return f"{lead}: {first.title}{more}", "failure" if first.needs_someone else "warning"


def _plant_now(status: Status) -> str:
    flows, hz, battery = status["flows"], status["frequency_hz"], status["battery"]
    parts = [
        f"load {power(flows['load_kw'])}"
        if status["kind"] == "island"
        else f"export {power(flows['export_kw'])}"
    ]
    if hz is not None:
        parts.append(f"{hz:.1f} Hz")
    if online := [genset["name"] for genset in status["gensets"] if genset["phase"] in ON_BUS]:
        parts.append(f"{listed(online)} online")
    if battery:
        parts.append(f"battery {percent(battery['soc'])}")
    return f"The plant now: {', '.join(parts)}{'; the controller only watches' if status['shadow'] else ''}."
