"""The status document, for a terminal."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from controller.cli.output import print_json, print_table, say
from controller.runtime.data_dir import user_of
from controller.runtime.local_socket.client import Reply
from controller.runtime.status.last import last_status
from controller.runtime.status.overview import plant_lines, watching_note
from controller.runtime.status_document import AlarmStatus, DeviceStatus, PlanStatus, Status
from controller.wording import counted, duration, figure, listed, local_time, power

PLAN_STRETCHES = 4
MOST_DEVICE_ROWS = 16


def show_status(status: Status) -> None:
    when = local_time(status["time_s"], ZoneInfo(status["zone"]))
    if not status["running"]:
        say(f"NOT RUNNING: no controller answers. This is its last recorded cycle, at {when}.")
    shadow = watching_note(status)
    say(f"{status['site']} at {when}: mode {status['mode']}, strategy {status['strategy']}{shadow}")
    say()
    for label, text in _overview(status):
        say(f"  {label:<9}{text}")
    set_to = "Would set" if status["shadow"] else "Set to"
    if status["gensets"]:
        rows = [
            [g["name"], g["phase"], g["why"] or "", *figures]
            for g in status["gensets"]
            for figures in [map(figure, (g["power_kw"], g["setpoint_kw"], g["run_hours"]))]
        ]
        print_table(["Genset", "State", "Why", "kW", set_to, "Hours"], rows, text_columns=3)
    if feeders := status["feeders"]:
        rows = [
            [
                f["name"],
                f["state"].replace("_", " "),
                f["why"] or "",
                figure(f["priority"]),
                figure(f["power_kw"]),
            ]
            for f in feeders
        ]
        print_table(["Feeder", "State", "Why", "Priority", "kW"], rows, text_columns=3)
    if devices := _devices_of_note(status):
        rows = [
            [
                d["name"],
                d["state"].replace("_", " "),
                d["why"] or "",
                *map(figure, (d["power_kw"], d["available_kw"], d["setpoint_kw"])),
            ]
            for d in devices
        ]
        print_table(["Device", "State", "Why", "kW", "Available", set_to], rows, text_columns=3)
    if not (status["gensets"] or feeders or devices):
        say()
    _show_alarms(status)
    _show_orders(status)


def say_if_stalled(folder: Path, status: Status) -> None:
    if not status["running"] and (user := user_of(folder)):
        say(f"STALLED: the controller ({user}) does not answer. If that lasts, restart it; start no other.")


def show_outcome(
    folder: Path, replies: list[Reply], topic: Literal["alarms", "orders"], as_json: bool
) -> None:
    """What a command did, and the list as it then stands."""
    status, done = last_status(folder), [reply.done for reply in replies]
    if as_json:
        saved = replies[-1].saved if replies else None
        facts = {"saved": saved, "warnings": [text for reply in replies for text in reply.warnings]}
        print_json({"done": done, **facts, "running": status["running"], topic: status[topic]})
        return
    say_if_stalled(folder, status)
    for text in done if status["running"] else ["NOT RUNNING: no controller answers. This is what it left."]:
        say(text)
    (_show_alarms if topic == "alarms" else _show_orders)(status)


def _devices_of_note(status: Status) -> list[DeviceStatus]:
    """The parts of each total, while they fit a screen, and any other device that is not simply at work."""
    devices = [device for device in status["devices"] if device["role"] not in ("genset", "feeder")]
    counts = Counter(device["role"] for device in devices if device["role"] != "inverter")
    parts = (
        {role for role, count in counts.items() if count > 1} if counts.total() <= MOST_DEVICE_ROWS else set()
    )
    return [d for d in devices if d["role"] in parts or d["state"] not in ("working", "curtailed")]


def _show_alarms(status: Status) -> None:
    alarms, zone = status["alarms"], ZoneInfo(status["zone"])
    say(f"{counted(len(alarms), 'alarm')}:" if alarms else "No alarms.")
    for alarm in alarms:
        say(f"  {alarm['id']:>3}  {alarm['severity']:<5} {alarm['code']}: {alarm['text']}")
        say(f"       {_life(alarm, zone)}")
        if now := alarm.get("now"):
            say(f"       Now: {now}.")
        say(f"       {alarm['advice']}")


def _show_orders(status: Status) -> None:
    orders, zone = status["orders"], ZoneInfo(status["zone"])
    say(f"{counted(len(orders), 'order')}:" if orders else "No orders.")
    for order in orders:
        until = "cancelled" if order["expires_s"] is None else local_time(order["expires_s"], zone)
        say(f"  {order['id']:>3}  {order['text']}, by {order['by']}, until {until}")


def _life(alarm: AlarmStatus, zone: ZoneInfo) -> str:
    parts = [f"raised {local_time(alarm['raised_s'], zone)}"]
    if alarm["cleared_s"] is not None:
        parts.append(f"cleared {local_time(alarm['cleared_s'], zone)}")
    if alarm["shelved_until_s"] is not None:
        parts.append(f"shelved until {local_time(alarm['shelved_until_s'], zone)}")
    by = alarm["acknowledged_by"]
    return ", ".join([*parts, f"acknowledged by {by}" if by else "not acknowledged"])


def _overview(status: Status) -> Iterator[tuple[str, str]]:
    yield from plant_lines(status, power)
    yield "Plan", _ahead(status["plan"], ZoneInfo(status["zone"])) if status["plan"] else "none"
    devices = status["devices"]
    lost = [
        device["name"] for device in devices if not device["trusted"] and device["state"] != "not_reserve"
    ]
    but = f"; not {listed(lost)}" if 0 < len(lost) < min(len(devices), MOST_DEVICE_ROWS) else ""
    yield "Devices", f"{len(devices) - len(lost)} of {len(devices)} trusted{but}"
    if status["running"]:
        cycles, ages = status["cycles"], status["ages"]
        pace = f"{cycles['done']:,} of {duration(cycles['period_s'])}"
        yield "Cycles", f"{pace}, {cycles['lost']:,} lost; the last was {cycles['lag_s'] * 1000:.0f} ms late"
        yield (
            "Last",
            f"read {_ago(ages['read_s'])}, write {_ago(ages['write_s'])}, plan {_ago(ages['plan_s'])}",
        )


def _ahead(plan: PlanStatus, zone: ZoneInfo) -> str:
    def outline(period: int) -> str:
        battery_kw, online = plan["battery_kw"][period], plan["gensets_online"]
        doing = "idle" if abs(battery_kw) < 0.5 else "discharge" if battery_kw > 0 else "charge"
        return f"{doing}, {counted(online[period], 'genset')}" if online else doing

    stretches = [
        f"{local_time(plan['start_s'] + next(periods) * plan['step_s'], zone)[11:16]} {text}"
        for text, periods in groupby(range(len(plan["battery_kw"])), outline)
    ]
    return "; ".join(stretches[:PLAN_STRETCHES]) + ("; …" if len(stretches) > PLAN_STRETCHES else "")


def _ago(age_s: float | None) -> str:
    return "never" if age_s is None else f"{duration(round(age_s, 1))} ago"
