"""What the step says and remembers about feeders and a black start. The codes are stable."""

from enum import StrEnum
from typing import NamedTuple


class FeederState(StrEnum):
    CLOSED = "closed"
    OPENING = "opening"
    SHED = "shed"  # we opened it, and will close it
    CLOSING = "closing"
    LEFT_OPEN = "left_open"  # protection or a person opened it, or it would not close: never ours to close


class FeederWhy(StrEnum):
    AS_FOUND = "as_found"
    OVERLOAD = "overload"  # the load is above all that is online
    RUNNING_DOWN = "running_down"  # the battery would be empty before a genset came
    BLACK_START = "black_start"
    RESERVE_BACK = "reserve_back"
    BY_OTHERS = "by_others"
    FAILED = "failed"  # it did not do as it was told


class FeederTrack(NamedTuple):
    state: FeederState
    since_s: float
    why: FeederWhy = FeederWhy.AS_FOUND
    load_kw: float | None = None  # what it carried when it last did


class FeederCommand(NamedTuple):
    """Both false leaves the breaker as it is."""

    open: bool
    close: bool


class Stage(StrEnum):
    NONE = "none"  # for those who show it: the step then remembers no black start at all
    PROVING = "proving"  # that the bus is dead
    AWAITING_CONSENT = "awaiting_consent"
    OPENING_FEEDERS = "opening_feeders"
    BY_BATTERY = "by_battery"
    BY_GENSET = "by_genset"
    RESTORING = "restoring"  # the bus is live, feeders are being closed, and renewables wait


class BlackStart(NamedTuple):
    stage: Stage
    since_s: float
    has_tried_battery: bool = False
