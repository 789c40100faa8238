"""Prometheus metrics, in base units as its naming rules ask. What is unknown or stale is left out."""

from collections.abc import Iterable, Iterator, Mapping
from typing import cast

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from controller.control.memory import ON_BUS
from controller.control.modes import Mode
from controller.runtime.status_document import Status
from controller.serve.watch import Sight, State

WATTS_PER_KW = 1000.0


def exposition(sight: Sight) -> bytes:
    return generate_latest(_Collector(sight))


class _Collector(Collector):
    def __init__(self, sight: Sight) -> None:
        self._sight = sight

    def collect(self) -> Iterator[Metric]:
        live = self._sight.state is State.LIVE
        yield _gauge("up", "1 while the controller completes cycles.", live)
        if live and (status := self._sight.status):
            yield from _controller(status)
            yield from _plant(status)
            yield from _devices(status)
            yield from _island(status)


def _controller(status: Status) -> Iterator[Metric]:
    facts = {"site": status["site"], "kind": status["kind"], "strategy": status["strategy"]}
    yield InfoMetricFamily("bessctl_site", "The site and its strategy.", facts)
    yield _gauges("mode", "1 for the present mode.", "mode", {mode: mode == status["mode"] for mode in Mode})
    yield _gauge("shadow", "1 if the controller writes to no device.", status["shadow"])
    yield _gauge("by_hand", "1 while the plant is run by hand.", status["by_hand"])
    cycles = status["cycles"]
    yield CounterMetricFamily("bessctl_cycles", "Control cycles completed.", cycles["done"])
    yield CounterMetricFamily("bessctl_cycles_lost", "Control cycles skipped.", cycles["lost"])
    yield _gauge("cycle_lag_seconds", "How late the last cycle began.", cycles["lag_s"])
    ages = _by_stem(status["ages"], "_s")
    yield _gauges("age_seconds", "Time since the last cycle, read, write and plan.", "of", ages)
    yield _gauge("orders", "Orders in force.", len(status["orders"]))
    standing = [alarm for alarm in status["alarms"] if alarm["cleared_s"] is None]
    counts = {
        severity: sum(alarm["severity"] == severity and alarm["state"] != "shelved" for alarm in standing)
        for severity in ("WARN", "ALARM")
    }
    yield _gauges("alarms", "Alarms that stand and are not shelved.", "severity", counts)
    labels = ["code", "subject", "severity", "state"]
    each = GaugeMetricFamily("bessctl_alarm", "1 for each alarm that stands.", labels=labels)
    for alarm in standing:
        each.add_metric([alarm["code"], alarm["subject"], alarm["severity"], alarm["state"]], 1)
    yield each


def _plant(status: Status) -> Iterator[Metric]:
    flows = _by_stem(status["flows"], "_kw")
    yield _gauges("power_watts", "Measured power. Battery discharge is positive.", "flow", flows)
    yield _gauge("export_limit_watts", "The export limit in force.", status["export_limit_kw"])
    yield _gauge("frequency_hertz", "Measured frequency.", status["frequency_hz"])
    prices = {"export": status["price_per_mwh"], "import": status["import_price_per_mwh"]}
    yield _gauges("price_per_mwh", "The price now, in the site's currency.", "of", prices)
    yield _gauge(
        "month_peak_import_watts", "The month's highest quarter-hour of import.", status["month_peak_kw"]
    )
    if reserve := status["reserve"]:
        yield _gauge("reserve_needed_watts", "Reserve needed.", reserve["needed_kw"])
        held = {"gensets": reserve["gensets_kw"], "battery": reserve["battery_kw"]}
        yield _gauges("reserve_held_watts", "Reserve held.", "by", held)
    if battery := status["battery"]:
        yield _gauge("battery_charge_ratio", "State of charge, from 0 to 1.", battery["soc"])
        yield _gauge("battery_setpoint_watts", "The battery's set-point.", battery["setpoint_kw"])


def _devices(status: Status) -> Iterator[Metric]:
    gensets = [unit for unit in status["gensets"] if unit["phase"] != "unknown"]
    power = {unit["name"]: unit["power_kw"] for unit in gensets}
    yield _gauges("genset_power_watts", "Each genset's output.", "genset", power)
    online = {unit["name"]: unit["phase"] in ON_BUS for unit in gensets}
    yield _gauges("genset_online", "1 while its breaker is closed.", "genset", online)
    charge = {module["name"]: module["soc"] for module in status["modules"]}
    yield _gauges("module_charge_ratio", "Each battery module's state of charge.", "device", charge)
    trusted = {device["name"]: device["trusted"] for device in status["devices"]}
    yield _gauges("device_trusted", "1 while its readings are used.", "device", trusted)
    ages = {device["name"]: device["read_age_s"] for device in status["devices"]}
    yield _gauges("device_read_age_seconds", "Time since its last good reply.", "device", ages)
    devices = status["devices"]
    power = {device["name"]: device["power_kw"] for device in devices}
    yield _gauges("device_power_watts", "Each device's power, as it reports it.", "device", power)
    could = {device["name"]: device["available_kw"] for device in devices}
    yield _gauges("device_available_watts", "What it could give, or a flexible load take.", "device", could)
    states = [([device["name"], device["role"], device["state"]], 1.0) for device in devices]
    yield _family("device_state", "1 for each device's present state.", ["device", "role", "state"], states)


def _island(status: Status) -> Iterator[Metric]:
    if diesel_off := status["diesel_off"]:
        yield _gauge("diesel_off", "1 while the island runs with no genset.", diesel_off["is_off"])
        yield _gauges(
            "diesel_off_reason", "1 for why a genset runs, or `off`.", "reason", {diesel_off["reason"]: 1}
        )
    closed = {feeder["name"]: feeder["is_closed"] for feeder in status["feeders"]}
    yield _gauges("feeder_closed", "1 while its breaker is closed.", "feeder", closed)
    if black_start := status["black_start"]:
        yield _gauges("black_start", "1 for the stage of a black start.", "stage", {black_start["stage"]: 1})


def _by_stem(figures: Mapping[str, object], unit: str) -> dict[str, float | None]:
    return {key.removesuffix(unit): cast(float | None, value) for key, value in figures.items()}


def _gauge(name: str, meaning: str, value: float | None) -> Metric:
    return _family(name, meaning, [], [([], value)])


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float | None]) -> Metric:
    return _family(name, meaning, [label], [([str(key)], value) for key, value in values.items()])


def _family(
    name: str, meaning: str, labels: list[str], samples: Iterable[tuple[list[str], float | None]]
) -> Metric:
    """A metric in watts is given in kW."""
    family = GaugeMetricFamily(f"bessctl_{name}", meaning, labels=labels)
    scale = WATTS_PER_KW if name.endswith("_watts") else 1.0
    for label_values, value in samples:
        if value is not None:
            family.add_metric(label_values, value * scale)
    return family
