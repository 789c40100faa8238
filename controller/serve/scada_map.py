"""The register map for SCADA. A released address never changes its meaning."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from controller.runtime.status_document import AlarmStatus, Status
from controller.serve.scada_numbers import (
    ALARM_CODES,
    ALARM_STATES,
    BLACK_START_STAGES,
    DEVICE_STATES,
    DIESEL_OFF_REASONS,
    FEEDER_STATES,
    MODES,
    PHASES,
    STRATEGIES,
)
from drivers.codec import NumberType, encode, range_of

VERSION = 1
GENSETS_AT, GENSET_STRIDE = 100, 4
LIMIT_AT = 1000
NO_LIMIT = -1
ORDERS_AT = 1010
MORE_AT = 1100
ALARMS_AT, ALARM_NUMBERS = 2000, 200
LIST_AT, LIST_STRIDE, LISTED = 2200, 6, 20
DEVICES_AT, DEVICE_STRIDE, OUT_OF_SERVICE = 3000, 10, 9
# The orders that are a register each, from `ORDERS_AT`.
SWITCHES = ("hold-battery", "no-diesel-off", "black-start", "by-hand")


class Point(NamedTuple):
    address: int
    name: str
    type: NumberType
    value: float | None


def points(status: Status) -> Iterator[Point]:
    flows, reserve, battery = status["flows"], status["reserve"], status["battery"]
    active = [alarm for alarm in status["alarms"] if alarm["state"] in ("raised", "acknowledged")]
    yield Point(0, "version", "u16", VERSION)
    yield Point(1, "heartbeat", "u16", status["cycles"]["done"] % 60000)
    yield Point(2, "mode", "u16", _place(status["mode"], MODES))
    yield Point(3, "strategy", "u16", _place(status["strategy"], STRATEGIES))
    yield Point(4, "alarms", "u16", sum(alarm["severity"] == "ALARM" for alarm in active))
    yield Point(5, "warnings", "u16", sum(alarm["severity"] == "WARN" for alarm in active))
    yield Point(
        6, "unacknowledged", "u16", sum(a["state"] in ("raised", "cleared") for a in status["alarms"])
    )
    yield Point(7, "orders", "u16", len(status["orders"]))
    yield Point(8, "soc", "u16", _scaled(battery["soc"] if battery else None, 1000))
    yield Point(9, "frequency", "u16", _scaled(status["frequency_hz"], 100))
    yield Point(10, "load_kw", "i32", flows["load_kw"])
    yield Point(12, "export_kw", "i32", flows["export_kw"])
    yield Point(14, "export_limit_kw", "i32", status["export_limit_kw"])
    yield Point(16, "battery_kw", "i32", flows["battery_kw"])
    yield Point(18, "battery_setpoint_kw", "i32", battery["setpoint_kw"] if battery else None)
    yield Point(20, "wind_kw", "i32", flows["wind_kw"])
    yield Point(22, "wind_available_kw", "i32", flows["wind_available_kw"])
    yield Point(24, "pv_kw", "i32", flows["pv_kw"])
    yield Point(26, "pv_available_kw", "i32", flows["pv_available_kw"])
    yield Point(28, "genset_kw", "i32", flows["genset_kw"])
    yield Point(30, "dump_kw", "i32", flows["dump_kw"])
    yield Point(32, "reserve_needed_kw", "i32", reserve["needed_kw"] if reserve else None)
    yield Point(34, "reserve_held_kw", "i32", reserve["held_kw"] if reserve else None)
    yield Point(36, "cycles_lost", "u32", status["cycles"]["lost"])
    yield Point(38, "devices_missing", "u16", sum(not device["trusted"] for device in status["devices"]))
    yield Point(39, "shadow", "u16", status["shadow"])
    for address, genset in zip(range(GENSETS_AT, LIMIT_AT, GENSET_STRIDE), status["gensets"], strict=False):
        yield Point(address, "power_kw", "i32", genset["power_kw"])
        yield Point(address + 2, "phase", "u16", _place(genset["phase"], PHASES))
        yield Point(address + 3, "ready", "u16", genset["ready"])


def order_points(status: Status) -> Iterator[Point]:
    kinds = {order["kind"] for order in status["orders"]}
    for address, kind in enumerate(SWITCHES, ORDERS_AT):
        yield Point(address, kind.replace("-", "_"), "u16", kind in kinds)


def more_points(status: Status) -> Iterator[Point]:
    diesel_off, black_start, feeders = status["diesel_off"], status["black_start"], status["feeders"]
    yield Point(MORE_AT, "price", "i32", _scaled(status["price_per_mwh"], 100))
    yield Point(MORE_AT + 2, "import_price", "i32", _scaled(status["import_price_per_mwh"], 100))
    yield Point(MORE_AT + 4, "month_peak_kw", "i32", status["month_peak_kw"])
    yield Point(MORE_AT + 6, "diesel_off", "u16", diesel_off["is_off"] if diesel_off else None)
    reason = _place(diesel_off["reason"], DIESEL_OFF_REASONS) if diesel_off else None
    yield Point(MORE_AT + 7, "diesel_off_reason", "u16", reason)
    stage = _place(black_start["stage"], BLACK_START_STAGES) if black_start else 0
    yield Point(MORE_AT + 8, "black_start_stage", "u16", stage if status["kind"] == "island" else None)
    count = sum(feeder["is_closed"] is False for feeder in feeders) if feeders else None
    yield Point(MORE_AT + 9, "feeders_open", "u16", count)


def alarm_points(status: Status) -> Iterator[Point]:
    alarms = status["alarms"]
    # The most urgent come first, and so have the last word.
    states = {_number(alarm): _place(alarm["state"], ALARM_STATES) for alarm in reversed(alarms)}
    for number in range(ALARM_NUMBERS):
        yield Point(ALARMS_AT + number, "alarm_state", "u16", states.get(number, 0))
    places = {device["name"]: place for place, device in enumerate(status["devices"])}
    for row in range(LISTED):
        address, alarm = LIST_AT + row * LIST_STRIDE, alarms[row] if row < len(alarms) else None
        yield Point(address, "listed_state", "u16", _place(alarm["state"], ALARM_STATES) if alarm else 0)
        yield Point(address + 1, "listed_number", "u16", _number(alarm) if alarm else None)
        yield Point(address + 2, "listed_device", "u16", places.get(alarm["subject"]) if alarm else None)
        yield Point(address + 3, "listed_is_alarm", "u16", alarm["severity"] == "ALARM" if alarm else None)
        yield Point(address + 4, "listed_raised", "u32", int(alarm["raised_s"]) if alarm else None)


def device_points(status: Status) -> Iterator[Point]:
    numbers = {
        subject: _number(alarm)
        for alarm in reversed(status["alarms"])
        if alarm["state"] in ("raised", "acknowledged")
        for subject in (alarm["subject"], *(folded[1] for folded in alarm["folded"]))
    }
    feeders = {feeder["name"]: feeder["state"] for feeder in status["feeders"]}
    out = {order["value"] for order in status["orders"] if order["kind"] == "out-of-service"}
    for address, device in zip(range(DEVICES_AT, 65000, DEVICE_STRIDE), status["devices"], strict=False):
        name = device["name"]
        yield Point(address, "device_kw", "i32", device["power_kw"])
        yield Point(address + 2, "device_available_kw", "i32", device["available_kw"])
        yield Point(address + 4, "device_setpoint_kw", "i32", device["setpoint_kw"])
        yield Point(address + 6, "device_state", "u16", _place(device["state"], DEVICE_STATES))
        yield Point(address + 7, "device_alarm", "u16", numbers.get(name, 0))
        yield Point(address + 8, "feeder_state", "u16", _place(feeders.get(name, ""), FEEDER_STATES))
        yield Point(address + OUT_OF_SERVICE, "out_of_service", "u16", name in out)


# By first address. Each is worked out only when it is read.
BLOCKS: dict[int, Callable[[Status], Iterator[Point]]] = {
    0: points,
    ORDERS_AT: order_points,
    MORE_AT: more_points,
    ALARMS_AT: alarm_points,
    DEVICES_AT: device_points,
}


def limit_points(limit_kw: float | None, left_s: float) -> Iterator[Point]:
    yield Point(LIMIT_AT, "scada_limit_kw", "i32", NO_LIMIT if limit_kw is None else limit_kw)
    yield Point(LIMIT_AT + 2, "scada_limit_left_s", "u32", left_s)


def registers(found: Iterator[Point]) -> dict[int, int]:
    """What does not fit reads as unknown, and never wraps."""
    words = {}
    for address, _, kind, value in found:
        low, high = range_of(kind)
        fitting = value if value is not None and low <= value <= high else None
        words.update(dict(enumerate(encode(kind, fitting, "high-first"), address)))
    return words


def _number(alarm: AlarmStatus) -> int:
    """A code that has no number of its own takes the last."""
    return ALARM_CODES.index(alarm["code"]) + 1 if alarm["code"] in ALARM_CODES else ALARM_NUMBERS - 1


def _place(name: str, names: tuple[str, ...]) -> int | None:
    return names.index(name) if name in names else None


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
