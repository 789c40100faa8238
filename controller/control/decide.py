"""The decision for a plant whose balance of power is known: commit, claim and share."""

import math

from controller.control import connection, down_reserve, flexible_loads
from controller.control.battery import modules
from controller.control.battery.bank import allocate
from controller.control.battery.handover import eased_kw, needs_rebase, stand_in_kw
from controller.control.decision import Capacity, Claim, Concern, Decision, Grant
from controller.control.diesel_off.dispatch import on_the_battery
from controller.control.diesel_off.records import DieselOff
from controller.control.frequency import is_sagging
from controller.control.functions.essentials import ESSENTIALS
from controller.control.gensets import loading, ramps, steering
from controller.control.gensets.commitment import Commitment, Wish
from controller.control.gensets.dispatch import raised
from controller.control.reasons import Reason
from controller.control.renewables.curtailment import coming_kw, parks_room_kw, source_commands
from controller.control.renewables.sequencing import sequenced
from controller.control.reserve import TOLERANCE_KW
from controller.control.shortfalls import shortfalls
from controller.control.situation import Situation
from controller.control.strategies import STRATEGIES, Strategy

_PACING = (Reason.MOVE_GENTLY, Reason.FADE, Reason.HOLD_DOWN_RESERVE, Reason.EXPORT_RAMP)


def decide(now: Situation) -> Decision:
    site = now.site
    strategy = STRATEGIES[now.snapshot.orders.strategy or site.control.strategy]
    spill = strategy.spills(now)
    concerns: list[Concern] = []
    carrying: list[int] = []
    fixed_kw: dict[int, float] = {}
    diesel_off = None
    if site.units:
        now, carrying, fixed_kw, diesel_off = _commit_gensets(now, strategy, concerns)
    if site.switched:
        now = sequenced(now, parks_room_kw(now, spill))
    if site.is_forming and not carrying:
        return on_the_battery(now, fixed_kw, concerns)._replace(diesel_off=diesel_off)
    wanted_kw, grants = _run_functions(now, strategy, concerns)
    if more_kw := eased_kw(now, wanted_kw):
        grants += (_grant(now, wanted_kw, Reason.MOVE_GENTLY, more_kw),)
        wanted_kw += more_kw
    spare_kw = now.most_genset_kw + now.bank.discharge_kw - now.conditions.net_kw
    module_kw = modules.setpoints_kw(now, wanted_kw, spare_kw)
    # A test comes on top of the bank's power, so the parks make room for it.
    tested_kw = max(0.0, sum(filter(None, module_kw)) - wanted_kw) if site.grid else 0.0
    wind, pv = source_commands(now, wanted_kw, spill, strategy.floor_kw(now), tested_kw)
    battery_kw = wanted_kw
    if more_kw := stand_in_kw(now, wanted_kw, wind, pv):
        battery_kw += more_kw
        grants += (_grant(now, wanted_kw, Reason.WAIT_FOR_PARK, more_kw),)
        module_kw = modules.setpoints_kw(now, battery_kw, spare_kw)
    needed_kw = modules.needed_kw(now, battery_kw)
    decision = Decision(
        now.memory,
        battery_kw,
        _battery_reason(grants),
        module_kw,
        wind=wind,
        pv=pv,
        grants=grants,
        concerns=tuple(concerns),
        module_fallback_kw=modules.fallbacks_kw(now, module_kw, needed_kw),
        rebase=needs_rebase(now, battery_kw),
        diesel_off=diesel_off,
    )
    return (
        _with_gensets(now, decision, carrying, fixed_kw, needed_kw)
        if site.units
        else _at_the_grid(now, decision, spill)
    )


def _at_the_grid(now: Situation, decision: Decision, spill: bool) -> Decision:
    if not connection.is_watched(now.site):
        return decision
    conditions = now.conditions
    export_kw = min(decision.battery_kw - conditions.net_kw, parks_room_kw(now, spill) - conditions.load_kw)
    memory = decision.memory
    return decision._replace(
        memory=memory._replace(connection=memory.connection._replace(export_kw=export_kw))
    )


def _grant(now: Situation, battery_kw: float, reason: Reason, more_kw: float) -> Grant:
    free = Capacity(battery_kw, now.bank.charge_kw + battery_kw, now.bank.discharge_kw - battery_kw)
    return Grant(free, Claim(reason, more_kw), more_kw)


def _commit_gensets(
    now: Situation, strategy: Strategy, concerns: list[Concern]
) -> tuple[Situation, list[int], dict[int, float], DieselOff | None]:
    """Start and stop gensets.

    The situation comes back with the fleet and the load that the functions work with.
    """
    site = now.site
    try:
        wish = strategy.wish(now)
    except Exception as error:
        concerns.append(_crashed(strategy.wish.__name__, error))
        wish = Wish()
    commitment = Commitment(now, wish)
    wanted = commitment.wanted()
    tracks = steering.steered(now, commitment, wanted)
    if tracks != now.memory.tracks:
        now = now._replace(memory=now.memory._replace(tracks=tracks))
    carrying, fixed_kw = steering.on_the_bus(site, tracks, now.snapshot)
    fleet, conditions = steering.carrying_fleet(now, carrying), now.conditions
    if fixed_kw:
        conditions = conditions._replace(load_kw=conditions.load_kw - sum(fixed_kw.values()))
    if down_reserve.is_asked_for(site):
        # What the idle battery could not take, the gensets must be able to give up.
        idle_kw = (0.0,) * len(now.snapshot.modules)
        bare = down_reserve.down_reserve(site, now.snapshot.modules, idle_kw, conditions.load_kw, 0.0)
        fleet = raised(fleet, -bare.margin_kw)
    band, bounds_kw = ramps.band(site, now.memory, sum(fixed_kw.values())), loading.bounds_kw(now, carrying)
    if is_sagging(site, now.snapshot):
        # Gentle ramps would spend the battery, and leave the gensets to take the rest of a fall in one step.
        band = band._replace(high_kw=max(band.high_kw, conditions.net_kw - max(0.0, now.told_kw)))
    return (
        now._replace(conditions=conditions, fleet=fleet, band=band, bounds_kw=bounds_kw),
        carrying,
        fixed_kw,
        commitment.diesel_off(wanted) if site.may_stop_all else None,
    )


def _run_functions(
    now: Situation, strategy: Strategy, concerns: list[Concern]
) -> tuple[float, tuple[Grant, ...]]:
    bank = now.bank
    # Charging may neither overload the gensets nor import too much; discharging may not displace renewables.
    supply_kw = now.most_genset_kw + now.import_limit_kw - now.conditions.net_kw
    room_kw = max(-now.surplus_kw, -supply_kw)
    free = Capacity(0.0, max(0.0, min(bank.charge_kw, supply_kw)), max(0.0, min(bank.discharge_kw, room_kw)))
    grants = []
    for function in ESSENTIALS[now.site.kind] + strategy.functions:
        try:
            claim = function(now, free)
            if claim is None:
                continue
            if not math.isfinite(claim.power_kw):
                raise ValueError(f"claimed {claim.power_kw} kW")
        except Exception as error:
            # What the function would have protected is unknown, so the ones after it get nothing.
            concerns.append(_crashed(function.__name__, error))
            break
        left = free.after(claim)
        grants.append(Grant(free, claim, left.power_kw - free.power_kw))
        free = left
    return free.power_kw, tuple(grants)


def _with_gensets(
    now: Situation, decision: Decision, carrying: list[int], fixed_kw: dict[int, float], needed_kw: float
) -> Decision:
    site, conditions, fleet, wind, pv = now.site, now.conditions, now.fleet, decision.wind, decision.pv
    soon_kw, settled_kw = coming_kw(now, wind, pv)
    served_kw = conditions.load_kw - now.giving_kw(decision.battery_kw)
    # Gensets that went below their minimum for a park that is being cut would be caught short when it has
    # gone.
    left_kw = max(served_kw - soon_kw, min(fleet.min_kw, served_kw - settled_kw))
    dump_kw = None
    if site.dump:
        dump_kw = flexible_loads.taken_kw(now, max(0.0, fleet.min_kw - left_kw), decision.battery_kw)
    power_kw = loading.within_bounds(now, steering.setpoints(now, carrying, left_kw + (dump_kw or 0.0)))
    if dump_kw and is_sagging(site, now.snapshot):
        dump_kw = max(0.0, min(dump_kw, (now.memory.dump_kw or 0.0) - now.pace_kw))
    orders, concerns = steering.commands(site, now.memory.tracks, now.snapshot, power_kw | fixed_kw)
    reserve, down = now.reserve(fleet, decision.battery_kw), None
    concerns += shortfalls(reserve, conditions.net_kw - decision.battery_kw - fleet.max_kw)
    if down_reserve.is_asked_for(site):
        module_kw = allocate(site, now.bank, now.snapshot.modules, decision.battery_kw)
        down = down_reserve.down_reserve(site, now.snapshot.modules, module_kw, conditions.load_kw, left_kw)
        if down.margin_kw < -TOLERANCE_KW:
            detail = (
                f"{-down.margin_kw:,.0f} kW of a loss of {down.needed_kw:,.0f} kW would have nowhere to go"
            )
            concerns.append(Concern("reserve.down_short", "", detail))
    if share := now.memory.frequency.droop_share:
        detail = (
            f"the frequency swung back and forth, so the inverters' droop is softened to {100 * share:g} %"
        )
        concerns.append(Concern("battery.droop_softened", "", detail))
    # Wind that only waits for the battery to make room is back in a moment, so the ramp takes no note of it.
    total_kw = min(
        conditions.load_kw - settled_kw - decision.battery_kw,
        max(conditions.net_kw - decision.battery_kw, now.band.low_kw),
    )
    return decision._replace(
        memory=decision.memory._replace(
            needed_kw=needed_kw,
            genset_kw=max(total_kw, fleet.min_kw) + sum(fixed_kw.values()),
            wind_fallback_kw=wind.fallback_kw if wind else None,
            pv_fallback_kw=pv.fallback_kw if pv else None,
            load_kw=conditions.load_kw
            + sum(fixed_kw.values())
            + now.snapshot.unseen_kw
            + now.snapshot.shed_kw,
        ),
        gensets=orders,
        dump_kw=dump_kw,
        reserve=reserve,
        down_reserve=down,
        concerns=(*decision.concerns, *concerns),
    )


def _battery_reason(grants: tuple[Grant, ...]) -> Reason:
    """That of the last function to move the battery, or else of the first to hold it still."""
    moving = [grant.claim.reason for grant in grants if grant.granted_kw]
    if len(moving) > 1 and moving[-1] is Reason.WAIT_FOR_PARK:
        moving.pop()  # it only adds to that for a moment
    if moving:
        return moving[-1]
    return next((g.claim.reason for g in grants if g.claim.reason not in _PACING), Reason.IDLE)


def _crashed(name: str, error: Exception) -> Concern:
    return Concern("control.function_crashed", name, f"raised {error!r}; running without it")
