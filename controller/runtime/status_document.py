"""The status document.

It is plain JSON. Times are UTC seconds on the controller's clock. What is unknown is None.
Every name and text is the user's or a device's own, so escape it wherever it is shown.
"""

from typing import Any, NotRequired, TypedDict, cast

FORMAT = 1


class FlowsStatus(TypedDict):
    """As measured. None also where the site has no such part."""

    load_kw: float | None
    wind_kw: float | None
    wind_available_kw: float | None
    pv_kw: float | None
    pv_available_kw: float | None
    genset_kw: float | None
    battery_kw: float | None  # discharge is positive
    export_kw: float | None
    dump_kw: float | None


class ReserveStatus(TypedDict):
    needed_kw: float
    held_kw: float
    gensets_kw: float
    battery_kw: float


class BatteryStatus(TypedDict):
    soc: float | None
    setpoint_kw: float
    reason: str  # a stable code
    why: str  # the same in words
    rated_kw: float
    energy_kwh: float


class ModuleStatus(TypedDict):
    name: str
    power_kw: float | None
    setpoint_kw: float | None
    soc: float | None
    droop_armed: bool | None


class GensetStatus(TypedDict):
    name: str
    phase: str  # a `Phase`, or "unknown"
    power_kw: float | None
    setpoint_kw: float | None
    min_kw: float
    max_kw: float
    ready: bool | None
    run_hours: float | None
    reason: str | None
    why: str | None


class PlanStatus(TypedDict):
    """From the present period on."""

    planner: str
    start_s: float
    step_s: float
    expires_s: float
    battery_kw: list[float]
    soc: list[float]  # at each period's end; may be empty
    gensets_online: list[int]  # may be empty


class AlarmStatus(TypedDict):
    id: int
    code: str
    subject: str
    severity: str  # "WARN" or "ALARM"
    state: str  # "raised", "acknowledged", "shelved", or "cleared" but not yet acknowledged
    text: str
    advice: str
    raised_s: float
    cleared_s: float | None
    acknowledged_by: str | None
    shelved_until_s: float | None
    folded: list[list[str]]  # the code and subject of each consequence
    now: NotRequired[str | None]  # how things stand, since `text` is of when it was raised


class OrderStatus(TypedDict):
    id: int
    kind: str  # a name in `operator.order_kinds.KINDS`
    value: str | float | None  # a device's name, kW, or a strategy's name
    text: str
    by: str
    given_s: float
    expires_s: float | None  # None if it stands until it is cancelled


class DeviceStatus(TypedDict):
    name: str
    role: str
    trusted: bool
    problem: str | None
    read_age_s: float | None
    write_age_s: float | None
    state: str  # a `device_state.State`
    why: str | None
    power_kw: float | None  # as it says; a meter, a feeder and a flexible load count what they take
    available_kw: float | None  # what a turbine or PV inverter could give, or a flexible load could take
    setpoint_kw: float | None  # a turbine's or PV inverter's is its limit
    rated_kw: float | None


class DieselOffStatus(TypedDict):
    is_off: bool  # no genset is on the bus, and the bus is live
    reason: str  # a `diesel_off.records.Why`
    why: str


class FeederStatus(TypedDict):
    name: str
    priority: int | None
    state: str  # a `FeederState`, or "unknown"
    is_closed: bool | None
    power_kw: float | None
    reason: str | None  # a `FeederWhy`
    why: str | None


class BlackStartStatus(TypedDict):
    stage: str  # a `Stage`
    text: str


class Ages(TypedDict):
    """Seconds since the last completed cycle, read of any device, write to any device, and plan."""

    cycle_s: float | None
    read_s: float | None
    write_s: float | None
    plan_s: float | None


class Cycles(TypedDict):
    period_s: float
    done: int
    lost: int
    lag_s: float


class Status(TypedDict):
    format: int
    site: str
    kind: str  # "grid" or "island"
    zone: str
    currency: str
    running: bool  # False if it was made from history
    shadow: bool
    time_s: float  # of the last cycle
    mode: str
    strategy: str
    frequency_hz: float | None
    price_per_mwh: float | None
    export_limit_kw: float | None  # in force
    flows: FlowsStatus
    reserve: ReserveStatus | None
    battery: BatteryStatus | None
    modules: list[ModuleStatus]
    gensets: list[GensetStatus]
    plan: PlanStatus | None
    alarms: list[AlarmStatus]  # the most urgent first
    orders: list[OrderStatus]
    devices: list[DeviceStatus]
    ages: Ages
    cycles: Cycles
    by_hand: bool  # people run the plant, by order; `shadow` is then true too
    has_own_load: bool  # on a grid site, `flows` then has its load
    import_price_per_mwh: float | None
    month_peak_kw: float | None  # the highest quarter-hour mean of import, where there is a demand charge
    heat_value_per_kwh: float | None  # where there is one, `dump_kw` is heat
    diesel_off: DieselOffStatus | None  # where every genset may stop
    feeders: list[FeederStatus]
    black_start: BlackStartStatus | None  # while there is one


def completed(status: Status) -> Status:
    """A controller that still runs release 0.2.0, as just after an upgrade, lacks the later keys."""
    if "feeders" in status:
        return status
    nothing: Any = dict.fromkeys(Status.__annotations__) | {
        "by_hand": False,
        "has_own_load": False,
        "feeders": [],
    }
    devices = [
        dict.fromkeys(DeviceStatus.__annotations__)
        | {"state": "working" if each["trusted"] else "lost"}
        | each
        for each in status.get("devices", [])
    ]
    return cast(Status, nothing | status | {"devices": devices})
