"""Whether the island can do without any genset now, and whether a rule thinks that it pays."""

from controller.control.diesel_off import limit_test, margins
from controller.control.diesel_off.records import DieselOff, Why
from controller.control.memory import ON_BUS
from controller.control.reserve import Conditions
from controller.control.situation import Situation
from controller.control.snapshot import Doubted
from controller.site.model import Site

# Of a module's rating. One that has said so for a while, and gives less, is simply out of action.
IDLE_SHARE = 0.02
# Within this much of full, a low limit on charging goes away once the battery has made room.
NEARLY_FULL_SOC = 0.1
# The last genset stays for so long after the balance of power was last unknown.
SETTLE_S = 120.0
LEAST_OFF_S = 600.0


def hindrance(now: Situation, is_entering: bool) -> DieselOff | None:
    """The first reason why a genset must run. Stopping the last one takes more than leaving them off."""
    snapshot = now.snapshot
    if snapshot.orders.forbid_diesel_off or snapshot.orders.hold_battery:
        return DieselOff(Why.ORDER)
    if now.memory.black_start is not None:
        return DieselOff(Why.BLACK_START)
    blind_at_s = now.memory.blind_at_s
    if is_entering and blind_at_s is not None and snapshot.monotonic_s - blind_at_s < SETTLE_S:
        return DieselOff(Why.SAFE_STATE)
    if snapshot.shed_kw:
        return DieselOff(Why.LOAD_SHED)
    if name := _unknown_device(now):
        return DieselOff(Why.DEVICE_UNKNOWN, name)
    return _lack(now, is_entering) or _no_way_back(now) or (_unproven(now) if is_entering else None)


def pays(now: Situation) -> bool:
    """Whether the spare energy would last, in the lulls of late, until the next start had been earned."""
    site = now.site
    assert site.battery is not None
    lasts_s = max(
        LEAST_OFF_S,
        min([3600 * unit.start_cost(0.0) / max(unit.curve.a, 1e-9) for unit in site.units] + [3600.0]),
    )
    lull_kw = max(0.0, now.conditions.net_kw, now.memory.peak_kw or 0.0)
    spare_kwh = now.bank.stored_kwh - margins.needed_kwh(site, _whole(now))
    return spare_kwh >= site.battery.drawn_kw(lull_kw) * lasts_s / 3600


def may_give(site: Site, doubted: Doubted) -> bool:
    """Whether an inverter that is not believed could be doing anything at all."""
    assert site.battery is not None
    is_idle = doubted.power_kw is not None and abs(doubted.power_kw) < IDLE_SHARE * site.battery.module_kw
    return not (doubted.is_reachable and is_idle)


def _whole(now: Situation) -> Conditions:
    """With the load that devices which are not trusted serve."""
    unseen_kw = now.snapshot.unseen_kw
    return (
        now.conditions._replace(load_kw=now.conditions.load_kw + unseen_kw) if unseen_kw else now.conditions
    )


def _unknown_device(now: Situation) -> str | None:
    site, snapshot = now.site, now.snapshot
    for each in snapshot.doubted:
        if may_give(site, each):
            return _module_name(now, each.place)
    for unit, genset in zip(site.units, snapshot.gensets, strict=True):
        if not (genset and genset.obeys):
            return unit.name
    parks = (name for name in snapshot.missing if site.devices[name].role in ("wind", "pv"))
    is_lost = (site.wind and not snapshot.wind) or (site.pv and not snapshot.pv)
    return next(parks, "a park" if is_lost else None)


def _module_name(now: Situation, place: int) -> str:
    """A site that is only simulated may list no devices."""
    names = now.site.device_names("inverter")
    return names[place] if place < len(names) else f"module {place + 1}"


def _lack(now: Situation, is_entering: bool) -> DieselOff | None:
    site, bank, conditions = now.site, now.bank, _whole(now)
    assert site.battery is not None
    needed_kw = margins.needed_kw(conditions.load_kw, is_entering)
    needed_kwh = margins.needed_kwh(site, conditions, is_entering)
    if bank.firm_kw < needed_kw or not bank.firm_kw:
        for place, module in enumerate(now.snapshot.modules):
            if module and module.has_stopped_forming:
                return DieselOff(Why.NOT_FORMING, _module_name(now, place), bank.firm_kw, needed_kw)
        if bank.stored_kwh >= needed_kwh:
            return DieselOff(Why.POWER, "", bank.firm_kw, needed_kw)
    if bank.stored_kwh < needed_kwh:
        return DieselOff(Why.ENERGY, "", bank.stored_kwh, needed_kwh)
    loss_kw = margins.loss_share(site) * conditions.load_kw
    is_nearly_full = (bank.soc or 0.0) > site.battery.soc_max - NEARLY_FULL_SOC
    if is_entering and bank.forming_charge_kw < loss_kw and not is_nearly_full:
        return DieselOff(Why.NO_ROOM, "", bank.forming_charge_kw, loss_kw)
    return None


def _no_way_back(now: Situation) -> DieselOff | None:
    """The gensets that could be called must be enough for the load. One whose last start failed is none."""
    snapshot, ready_kw = now.snapshot, 0.0
    for unit, track, genset in zip(now.site.units, now.memory.tracks, snapshot.gensets, strict=True):
        is_fit = (
            track and genset and genset.ready and track.locked_until_s is None and not track.failed_starts
        )
        if is_fit and unit.name not in snapshot.orders.out_of_service:
            ready_kw += unit.spec.max_kw
    load_kw = _whole(now).load_kw
    return None if ready_kw >= max(load_kw, 1e-9) else DieselOff(Why.NO_GENSET_READY, "", ready_kw, load_kw)


def _unproven(now: Situation) -> DieselOff | None:
    """With no load to go by, only its breaker's status shows when the last genset has left or come back."""
    for unit, track, genset in zip(now.site.units, now.memory.tracks, now.snapshot.gensets, strict=True):
        if track and genset and track.phase in ON_BUS and genset.hides_breaker:
            return DieselOff(Why.BREAKER_UNKNOWN, unit.name)
    name = limit_test.unproven(now.site, now.memory.limit_tests, now.snapshot)
    return DieselOff(Why.LIMIT_UNPROVEN, name) if name else None
