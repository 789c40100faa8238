"""What the step says and remembers about running with no genset. The codes are stable."""

from enum import StrEnum
from typing import NamedTuple


class Why(StrEnum):
    """Why a genset runs, or that none need."""

    OFF = "off"  # it is safe, and it pays
    DOES_NOT_PAY = "does_not_pay"  # it would be safe, but the strategy keeps a genset
    MIN_UP = "min_up"  # the last one is starting, settling or within its minimum up time
    MUST_RUN = "must_run"  # by the site file or by an order
    ORDER = "order"  # diesel-off is forbidden, or the battery is held
    SAFE_STATE = "safe_state"
    BLACK_START = "black_start"
    LOAD_SHED = "load_shed"
    DEVICE_UNKNOWN = "device_unknown"
    NOT_FORMING = "not_forming"  # too few inverters say that they form the grid
    POWER = "power"  # in kW: the forming modules, less the largest, against the load
    ENERGY = "energy"  # in kWh above the floor
    NO_ROOM = "no_room"  # in kW: what the battery could take against what a feeder's trip would leave over
    NO_GENSET_READY = "no_genset_ready"  # in kW: the gensets that could start against the load
    BREAKER_UNKNOWN = "breaker_unknown"
    LIMIT_UNPROVEN = "limit_unproven"  # a park has not yet been seen to keep to a limit


class DieselOff(NamedTuple):
    why: Why
    subject: str = ""  # the device that it is about
    has: float | None = None  # both in the unit that `why` names
    needs: float | None = None


class LimitTest(NamedTuple):
    """Whether a park has been seen to keep to a limit."""

    cap_kw: float | None = None  # while it is being tested
    began_s: float | None = None
    holds_since_s: float | None = None
    passed_s: float | None = None
