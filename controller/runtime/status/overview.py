"""The plant in a few labelled lines."""

from collections.abc import Callable, Iterator

from controller.runtime.status_document import Status
from controller.wording import percent

Power = Callable[[float | None], str]


def watching_note(status: Status) -> str:
    """For the end of a heading."""
    how = "run by hand" if status["by_hand"] else "in shadow"
    return f", {how} (nothing is written)" if status["shadow"] else ""


def plant_lines(status: Status, power: Power) -> Iterator[tuple[str, str]]:
    flows, battery, reserve = status["flows"], status["battery"], status["reserve"]
    roles, hz = {device["role"] for device in status["devices"]}, status["frequency_hz"]
    at_hz = "" if hz is None else f" at {hz:.2f} Hz"
    if black_start := status["black_start"]:
        yield "Blackout", black_start["text"]
    if status["kind"] == "island":
        diesel_off = status["diesel_off"]
        yield "Load", f"{power(flows['load_kw'])}{at_hz}"
        yield "Gensets", power(flows["genset_kw"]) + (f"; {diesel_off['why']}" if diesel_off else "")
    else:
        yield from _connection(status, power, at_hz)
    if "wind" in roles:
        yield "Wind", f"{power(flows['wind_kw'])} of {power(flows['wind_available_kw'])} available"
    if "pv" in roles:
        yield "PV", f"{power(flows['pv_kw'])} of {power(flows['pv_available_kw'])} available"
    if "dump" in roles:
        yield "Heat" if status["heat_value_per_kwh"] else "Dump", power(flows["dump_kw"])
    if battery and battery["soc"] is None:
        yield "Battery", "unknown: no inverter is trusted"
    elif battery:
        doing = f"{_doing(flows['battery_kw'], power)} at {percent(battery['soc'])}"
        if status["shadow"]:
            doing += f"; if the controller ran it, {_doing(battery['setpoint_kw'], power)}"
        yield "Battery", f"{doing}: {battery['why']}"
    if reserve:
        shares = f"gensets {power(reserve['gensets_kw'])}, battery {power(reserve['battery_kw'])}"
        yield "Reserve", f"{power(reserve['held_kw'])} held ({shares}); {power(reserve['needed_kw'])} needed"


def _connection(status: Status, power: Power, at_hz: str) -> Iterator[tuple[str, str]]:
    export_kw, limit = status["flows"]["export_kw"], power(status["export_limit_kw"])
    if status["has_own_load"]:
        yield "Load", power(status["flows"]["load_kw"])
    if export_kw is not None and export_kw <= -0.5:
        yield "Import", f"{power(-export_kw)}{at_hz}; export limit {limit}"
    else:
        yield "Export", f"{power(export_kw)}{at_hz}; limit {limit}"
    if status["month_peak_kw"] is not None:
        yield "Peak", f"{power(status['month_peak_kw'])}, the highest quarter-hour of import this month"
    selling, buying = status["price_per_mwh"], status["import_price_per_mwh"]
    uses = ((selling, "" if buying is None else " for exports"), (buying, " for imports"))
    if prices := [f"{price:,.2f} {status['currency']}/MWh{use}" for price, use in uses if price is not None]:
        yield "Price", ", ".join(prices)


def _doing(battery_kw: float | None, power: Power) -> str:
    if battery_kw is None or abs(battery_kw) < 0.5:
        return "unknown" if battery_kw is None else "idle"
    return f"{'discharging' if battery_kw > 0 else 'charging'} {power(abs(battery_kw))}"
