"""What each kind of driver makes of one poll.

Plain values, which the control core judges and history keeps.
"""

from typing import Literal, NamedTuple


class Health(NamedTuple):
    identity: tuple[str | None, ...]
    heartbeat: float | None
    has_watchdog: bool
    not_in_force: str | None  # a point that does not hold what we wrote
    is_blank: bool = False  # every register has gone to zero, as while booting


class Droop(NamedTuple):
    """An inverter's answer to frequency. A share of nominal frequency moves the power by its rating."""

    under_hz: float  # the dead band
    under_share: float
    over_hz: float
    over_share: float
    response_s: float  # to 90 % of the change


class InverterReading(NamedTuple):
    health: Health
    power_kw: float | None
    frequency_hz: float | None
    soc: float | None
    charge_kw: float
    discharge_kw: float
    droop: Droop | None  # in force
    unavailable: str | None  # why it cannot take a set-point
    is_arming: bool = False  # a better droop is being asked for
    has_refused_droop: bool = False
    soc_step: float = 0.0  # one count of the register
    is_asleep: bool = False  # in standby or on its way out of it: a set-point wakes it
    is_forming: bool = False  # it says that it forms the grid
    reactive_kvar: float | None = None
    can_black_start: bool = False
    role: Literal["inverter"] = "inverter"


class GensetReading(NamedTuple):
    health: Health
    power_kw: float | None
    state: str | None  # stopped, starting, running (with its breaker open) or online
    ready: bool
    run_s: float | None
    has_fault: bool = False
    takes_setpoint: bool = True
    alarms: str = ""  # the names of those that are active
    is_all_zeros: bool = False  # as a unit that is booting reads, and on some makes one that is switched off
    shows_breaker: bool = True  # if not, only its load says that it is online
    role: Literal["genset"] = "genset"


class ParkReading(NamedTuple):
    health: Health
    power_kw: float | None
    available_kw: float | None
    wind_speed_ms: float | None
    limit_kw: float | None  # the limit in force
    step_kw: float = 0.0  # the least change that its limit and its power can show
    is_dusk: bool = False  # it has no light, so it may leave the network
    role: Literal["park"] = "park"


class MeterReading(NamedTuple):
    health: Health
    power_kw: float | None  # consumption is positive: import from the grid, or an island's load
    frequency_hz: float | None
    step_kw: float = 0.0  # one count of the register
    reactive_kvar: float | None = None
    role: Literal["meter"] = "meter"


class DumpReading(NamedTuple):
    health: Health
    power_kw: float | None  # what it takes
    role: Literal["dump"] = "dump"


class FeederReading(NamedTuple):
    health: Health
    power_kw: float | None  # the load behind it, if it measures that
    is_closed: bool | None
    is_remote: bool = True
    has_tripped: bool = False
    is_told_open: bool | None = None  # whether it holds our command to open, if that can be read
    role: Literal["feeder"] = "feeder"


Reading = InverterReading | GensetReading | ParkReading | MeterReading | DumpReading | FeederReading
