"""The decision while no genset of ours carries load.

The forming inverters take whatever the parks leave, whatever their set-points. So the parks' limits steer the
battery's power, and its set-points, the centre of its droop, steer the frequency.
"""

from controller.control import flexible_loads
from controller.control.battery import modules
from controller.control.battery.fading import fading_kw
from controller.control.decision import Capacity, Claim, Concern, Decision, Grant, SourceCommand
from controller.control.diesel_off import margins
from controller.control.frequency import LONGEST_CYCLE_S
from controller.control.gensets import steering
from controller.control.memory import ON_BUS
from controller.control.reasons import Reason
from controller.control.renewables.curtailment import coming_kw, island_fallbacks, split
from controller.control.shortfalls import shortfalls
from controller.control.situation import Situation

# The set-points close the gap to the measured power in about this long, and sooner once the frequency is
# this share of nominal off.
RESTORE_S = 15.0
HURRY_S = 3.0
HURRY_SHARE = 0.004


def on_the_battery(now: Situation, fixed_kw: dict[int, float], concerns: list[Concern]) -> Decision:
    """`fixed_kw` is the power of gensets that are leaving or run by hand, which the load here leaves out."""
    site, snapshot, bank, load_kw = now.site, now.snapshot, now.bank, now.conditions.load_kw
    charge_kw = allowed_charge_kw(now, load_kw + snapshot.unseen_kw)
    # What unknown inverters give can be displaced, as they form the grid too. A genset's or a park's cannot.
    is_battery = bool(snapshot.doubted) and None not in snapshot.gensets and not _has_lost_a_park(now)
    served_kw = load_kw + (snapshot.unseen_kw if is_battery else 0.0)
    limits_kw = split(now, served_kw + charge_kw + flexible_loads.heat_room_kw(now, -charge_kw))
    # A genset that is leaving would stay if we fell silent, and one that is run by hand keeps its load.
    leaving_kw = sum([kw for i, kw in fixed_kw.items() if (genset := snapshot.gensets[i]) and genset.ready])
    fallbacks_kw = island_fallbacks(now, fallback_room_kw(now, served_kw + leaving_kw, charge_kw))
    wind, pv = (
        SourceCommand(limit_kw if source else fallback_kw, fallback_kw, Reason.BATTERY_ROOM) if park else None
        for park, source, limit_kw, fallback_kw in zip(
            (site.wind, site.pv), (snapshot.wind, snapshot.pv), limits_kw, fallbacks_kw, strict=True
        )
    )
    soon_kw, settled_kw = coming_kw(now, wind, pv)
    dump_kw = None
    if site.dump:
        dump_kw = flexible_loads.taken_kw(now, max(0.0, soon_kw - served_kw - charge_kw), -charge_kw)
    expected_kw = load_kw + (dump_kw or 0.0) - soon_kw
    battery_kw = max(-bank.charge_kw, min(bank.discharge_kw, _centre_kw(now, expected_kw)))
    module_kw = modules.setpoints_kw(now, battery_kw, bank.forming_kw - load_kw)
    gensets, found = steering.commands(site, now.memory.tracks, snapshot, fixed_kw)
    whole = now._replace(conditions=now.conditions._replace(load_kw=load_kw + leaving_kw))
    reserve = whole.reserve(now.fleet, expected_kw)
    found += shortfalls(reserve, load_kw - settled_kw - bank.discharge_kw)
    free = Capacity(0.0, bank.charge_kw, bank.discharge_kw)
    return Decision(
        now.memory._replace(
            needed_kw=max(0.0, expected_kw),
            genset_kw=None,
            wind_fallback_kw=wind.fallback_kw if wind else None,
            pv_fallback_kw=pv.fallback_kw if pv else None,
            load_kw=load_kw + sum(fixed_kw.values()) + snapshot.unseen_kw + snapshot.shed_kw,
        ),
        battery_kw,
        Reason.FORM_GRID,
        module_kw,
        gensets,
        wind,
        pv,
        dump_kw,
        reserve,
        (Grant(free, Claim(Reason.FORM_GRID, battery_kw), battery_kw),),
        (*concerns, *found),
    )


def allowed_charge_kw(now: Situation, load_kw: float) -> float:
    """The most that the parks may push into the battery. Below zero, it must discharge to make room.

    A module may trip, or part of the load may, and the rest of the battery must take that in at once.
    """
    site, bank, battery = now.site, now.bank, now.site.battery
    assert battery is not None
    soc = battery.soc_max if bank.soc is None else bank.soc
    working = sum([module is not None for module in now.snapshot.modules]) / battery.modules
    left_soc = battery.soc_max - margins.headroom_kwh(site) / battery.energy_kwh - soc
    slowest_s = max([park.response_s for park in (site.wind, site.pv) if park], default=1.0)
    takes_kw = min(bank.forming_charge_kw, working * battery.most_charge_kw(soc, slowest_s / 3600))
    charge_kw = min(bank.firm_charge_kw, takes_kw - margins.loss_share(site) * max(0.0, load_kw))
    fill_kw = working * left_soc * battery.energy_kwh / now.hours
    if left_soc < 0:
        return min(0.0, max(charge_kw, fill_kw) if working else charge_kw)
    return min(charge_kw, bank.charge_kw, fill_kw, working * fading_kw(site, left_soc))


def fallback_room_kw(now: Situation, load_kw: float, charge_kw: float) -> float:
    """With nobody watching, the battery must never fill, and the gensets that come must find some load.

    The parks keep the rest, which stretches the battery until then.
    """
    least_kw = max([unit.spec.min_kw for unit in now.site.units])
    return load_kw - max(least_kw, margins.loss_share(now.site) * load_kw, -charge_kw)


def restoring_kw(now: Situation) -> float:
    """The set-point, moved a step towards the power that the battery gives."""
    site, told_kw = now.site, now.told_kw
    error_hz = abs((now.snapshot.frequency_hz or site.frequency_hz) - site.frequency_hz)
    within_s = HURRY_S if error_hz > HURRY_SHARE * site.frequency_hz else RESTORE_S
    return told_kw + (now.bank.power_kw - told_kw) * min(1.0, site.control.cycle_s / within_s)


def _centre_kw(now: Situation, expected_kw: float) -> float:
    """A genset that is still on the bus would take up any lag, and a long cycle has no room for one."""
    is_alone = not any(track and track.phase in ON_BUS for track in now.memory.tracks)
    return restoring_kw(now) if is_alone and now.site.control.cycle_s <= LONGEST_CYCLE_S else expected_kw


def _has_lost_a_park(now: Situation) -> bool:
    site, snapshot = now.site, now.snapshot
    aside = {*snapshot.missing, *snapshot.orders.out_of_service}
    return not aside.isdisjoint(site.device_names("wind") + site.device_names("pv"))
