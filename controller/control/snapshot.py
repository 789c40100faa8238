"""A frozen image of the plant for one cycle. What is unknown or not trusted is None, never zero."""

from enum import StrEnum
from typing import NamedTuple


class Module(NamedTuple):
    """One inverter and its share of the battery. The limits are the device's own, as of now."""

    power_kw: float
    soc: float
    charge_kw: float
    discharge_kw: float
    droop_armed: bool = True
    # The shares of its rating that its droop gives, up and down, before load is shed. None: as the site asks.
    reach: tuple[float, float] | None = None
    droop_kw: float = 0.0  # what its droop adds at the present frequency
    test_kw: float | None = None  # a set-point at which it could show that it follows again
    is_out_of_phase: bool = False  # its power feeds the error in frequency, as a late droop's does in a swing
    has_stopped_forming: bool = False  # the site's battery forms the grid, but this one does not say so
    can_black_start: bool = False


class Doubted(NamedTuple):
    """An inverter that is not believed."""

    place: int  # among the modules
    is_reachable: bool
    power_kw: float | None  # what it has kept saying that it gives
    test_kw: float | None


class Engine(StrEnum):
    STOPPED = "stopped"
    STARTING = "starting"
    RUNNING = "running"  # at speed, breaker open
    ONLINE = "online"


class Genset(NamedTuple):
    engine: Engine
    power_kw: float
    ready: bool = True  # in auto, and free of shutdown alarms
    run_s: float = 0.0
    obeys: bool = True  # one that does not is never `ready`
    takes_setpoint: bool = True
    is_fresh: bool = True  # False while an older reading stands in
    may_be_booting: bool = False  # it reads all zeros, which is no ground for telling it to stop
    hides_breaker: bool = False  # only its load shows that it is online. Set where every genset may stop


class Source(NamedTuple):
    """A park, or one of its devices. Of a flexible load: what it takes, and what it could."""

    power_kw: float
    available_kw: float  # an estimate
    offer_kw: float = 0.0  # room beyond that, by which it can show that it has more
    pace: float = 1.0  # the share of the way to its limit that it goes in a cycle
    obeys: bool = True
    hidden_kw: float = 0.0  # what it could begin to give with nothing to show us
    least_kw: float = 0.0  # what its running turbines cannot be limited below
    has_figure: bool = (
        True  # of its own for what is available, which tells of the wind even while it is stopped
    )


class Feeder(NamedTuple):
    """A breaker with part of an island's load behind it."""

    is_closed: bool
    power_kw: float | None = None
    is_free: bool = True  # under remote control, and not tripped by its protection
    is_told_open: bool | None = None  # whether it still holds our command to open, if that can be read


class Orders(NamedTuple):
    """The orders of operators and SCADA that are in force."""

    hold_battery: bool = False
    keep_on: tuple[str, ...] = ()
    out_of_service: tuple[str, ...] = ()
    export_limit_kw: float | None = None
    strategy: str | None = None
    forbid_diesel_off: bool = False
    black_start: bool = False  # consent to energise a dead bus
    by_hand: bool = False  # people run the plant, and nothing is sent


class Snapshot(NamedTuple):
    utc_s: float
    monotonic_s: float
    # What the devices below must serve between them: demand less all generation that is not among them.
    # At a grid site it is usually near zero.
    load_kw: float | None
    modules: tuple[Module | None, ...] = ()
    gensets: tuple[Genset | None, ...] = ()
    wind: Source | None = None
    pv: Source | None = None
    wind_speed_ms: float | None = None
    price_per_mwh: float | None = None
    reserve_order_kw: float | None = None
    frequency_hz: float | None = None
    dump_kw: float | None = None
    # Power from devices that are not trusted. It could vanish, so the island must be able to replace it.
    unseen_kw: float = 0.0
    missing: tuple[str, ...] = ()  # the devices that cannot do all of their job
    orders: Orders = Orders()
    shed_kw: float = 0.0  # load that an island's relays have cut off, and that will come back
    doubted: tuple[Doubted, ...] = ()
    is_arming: bool = False  # a module's droop is about to become reserve
    import_price_per_mwh: float | None = None
    is_load_guessed: bool = False  # a grid site's own load cannot be measured, and is taken to be nothing
    export_cap_kw: float | None = None  # for a moment, to see whether the meter shows it
    dump_room_kw: float | None = None  # the most that the flexible loads take; by default, their rating
    # The turbines, PV inverters and flexible loads that can be steered, where totals must be shared out.
    members: dict[str, Source] | None = None
    is_shadow: bool = False  # no command is sent, and someone else runs the plant
    # These are set only on an island with a grid-forming battery or with feeders.
    feeders: tuple[Feeder | None, ...] = ()
    is_dead: bool = False  # the bus is seen to have no source
    reactive_kvar: float = 0.0  # what the load takes, as far as it is measured
