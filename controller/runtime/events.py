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
    title: str  # what happened, for someone who has just been woken
    advice: str
    delay_s: float = 0.0  # how long the condition must hold
    clear_s: float = 10.0  # how long it must be gone


INFO, WARN, ALARM = Severity

ALARMS = {
    "link.down": AlarmKind(
        ALARM,
        "A link to the plant is down",
        "Check the cable, switch, gateway or serial adapter that they share.",
        2,
        30,
    ),
    "device.silent": AlarmKind(
        ALARM, "A device does not answer", "Check that it has power, and that its cable is in.", 2
    ),
    "device.implausible": AlarmKind(
        ALARM,
        "A device gives impossible readings",
        "Compare them with its own display. If they differ, restart its communication card.",
    ),
    "device.frozen": AlarmKind(
        ALARM, "A device's readings are stuck", "Restart its communication card or gateway."
    ),
    "device.unavailable": AlarmKind(
        ALARM, "An inverter has stopped", "Read the fault on its panel, reset it, and put it back in remote."
    ),
    "device.not_in_force": AlarmKind(
        ALARM,
        "A device refuses commands",
        "Check that it is in remote, and that no other system is commanding it.",
    ),
    "device.not_following": AlarmKind(
        ALARM,
        "A device does not do as it is told",
        "Look on its panel for a local mode, a limit or a derating.",
    ),
    "device.changed": AlarmKind(
        ALARM,
        "A device was replaced or updated",
        "If that was meant, have the site's engineer check it with `bessctl probe` and restart bessctl."
        " If not, look for swapped cables.",
    ),
    "device.no_watchdog": AlarmKind(
        ALARM,
        "A device has no fallback",
        "Run it by hand. The site's engineer must enable its watchdog, or set `accept_no_watchdog`.",
    ),
    "device.ambiguous": AlarmKind(
        WARN,
        "The wrong device may be read",
        "Tell the site's engineer, who sees them with `bessctl probe` and sets `sunspec_device`.",
    ),
    "meter.disagrees": AlarmKind(
        ALARM,
        "The meter disagrees with the plant",
        "Look for a machine that runs unknown to the controller; then check the meter's fuses and wiring.",
    ),
    "battery.soc_doubtful": AlarmKind(
        WARN, "A battery's charge is in doubt", "Have the battery's charge estimate recalibrated.", 5, 60
    ),
    "battery.droop_unarmed": AlarmKind(
        WARN,
        "A battery would not help in a trip",
        "Have frequency droop enabled on its inverter. Until then more gensets run.",
        15,
    ),
    "battery.droop_weak": AlarmKind(
        WARN,
        "A battery would help too little in a trip",
        "Have the inverter's droop made stiffer or quicker.",
        15,
    ),
    "battery.droop_softened": AlarmKind(
        WARN,
        "The frequency has been swinging",
        "Watch the frequency, and have the site's engineer set `control.droop_share` to the softer value.",
    ),
    "battery.not_forming": AlarmKind(
        WARN, "An inverter is not forming the grid", "Put the inverter back in grid-forming mode.", 5
    ),
    "genset.tripped": AlarmKind(
        ALARM,
        "A genset has tripped",
        "Check that another is starting; find the cause on its panel, and reset it.",
    ),
    "genset.start_failed": AlarmKind(
        ALARM, "A genset failed to start", "Check its fuel, starter battery and breaker, and reset it."
    ),
    "genset.stop_failed": AlarmKind(ALARM, "A genset failed to stop", "Unload it and stop it at its panel."),
    "genset.not_ready": AlarmKind(
        WARN,
        "A genset cannot be started",
        "Reset it and put it in auto. If it is being worked on, order it out of service.",
        5,
    ),
    "genset.alarm": AlarmKind(
        WARN, "A genset shows an alarm", "Read the alarm on its panel, mend the cause and reset it."
    ),
    "genset.too_few": AlarmKind(
        WARN, "Too few gensets are in service", "Put a genset back in service, or lower the load.", 5, 60
    ),
    "genset.many_starts": AlarmKind(
        WARN,
        "A genset starts too often",
        "Have the site's engineer raise `island.stop_margin_kw` or its `min_up_s`.",
        0,
        3600,
    ),
    "genset.light_load": AlarmKind(
        WARN,
        "A genset has long run lightly loaded",
        "Run it well loaded for an hour. If it recurs, have its `min_kw` raised.",
    ),
    "reserve.short": AlarmKind(
        WARN, "The reserve is short", "If no genset is starting, make one available.", 10, 30
    ),
    "reserve.down_short": AlarmKind(
        WARN,
        "A loss of load could trip a genset",
        "Make the inverters, or a larger genset, available.",
        10,
        30,
    ),
    "island.overloaded": AlarmKind(
        ALARM, "The island is overloaded", "Start a genset by hand, or shed load, now.", 2
    ),
    "island.dark": AlarmKind(
        ALARM,
        "Blackout",
        "Reset the gensets and put them in auto. Unless a black start is shown, close the feeders one"
        " at a time once a genset is online.",
        2,
        0,
    ),
    "island.awaits_consent": AlarmKind(
        ALARM,
        "Blackout: a black start needs your consent",
        "Make sure that nobody is working on the network, then give `bessctl order --black-start`.",
        0,
        0,
    ),
    "island.load_shed": AlarmKind(
        ALARM, "Load has been shed", "Close the feeders once the reserve is back.", 3
    ),
    "feeder.shed": AlarmKind(
        ALARM,
        "A feeder has been switched off",
        "Make a genset available. The feeder is closed again as the reserve allows.",
        0,
        0,
    ),
    "feeder.open": AlarmKind(WARN, "A feeder is open", "Find the cause, and close it at its panel.", 2, 0),
    "feeder.failed": AlarmKind(
        ALARM, "A feeder's breaker did not move", "Check the breaker, and operate it at its panel."
    ),
    "control.safe_state": AlarmKind(
        ALARM,
        "The controller cannot see the whole plant",
        "Go and watch the plant, and bring back the devices that are in alarm.",
        0,
        0,
    ),
    "control.by_hand": AlarmKind(
        WARN,
        "The plant is run by hand",
        "When the work is done, put the devices in remote and cancel the order.",
        0,
        0,
    ),
    "control.guard": AlarmKind(
        ALARM,
        "The controller refused its own decision",
        "Watch the plant. If it lasts, order another strategy or take over by hand. Report the fault.",
        0,
        60,
    ),
    "control.function_crashed": AlarmKind(
        ALARM, "Part of the strategy has failed", "Order another strategy, and report the fault.", 0, 60
    ),
    "control.task_crashed": AlarmKind(
        ALARM,
        "Part of the controller has failed",
        "Restart bessctl if it lasts, and report the fault.",
        0,
        60,
    ),
    "control.cycles_lost": AlarmKind(
        WARN,
        "The control box is too busy",
        "Stop other programs on the box. If it recurs, tell the site's engineer.",
        0,
        60,
    ),
    "plan.failed": AlarmKind(
        WARN,
        "Planning has failed",
        "The plant is safe, but costs more to run. If it lasts, order another strategy or have"
        " `planning.deadline_s` raised.",
        0,
        0,
    ),
    "plan.no_prices": AlarmKind(
        WARN,
        "There are no prices to plan by",
        "Have the site's engineer set `feeds.prices`, or order the strategy `curtailment`.",
        5,
        0,
    ),
    "clock.untrusted": AlarmKind(
        WARN,
        "The box's clock may be wrong",
        "Check the box's link to its time service, or have the clock and `control.clock` set.",
        0,
        0,
    ),
    "feed.rejected": AlarmKind(
        WARN,
        "A price or forecast file is unreadable",
        "Replace or remove the file; `bessctl series` shows what is wrong with it.",
        0,
        0,
    ),
    "feed.stale": AlarmKind(
        WARN,
        "Prices or forecasts are running out",
        "Check the uplink, and whatever delivers the files.",
        0,
        0,
    ),
    "feed.doubtful": AlarmKind(
        WARN,
        "A price or forecast file may be misread",
        "Tell the site's engineer, who tries the file with `bessctl series` and settles the doubt under"
        " `[feeds]`.",
        0,
        0,
    ),
    "state.unsaved": AlarmKind(
        WARN,
        "Orders and alarms are not being saved",
        "Check the box's disk. After a restart, give the orders again.",
        10,
        0,
    ),
    "state.damaged": AlarmKind(
        WARN,
        "Saved orders or alarms were damaged",
        "Check with `bessctl order` that the orders stand; move the file out of the folder.",
        0,
        0,
    ),
    "state.lost": AlarmKind(
        ALARM,
        "The data folder was removed",
        "Do not start a second controller. Find out who removed it; if it cannot be made again, restart"
        " bessctl.",
        0,
        0,
    ),
    "disk.low": AlarmKind(
        WARN, "The box's disk is nearly full", "Free some space, or have `history.max_mb` lowered.", 0, 60
    ),
    "disk.full": AlarmKind(ALARM, "The box's disk is full", "Free some space; saving resumes by itself."),
    "history.failed": AlarmKind(
        WARN,
        "The history is at risk",
        "Close any program that has the file open; check the box's disk.",
    ),
    "history.damaged": AlarmKind(
        WARN,
        "The history was damaged",
        "Move the old file out of the data folder, and have the disk checked. A backup can bring the old"
        " history back.",
    ),
    "trace.failed": AlarmKind(
        WARN, "The trace file has a gap", "Check the trace file's disk, then restart bessctl."
    ),
    "server.failed": AlarmKind(
        WARN,
        "SCADA or commands cannot reach the controller",
        "Stop the program that has taken the address, or have it corrected in the site file.",
        0,
        0,
    ),
    "notify.failed": AlarmKind(
        WARN,
        "Call-outs are not getting through",
        "Watch the alarms yourself. Check the uplink and `systemctl status bessctl-notify`.",
        60,
        0,
    ),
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
    "renewables.switched": INFO,
    "renewables.night": INFO,
    "dump.duty": INFO,
    "grid.peak": INFO,
    "island.diesel_off": INFO,
    "island.black_start": INFO,
    "feeder.closed": INFO,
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
    return ALARMS.get(code) or AlarmKind(
        ALARM, "An unknown alarm", "Report it: this release does not know the code."
    )


def said(utc_s: float, code: str, subject: str, text: str) -> Event:
    return Event(utc_s, EVENTS[code], code, subject, text)
