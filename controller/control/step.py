"""The control step: from a snapshot to a decision."""

import math

from controller.control.battery.bank import allocate, bank_of
from controller.control.decision import Capacity, Concern, Decision, Grant, SourceCommand
from controller.control.functions.essentials import ESSENTIALS
from controller.control.gensets import ramps, steering
from controller.control.gensets.backup import recent_peak_kw
from controller.control.gensets.commitment import Commitment, Wish
from controller.control.gensets.dispatch import fleet_of
from controller.control.memory import Memory
from controller.control.modes import Mode, next_mode
from controller.control.plan import Plan
from controller.control.reasons import Reason
from controller.control.renewables.curtailment import grid_fallbacks, source_commands
from controller.control.reserve import TOLERANCE_KW, Conditions
from controller.control.situation import Situation
from controller.control.snapshot import Engine, Snapshot
from controller.control.strategies import STRATEGIES, Strategy
from controller.site.model import Site

_NO_GENSETS = fleet_of(())


def step(site: Site, plan: Plan | None, memory: Memory, snapshot: Snapshot) -> Decision:
    """Decide one cycle. Pass `Memory()` at first, and each decision's `memory` to the next call."""
    now = _situation(site, plan, remember(site, memory, snapshot), snapshot)
    if now.memory.mode is Mode.STARTING:
        return Decision(now.memory, gensets=(None,) * len(site.units))
    if now.memory.mode is Mode.SAFE:
        return _safe_state(now)
    strategy = STRATEGIES[snapshot.orders.strategy or site.control.strategy]
    concerns: list[Concern] = []
    carrying: list[int] = []
    fixed_kw: dict[int, float] = {}
    if site.units:
        carrying, fixed_kw = _commit_gensets(now, strategy, concerns)
    battery_kw, grants = _run_functions(now, strategy, concerns)
    wind, pv = source_commands(now, battery_kw, strategy.spills(now), strategy.floor_kw(now))
    decision = Decision(
        now.memory,
        battery_kw,
        _battery_reason(grants),
        allocate(site, now.bank, snapshot.modules, battery_kw),
        wind=wind,
        pv=pv,
        grants=grants,
        concerns=tuple(concerns),
    )
    return _with_gensets(now, decision, carrying, fixed_kw) if site.units else decision


def remember(site: Site, memory: Memory, snapshot: Snapshot) -> Memory:
    """Memory, brought up to this cycle."""
    now_s = snapshot.monotonic_s
    since_s = now_s if memory.mode_since_s is None else memory.mode_since_s
    mode = next_mode(memory.mode, now_s - since_s, snapshot)
    elapsed_s = 0.0 if memory.last_s is None else now_s - memory.last_s
    charge_kw = -sum([module.power_kw for module in snapshot.modules if module and module.power_kw < 0])
    paced_kw, recent_wind_kw = ramps.followed(site, memory, snapshot.wind, elapsed_s)
    return memory._replace(
        mode=mode,
        mode_since_s=since_s if mode is memory.mode else now_s,
        last_s=now_s,
        tracks=steering.observed(site, memory.tracks, snapshot),
        age_s=memory.age_s + elapsed_s,
        charged_kwh=memory.charged_kwh + charge_kw * elapsed_s / 3600,
        peak_kw=recent_peak_kw(memory, snapshot, elapsed_s) if site.units else None,
        paced_kw=paced_kw,
        recent_wind_kw=recent_wind_kw,
    )


def _situation(site: Site, plan: Plan | None, memory: Memory, snapshot: Snapshot) -> Situation:
    wind, pv, ordered_kw = snapshot.wind, snapshot.pv, snapshot.orders.export_limit_kw
    limit_kw = site.grid.export_limit_kw if site.grid else 0.0
    return Situation(
        site,
        plan if plan is not None and plan.is_valid(snapshot.utc_s) else None,
        memory,
        snapshot,
        Conditions(
            snapshot.load_kw or 0.0,
            wind.available_kw if wind else 0.0,
            pv.available_kw if pv else 0.0,
            snapshot.wind_speed_ms,
            snapshot.reserve_order_kw,
        ),
        bank_of(site, snapshot.modules),
        _NO_GENSETS,
        limit_kw if ordered_kw is None else min(limit_kw, max(0.0, ordered_kw)),
    )


def _commit_gensets(
    now: Situation, strategy: Strategy, concerns: list[Concern]
) -> tuple[list[int], dict[int, float]]:
    """Start and stop gensets, and leave `now` with the fleet and the load that the functions work with."""
    try:
        wish = strategy.wish(now)
    except Exception as error:
        concerns.append(_crashed(strategy.wish.__name__, error))
        wish = Wish()
    commitment = Commitment(now, wish)
    tracks = steering.steered(now, commitment, commitment.wanted())
    if tracks != now.memory.tracks:
        now.memory = now.memory._replace(tracks=tracks)
    carrying, fixed_kw = steering.on_the_bus(now.site, tracks, now.snapshot)
    now.fleet = steering.carrying_fleet(now, carrying)
    now.band = ramps.band(now.site, now.memory, sum(fixed_kw.values()))
    if fixed_kw:
        now.conditions = now.conditions._replace(load_kw=now.conditions.load_kw - sum(fixed_kw.values()))
    return carrying, fixed_kw


def _run_functions(
    now: Situation, strategy: Strategy, concerns: list[Concern]
) -> tuple[float, tuple[Grant, ...]]:
    site, bank = now.site, now.bank
    # Charging may neither overload the gensets nor import too much; discharging may not displace renewables.
    supply_kw = now.fleet.max_kw + (site.grid.import_limit_kw if site.grid else 0.0) - now.conditions.net_kw
    free = Capacity(
        0.0, max(0.0, min(bank.charge_kw, supply_kw)), max(0.0, min(bank.discharge_kw, -now.surplus_kw))
    )
    grants = []
    for function in (*ESSENTIALS, *strategy.functions):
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
    now: Situation, decision: Decision, carrying: list[int], fixed_kw: dict[int, float]
) -> Decision:
    site, conditions, fleet, wind, pv = now.site, now.conditions, now.fleet, decision.wind, decision.pv
    renewable_kw = min(conditions.wind_kw, wind.limit_kw if wind else 0.0)
    renewable_kw += min(conditions.pv_kw, pv.limit_kw if pv else 0.0)
    left_kw = conditions.load_kw - renewable_kw - decision.battery_kw
    power_kw = steering.setpoints(now, carrying, left_kw) | fixed_kw
    orders, concerns = steering.commands(site, now.memory.tracks, now.snapshot, power_kw)
    reserve = now.reserve(fleet, decision.battery_kw)
    if reserve.margin_kw < -TOLERANCE_KW:
        detail = f"reserve is {-reserve.margin_kw:,.0f} kW short of the {reserve.needed_kw:,.0f} kW needed"
        concerns.append(Concern("reserve.short", "", detail))
    if left_kw > fleet.max_kw + TOLERANCE_KW:
        detail = f"the load is {left_kw - fleet.max_kw:,.0f} kW above all that is online"
        concerns.append(Concern("island.overloaded", "", detail))
    # Wind that only waits for the battery to make room is back in a moment, so the ramp takes no note of it.
    settled_kw = min(left_kw, max(conditions.net_kw - decision.battery_kw, now.band.low_kw))
    return decision._replace(
        memory=now.memory._replace(
            genset_kw=max(settled_kw, fleet.min_kw) + sum(fixed_kw.values()),
            wind_fallback_kw=wind.fallback_kw if wind else None,
            pv_fallback_kw=pv.fallback_kw if pv else None,
        ),
        gensets=orders,
        dump_kw=min(site.dump.rated_kw, max(0.0, fleet.min_kw - left_kw)) if site.dump else None,
        reserve=reserve,
        concerns=(*decision.concerns, *concerns),
    )


def _safe_state(now: Situation) -> Decision:
    """The battery idles with its droop armed, every genset runs, and renewables keep to their fallback."""
    site, memory = now.site, now.memory
    commitment = Commitment(now, Wish())
    tracks = steering.steered(now, commitment, commitment.everything())
    orders, concerns = steering.commands(site, tracks, now.snapshot, None)
    limits = grid_fallbacks(now) if site.grid else (memory.wind_fallback_kw, memory.pv_fallback_kw)
    if site.units and all(genset and genset.engine is not Engine.ONLINE for genset in now.snapshot.gensets):
        limits = 0.0, 0.0  # the first genset onto a dead bus must not be fed backwards
    wind, pv = (
        None if rated is None or limit_kw is None else SourceCommand(limit_kw, limit_kw, Reason.SAFE_STATE)
        for rated, limit_kw in zip((site.wind, site.pv), limits, strict=True)
    )
    return Decision(
        memory._replace(tracks=tracks, genset_kw=None),
        0.0,
        Reason.SAFE_STATE,
        (0.0,) * len(now.snapshot.modules),
        orders,
        wind,
        pv,
        concerns=tuple(concerns),
    )


def _battery_reason(grants: tuple[Grant, ...]) -> Reason:
    """That of the last function to move the battery, or else of the first to hold it still."""
    for grant in reversed(grants):
        if grant.granted_kw:
            return grant.claim.reason
    for grant in grants:
        if grant.claim.reason is not Reason.MOVE_GENTLY:
            return grant.claim.reason
    return Reason.IDLE


def _crashed(name: str, error: Exception) -> Concern:
    return Concern("control.function_crashed", name, f"raised {error!r}; running without it")
