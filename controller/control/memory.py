"""All that the step carries from one cycle to the next. Times are on the monotonic clock."""

import math
from enum import StrEnum
from typing import NamedTuple

from controller.control.connection import Connection
from controller.control.diesel_off.records import LimitTest
from controller.control.frequency import Frequency
from controller.control.modes import Mode
from controller.control.reasons import Reason
from controller.control.switching.records import BlackStart, FeederTrack
from controller.site.gensets import LONG_AGO_S
from controller.site.model import Site

TURBINE_REST_S = 300.0
STAGE_REST_S = 30.0


class Phase(StrEnum):
    STOPPED = "stopped"
    STARTING = "starting"
    WARMING = "warming"
    SYNCHRONISING = "synchronising"
    LOADING = "loading"
    ONLINE = "online"
    UNLOADING = "unloading"
    OPENING = "opening"
    COOLING = "cooling"
    STOPPING = "stopping"


COMING = frozenset({Phase.STARTING, Phase.WARMING, Phase.SYNCHRONISING})
CARRYING = frozenset({Phase.LOADING, Phase.ONLINE})
LEAVING = frozenset({Phase.UNLOADING, Phase.OPENING})
ON_BUS = CARRYING | LEAVING


class Track(NamedTuple):
    """Where one genset is in its sequence."""

    phase: Phase
    since_s: float
    switched_s: float  # when its breaker last opened or closed
    reason: Reason
    failed_starts: int = 0
    locked_until_s: float | None = None
    leaving_kw: float = 0.0  # its load when it began to unload
    awaits_reset: bool = False  # it is locked out, and shows a shutdown alarm or is out of auto
    is_unseen: bool = False  # it may have changed since it was last heard

    def unchanged_s(self, now_s: float) -> float:
        """Time online, or off, rounded up so that a slow poll cannot cost a whole cycle or period."""
        return math.ceil(now_s - self.switched_s - 1e-6)


class Duty(NamedTuple):
    """Of a turbine, a PV inverter or a flexible load."""

    level: int = 1  # the stages that are on, or 1 for running and 0 for stopped
    since_s: float = -LONG_AGO_S  # when a turbine last started or stopped, or a stage last went off
    run_s: float = 0.0
    fallback_kw: float = 0.0  # the last that it was sent
    expected_kw: float = 0.0  # its least power, as foreseen when it was started
    is_known: bool = False  # it has been heard without a break since its level was set
    told_kw: float = 0.0  # its last limit or set-point
    away_since_s: float | None = None  # since when it could not be steered

    def is_rested(self, site: Site, name: str, now_s: float) -> bool:
        device = site.devices[name]
        usual_s = STAGE_REST_S if device.stages else TURBINE_REST_S
        return now_s - self.since_s >= (usual_s if device.rest_s is None else device.rest_s) - 1e-3


class Memory(NamedTuple):
    mode: Mode = Mode.STARTING
    mode_since_s: float | None = None
    last_s: float | None = None
    tracks: tuple[Track | None, ...] = ()  # None until the unit is first heard
    genset_kw: float | None = None  # the gensets' total set-point in the last cycle
    wind_fallback_kw: float | None = None
    pv_fallback_kw: float | None = None
    age_s: float = 0.0  # with `charged_kwh`, what the warranty's cycle budget is held against
    charged_kwh: float = 0.0
    peak_kw: float | None = None  # the highest load less renewables of late
    paced_kw: float | None = None  # follows `genset_kw` at the ramp limit; None where there is no limit
    recent_wind_kw: float | None = None  # the wind output, falling no faster than the gensets can rise
    # The last commands, and what the safe state goes by.
    module_kw: tuple[float | None, ...] = ()
    genset_set_kw: tuple[float | None, ...] = ()
    dump_kw: float | None = None
    needed_kw: float = 0.0  # the battery's power that the island could not do without
    load_kw: float | None = None  # the whole demand, when it was last known
    blind_at_s: float | None = None  # when the balance of power was last unknown
    waiting_since_s: float | None = None  # since when the safe state has had a genset in reach
    frequency: Frequency = Frequency()
    connection: Connection = Connection()
    duties: dict[str, Duty] | None = None
    limit_tests: tuple[LimitTest, ...] = ()  # of the wind and the PV, where every genset may stop
    feeders: tuple[FeederTrack | None, ...] = ()  # None until it is first heard
    black_start: BlackStart | None = None
    alone_kvar: tuple[float, float] | None = None  # the reactive power last seen with no genset, and when


def lasting(memory: Memory) -> Memory:
    """What was measured, without what was commanded."""
    duties = {
        name: Duty(since_s=each.since_s, run_s=each.run_s) for name, each in (memory.duties or {}).items()
    }
    return Memory(
        tracks=memory.tracks,
        age_s=memory.age_s,
        charged_kwh=memory.charged_kwh,
        connection=Connection(demand=memory.connection.demand),
        duties=duties or None,
    )
