"""Everything that the controller can say, and what an operator should do about it."""

from enum import StrEnum
from typing import NamedTuple

Key = tuple[str, str]  # an alarm's code and its subject


class Severity(StrEnum):
    """From the least."""

    INFO = "INFO"
    WARN = "WARN"
    ALARM = "ALARM"


class Event(NamedTuple):
    utc_s: float
    severity: Severity
    code: str
    subject: str  # a device's name, or empty
    text: str
    folded: tuple[Key, ...] = ()  # the alarms that this one stands for


class AlarmKind(NamedTuple):
    severity: Severity
    advice: str
    delay_s: float = 0.0  # how long the condition must hold
    clear_s: float = 10.0  # how long it must be gone


INFO, WARN, ALARM = Severity

ALARMS = {
    "link.down": AlarmKind(
        ALARM, "Check the cable, switch, gateway or serial adapter that they share.", 2, 30
    ),
    "device.silent": AlarmKind(ALARM, "Check its power, cable and address.", 2),
    "device.implausible": AlarmKind(ALARM, "Compare it with its own display; check its profile and sign."),
    "device.frozen": AlarmKind(ALARM, "Restart its communication card or gateway."),
    "device.unavailable": AlarmKind(ALARM, "Read the fault on its panel, and put it back in remote."),
    "device.not_in_force": AlarmKind(ALARM, "Look for another master, a write lock or a local mode."),
    "device.not_following": AlarmKind(ALARM, "Check its mode, its own limits and its sign."),
    "device.changed": AlarmKind(ALARM, "Check its profile with `bessctl probe`, then restart bessctl."),
    "device.no_watchdog": AlarmKind(ALARM, "Enable its watchdog, or set `accept_no_watchdog` for it."),
    "device.ambiguous": AlarmKind(WARN, "See them with `bessctl probe`, and set `sunspec_device`."),
    "meter.disagrees": AlarmKind(ALARM, "Check the meter's sign, ratio and wiring."),
    "battery.soc_doubtful": AlarmKind(WARN, "Have the battery's charge estimate recalibrated.", 5, 60),
    "battery.droop_unarmed": AlarmKind(WARN, "Enable frequency droop on the inverter.", 15),
    "battery.droop_weak": AlarmKind(WARN, "Have the inverter's droop made stiffer or quicker.", 15),
    "battery.droop_softened": AlarmKind(WARN, "Set `control.droop_share` to the softer value."),
    "genset.tripped": AlarmKind(ALARM, "Check that another is starting; find the cause and reset it."),
    "genset.start_failed": AlarmKind(ALARM, "Check its fuel, starter battery and breaker."),
    "genset.stop_failed": AlarmKind(ALARM, "Unload it and stop it at its panel."),
    "genset.not_ready": AlarmKind(WARN, "Reset it and put it in auto when work on it is done.", 5),
    "genset.alarm": AlarmKind(WARN, "Read the alarm on its panel, mend the cause and reset it."),
    "genset.many_starts": AlarmKind(WARN, "Raise `island.stop_margin_kw` or its `min_up_s`.", 0, 3600),
    "genset.light_load": AlarmKind(WARN, "Run it well loaded for an hour; raise its `min_kw`."),
    "reserve.short": AlarmKind(WARN, "If no genset is starting, make one available.", 10, 30),
    "reserve.down_short": AlarmKind(WARN, "Make the inverters, or a larger genset, available.", 10, 30),
    "island.overloaded": AlarmKind(ALARM, "Start a genset by hand, or shed load, now.", 2),
    "island.dark": AlarmKind(ALARM, "Reset the gensets, and put them in auto.", 2, 0),
    "island.load_shed": AlarmKind(ALARM, "Close the feeders once the reserve is back.", 3),
    "control.safe_state": AlarmKind(ALARM, "Watch the plant by hand; restore the devices in alarm.", 0, 0),
    "control.guard": AlarmKind(ALARM, "Order another strategy if it lasts, and report the fault.", 0, 60),
    "control.function_crashed": AlarmKind(ALARM, "Order another strategy, and report the fault.", 0, 60),
    "control.task_crashed": AlarmKind(ALARM, "Restart bessctl if it lasts, and report the fault.", 0, 60),
    "control.cycles_lost": AlarmKind(WARN, "Look for other load on the box, or lengthen the cycle.", 0, 60),
    "plan.failed": AlarmKind(WARN, "If it lasts, raise `planning.deadline_s` or change strategy.", 0, 0),
    "clock.untrusted": AlarmKind(WARN, "Check the time service, or set the clock and `control.clock`.", 0, 0),
    "feed.rejected": AlarmKind(WARN, "Try the file with `bessctl series`; replace or remove it.", 0, 0),
    "feed.stale": AlarmKind(WARN, "Check whatever delivers the files.", 0, 0),
    "state.unsaved": AlarmKind(WARN, "Check the data folder's disk and permissions.", 10, 0),
    "state.damaged": AlarmKind(WARN, "Check that the orders stand; move the file out of the folder.", 0, 0),
    "disk.low": AlarmKind(WARN, "Free some space, or lower `history.max_mb`.", 0, 60),
    "disk.full": AlarmKind(ALARM, "Free some space; recording resumes by itself."),
    "history.failed": AlarmKind(WARN, "Close whatever holds the file; check the disk and permissions."),
    "history.damaged": AlarmKind(WARN, "Move the old file out of the data folder; check the disk."),
    "trace.failed": AlarmKind(WARN, "Check the trace file's disk, then restart bessctl."),
    "server.failed": AlarmKind(WARN, "Free the address, or correct it in the site file.", 0, 0),
}

# What is said once, and needs no acknowledgement.
EVENTS = {
    "control.started": INFO,
    "control.stopped": INFO,
    "control.mode": INFO,
    "clock.stepped": WARN,
    "plan.ready": INFO,
    "plan.lapsed": INFO,
    "battery.duty": INFO,
    "renewables.limit": INFO,
    "genset.start": INFO,
    "genset.online": INFO,
    "genset.stop": INFO,
    "genset.stopped": INFO,
    "genset.locked_out": INFO,
    "order.given": INFO,
    "order.cancelled": INFO,
    "order.expired": INFO,
    "order.restored": INFO,
    "scada.limit": INFO,
    "scada.refused": WARN,
    "alarm.cleared": INFO,
    "alarm.acknowledged": INFO,
    "alarm.shelved": INFO,
    "alarm.unshelved": INFO,
    "alarm.restored": INFO,
    "log.dropped": WARN,
}


def alarm_kind(code: str) -> AlarmKind:
    """A code from another release must not silence the alarms that follow it."""
    return ALARMS.get(code) or AlarmKind(ALARM, "Report it: this release does not know the code.")


def said(utc_s: float, code: str, subject: str, text: str) -> Event:
    return Event(utc_s, EVENTS[code], code, subject, text)
