"""What the controller is doing about an alarm: only what it has really sent."""

from collections.abc import Callable

from controller.control.memory import COMING, ON_BUS
from controller.control.snapshot import Engine
from controller.control.switching.records import Stage
from controller.runtime.cycle import Cycle
from controller.runtime.narration.black_start import stage_of, stage_text
from controller.runtime.narration.reserve import reserve_text
from controller.site.model import Site
from controller.wording import listed, power

# The alarms to which the answer is another genset.
CALLS_FOR_A_GENSET = frozenset(
    {"genset.tripped", "genset.start_failed", "reserve.short", "island.overloaded", "island.dark"}
)
NOTHING_SENT = "the controller only watches, and sends nothing"


def starts_text(site: Site, cycle: Cycle, note: Callable[[int], str] = lambda index: "") -> str:
    """`note` adds to the name of each unit that is starting."""
    if cycle.snapshot.is_shadow:
        return NOTHING_SENT
    if (stage := stage_of(cycle)) not in (Stage.NONE, Stage.BY_GENSET, Stage.RESTORING):
        return stage_text(stage)
    units = zip(cycle.decision.memory.tracks, cycle.snapshot.gensets, strict=True)
    tracks = {index: track for index, (track, genset) in enumerate(units) if track and genset}
    if coming := [site.units[i].name + note(i) for i, track in tracks.items() if track.phase in COMING]:
        return f"starting {listed(coming)}"
    will_retry = any(0 < track.failed_starts < site.island.start_attempts for track in tracks.values())
    return "a start will be tried again" if will_retry else "no genset is starting"


def safe_state_text(site: Site, cycle: Cycle) -> str:
    sent = cycle.sent
    if cycle.snapshot.is_shadow:
        return NOTHING_SENT
    if not sent:
        return "nothing can be sent, so each device falls back when its watchdog runs out"
    if (stage := stage_of(cycle)) is not Stage.NONE:
        return stage_text(stage)
    parts = []
    if any(name in sent for name in site.device_names("inverter")):
        battery_kw = cycle.decision.battery_kw
        doing = f"is set to {'discharge' if battery_kw > 0 else 'charge'} {power(abs(battery_kw))}"
        parts.append(f"the battery {'idles' if abs(battery_kw) < 0.5 else doing}")
    for role, label in (("wind", "the wind"), ("pv", "PV")):
        if any(site.devices[name].role == role for name in sent):
            parts.append(f"{label} is held to a safe limit")
    if site.units:
        parts.append(_gensets_in_safe_state(site, cycle))
    return "; ".join(parts) or "nothing that matters can be commanded"


def _gensets_in_safe_state(site: Site, cycle: Cycle) -> str:
    units = zip(site.units, cycle.snapshot.gensets, cycle.decision.memory.tracks, strict=True)
    free = [
        track.phase
        for unit, genset, track in units
        if genset and genset.ready and track and track.locked_until_s is None and unit.name in cycle.sent
        if unit.name not in cycle.snapshot.orders.out_of_service
    ]
    if COMING.intersection(free):
        return starts_text(site, cycle)
    return (
        "no more gensets can be started" if ON_BUS.issuperset(free) else "a genset is started if that helps"
    )


def present_text(site: Site, cycle: Cycle, code: str, subject: str) -> str | None:
    """An alarm's text is that of the moment when it was raised. This is how things stand now."""
    if code == "control.safe_state":
        return safe_state_text(site, cycle)
    if code not in CALLS_FOR_A_GENSET:
        found = next((each for each in cycle.concerns if each[:2] == (code, subject)), None)
        return found and f"{subject} {found.detail}".strip()
    if cycle.snapshot.is_dead:
        return starts_text(site, cycle)
    units = zip(site.units, cycle.snapshot.gensets, strict=True)
    online = [unit.name for unit, genset in units if genset and genset.engine is Engine.ONLINE]
    return f"{listed(online) or 'no genset'} online; {reserve_text(site, cycle)}; {starts_text(site, cycle)}"
