"""The plant in a few labelled lines."""

from collections.abc import Callable, Iterator

from controller.runtime.status_document import Status
from controller.wording import percent

Power = Callable[[float | None], str]


def plant_lines(status: Status, power: Power) -> Iterator[tuple[str, str]]:
    flows, battery, reserve = status["flows"], status["battery"], status["reserve"]
    roles, hz = {device["role"] for device in status["devices"]}, status["frequency_hz"]
    at_hz = "" if hz is None else f" at {hz:.2f} Hz"
    if status["kind"] == "island":
        yield "Load", f"{power(flows['load_kw'])}{at_hz}"
        yield "Gensets", power(flows["genset_kw"])
    else:
        yield "Export", f"{power(flows['export_kw'])}{at_hz}; limit {power(status['export_limit_kw'])}"
    if status["price_per_mwh"] is not None:
        yield "Price", f"{status['price_per_mwh']:,.2f} {status['currency']}/MWh"
    if "wind" in roles:
        yield "Wind", f"{power(flows['wind_kw'])} of {power(flows['wind_available_kw'])} available"
    if "pv" in roles:
        yield "PV", f"{power(flows['pv_kw'])} of {power(flows['pv_available_kw'])} available"
    if "dump" in roles:
        yield "Dump", power(flows["dump_kw"])
    if battery:
        would = "; it would be " if status["shadow"] and abs(battery["setpoint_kw"]) >= 0.5 else ": "
        yield (
            "Battery",
            f"{_doing(flows['battery_kw'], power)} at {percent(battery['soc'])}{would}{battery['why']}",
        )
    if reserve:
        shares = f"gensets {power(reserve['gensets_kw'])}, battery {power(reserve['battery_kw'])}"
        yield "Reserve", f"{power(reserve['held_kw'])} held ({shares}); {power(reserve['needed_kw'])} needed"


def _doing(battery_kw: float | None, power: Power) -> str:
    if battery_kw is None or abs(battery_kw) < 0.5:
        return "unknown" if battery_kw is None else "idle"
    return f"{'discharging' if battery_kw > 0 else 'charging'} {power(abs(battery_kw))}"
