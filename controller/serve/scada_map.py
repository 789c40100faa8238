"""The register map for SCADA. A released address never changes its meaning."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.control.memory import Phase
from controller.runtime.status_document import Status
from drivers.codec import NumberType, encode, range_of

VERSION = 1
GENSETS_AT, GENSET_STRIDE = 100, 4
LIMIT_AT = 1000
NO_LIMIT = -1

MODES = ("starting", "normal", "degraded", "safe")
STRATEGIES = ("curtailment", "economic", "priority-reserve", "priority", "weekly", "multifunction", "optimal")
PHASES = (
    Phase.STOPPED,
    Phase.STARTING,
    Phase.WARMING,
    Phase.SYNCHRONISING,
    Phase.LOADING,
    Phase.ONLINE,
    Phase.UNLOADING,
    Phase.OPENING,
    Phase.COOLING,
    Phase.STOPPING,
)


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


def _place(name: str, names: tuple[str, ...]) -> int | None:
    return names.index(name) if name in names else None


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
