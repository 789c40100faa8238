"""Starts and stops the turbines that cannot be limited below a least power."""

from collections.abc import Mapping

from controller.control.battery.fading import fading_kw
from controller.control.flexible_loads import ready_kw
from controller.control.memory import Duty
from controller.control.renewables.members import floor_kw
from controller.control.situation import Situation
from controller.control.snapshot import Doubted, Module, Source
from controller.control.timers import has_lasted
from controller.site.model import Site

# A start needs room for a gust of this share, and for so long.
GUST_SHARE = 0.1
LEAST_RUN_S = 600.0
START_GAP_S = 10.0
# Until then, one that has been started keeps the room that it was started for.
STARTING_S = 180.0
# With no neighbour running, what a stopped turbine last gave counts for half after each such time.
FORGETTING_S = 900.0
# One that has run this much longer than a stopped one makes way for it, after so long a run.
EVEN_WITHIN_S = 12 * 3600.0
TURN_S = 3600.0


def sequenced(now: Situation, room_kw: float) -> Situation:
    """`room_kw` is for wind and PV, with the battery and the flexible loads idle."""
    site, now_s, members = now.site, now.snapshot.monotonic_s, now.snapshot.members or {}
    names = [name for name in site.switched if name in members and site.devices[name].min_kw]
    if not names:
        return now
    duties = dict(now.memory.duties or {})
    names.sort(key=lambda name: duties[name].run_s)
    room_kw += ready_kw(now) - sum([max(0.0, each.test_kw or 0.0) for each in _tested(now)])
    charge_kw, lasting_kw = _charge_kw(now)
    floors_kw = {name: _held_kw(site, name, members[name], duties[name], now_s) for name in names}
    running = [name for name in names if duties[name].level]
    rested = [name for name in names if not duties[name].level and duties[name].is_rested(site, name, now_s)]
    stopping = []
    while running and sum([floors_kw[name] for name in running]) > max(0.0, room_kw + charge_kw):
        stopping.append(next(name for name in reversed(running) if floors_kw[name]))
        running.remove(stopping[-1])
    for name in stopping[:-1]:  # a larger one may have made room for it after all
        if sum([floors_kw[each] for each in (*running, name)]) <= room_kw + charge_kw:
            stopping.remove(name)
            running = [each for each in names if each in (*running, name)]
    if running and rested and not stopping and members[rested[0]].available_kw:
        worn = duties[running[-1]]
        if worn.run_s - duties[rested[0]].run_s > EVEN_WITHIN_S and has_lasted(worn.since_s, TURN_S, now_s):
            stopping.append(running.pop())
    for name in stopping:
        duties[name] = duties[name]._replace(level=0, since_s=now_s)
    starts_s = [duties[name].since_s for name in running]
    for name in rested if has_lasted(max(starts_s, default=0.0), START_GAP_S, now_s) or not running else ():
        expected_kw = _expected_kw(site, name, members, running, now_s - duties[name].since_s)
        with_gust_kw = (1 + GUST_SHARE) * (sum([floors_kw[each] for each in running]) + expected_kw)
        if (
            with_gust_kw <= room_kw + lasting_kw
            and _can_give_kw(site, members, duties) < room_kw + lasting_kw
        ):
            duties[name] = duties[name]._replace(level=1, since_s=now_s, expected_kw=expected_kw)
            running.append(name)
            floors_kw[name] = expected_kw
            if site.control.cycle_s < START_GAP_S:
                break
    # The room of one that has yet to give power is kept from the others.
    awaited_kw = sum([max(0.0, floors_kw[name] - floor_kw(site, name, members[name])) for name in running])
    memory = now.memory._replace(duties=duties)
    return with_running_only(now._replace(memory=memory, export_limit_kw=now.export_limit_kw - awaited_kw))


def with_running_only(now: Situation) -> Situation:
    """The step counts on nothing from a turbine that is stopped, and makes room for those that run."""
    site, members, duties = now.site, now.snapshot.members or {}, now.memory.duties or {}
    parks: dict[str, Source | None] = {"wind": now.snapshot.wind, "pv": now.snapshot.pv}
    for role in ("wind", "pv"):
        if park := parks[role]:
            running = {n: members[n] for n in site.device_names(role) if n in members and duties[n].level}
            parks[role] = park._replace(
                available_kw=sum([each.available_kw for each in running.values()]),
                offer_kw=sum([each.offer_kw for each in running.values()]),
                least_kw=sum([floor_kw(site, name, each) for name, each in running.items()]),
            )
    wind_kw, pv_kw = (park.available_kw + park.offer_kw if park else 0.0 for park in parks.values())
    return now._replace(
        snapshot=now.snapshot._replace(wind=parks["wind"], pv=parks["pv"]),
        conditions=now.conditions._replace(wind_kw=wind_kw, pv_kw=pv_kw),
    )


def _tested(now: Situation) -> list[Module | Doubted]:
    return [each for each in (*now.snapshot.modules, *now.snapshot.doubted) if each]


def _charge_kw(now: Situation) -> tuple[float, float]:
    """What the battery can take now, and what it could for a whole run."""
    battery, soc = now.site.battery, now.bank.soc
    if battery is None or soc is None or now.snapshot.orders.hold_battery:
        return 0.0, 0.0
    charge_kw = min(now.bank.charge_kw, fading_kw(now.site, battery.soc_max - soc))
    return charge_kw, min(charge_kw, battery.most_charge_kw(soc, LEAST_RUN_S / 3600))


def _held_kw(site: Site, name: str, source: Source, duty: Duty, now_s: float) -> float:
    is_starting = duty.level and now_s - duty.since_s < STARTING_S and source.power_kw < duty.expected_kw / 2
    return max(floor_kw(site, name, source), duty.expected_kw if is_starting else 0.0)


def _expected_kw(
    site: Site, name: str, members: Mapping[str, Source], running: list[str], stopped_s: float
) -> float:
    """Its floor once it runs. One that stands still knows less of the wind than its neighbours do."""
    peers = [each for each in running if site.devices[each].role == site.devices[name].role]
    shares = [
        members[each].available_kw / site.ratings_kw[each] for each in peers if members[each].power_kw > 0
    ]
    source, peers_kw = members[name], max(shares, default=0.0) * site.ratings_kw[name]
    own_kw = source.available_kw if source.has_figure else 0.0
    if not (source.has_figure or shares):
        own_kw = source.available_kw * 0.5 ** (stopped_s / FORGETTING_S)
    return floor_kw(site, name, source._replace(available_kw=max(own_kw, peers_kw)))


def _can_give_kw(site: Site, members: Mapping[str, Source], duties: Mapping[str, Duty]) -> float:
    names = [*site.device_names("wind"), *site.device_names("pv")]
    return sum([members[name].available_kw for name in names if name in members and duties[name].level])
