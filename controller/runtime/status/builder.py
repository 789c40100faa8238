"""Makes the status document: from a running controller, or from what a stopped one left behind."""

from collections.abc import Iterable
from itertools import zip_longest

from controller.control.modes import Mode
from controller.control.switching.records import FeederState, Stage
from controller.runtime.cycle import Cycle
from controller.runtime.loop import Controller
from controller.runtime.measured import export_limit_kw, flows_of, soc_of
from controller.runtime.narration.black_start import stage_of, stage_text
from controller.runtime.narration.device_state import State, available_kw, states_of
from controller.runtime.narration.devices import commands_in, setpoint_kw
from controller.runtime.narration.diesel_off import diesel_off_text
from controller.runtime.narration.genset_standing import standing_of
from controller.runtime.narration.island import are_gensets_off, feeder_text
from controller.runtime.narration.narrator import battery_cause
from controller.runtime.narration.responses import present_text
from controller.runtime.narration.trust import said_kw
from controller.runtime.status_document import (
    FORMAT,
    Ages,
    AlarmStatus,
    BatteryStatus,
    BlackStartStatus,
    Cycles,
    DeviceStatus,
    DieselOffStatus,
    FeederStatus,
    GensetStatus,
    ModuleStatus,
    OrderStatus,
    PlanStatus,
    ReserveStatus,
    Status,
)
from controller.site.model import Site


def status_of(
    site: Site, cycle: Cycle, shadow: bool, alarms: list[AlarmStatus], orders: list[OrderStatus]
) -> Status:
    """All that one cycle can tell."""
    snapshot, reserve = cycle.snapshot, cycle.decision.reserve
    grid, diesel_off, stage = site.grid, cycle.decision.diesel_off, stage_of(cycle)
    return Status(
        format=FORMAT,
        site=site.name,
        kind=site.kind,
        zone=site.timezone,
        currency=site.currency,
        running=False,
        shadow=shadow or snapshot.is_shadow,
        time_s=snapshot.utc_s,
        mode=cycle.decision.memory.mode,
        strategy=snapshot.orders.strategy or site.control.strategy,
        frequency_hz=snapshot.frequency_hz,
        price_per_mwh=snapshot.price_per_mwh,
        export_limit_kw=export_limit_kw(site, snapshot),
        flows=flows_of(site, snapshot),
        reserve=None
        if reserve is None
        else ReserveStatus(
            needed_kw=reserve.needed_kw,
            held_kw=reserve.gensets_kw + reserve.battery_kw,
            gensets_kw=reserve.gensets_kw,
            battery_kw=reserve.battery_kw,
        ),
        battery=_battery(site, cycle),
        modules=_modules(site, cycle),
        gensets=[_genset(site, cycle, index) for index in range(len(site.units))],
        plan=_plan(cycle),
        alarms=[_alarm(site, cycle, alarm) for alarm in alarms],
        orders=orders,
        devices=_devices(site, cycle, shadow),
        ages=Ages(cycle_s=None, read_s=None, write_s=None, plan_s=None),
        cycles=Cycles(period_s=site.control.cycle_s, done=0, lost=0, lag_s=0.0),
        by_hand=snapshot.orders.by_hand,
        has_own_load=bool(grid and grid.peak_load_kw),
        import_price_per_mwh=snapshot.import_price_per_mwh,
        month_peak_kw=cycle.decision.memory.connection.demand.peak_kw
        if grid and grid.demand_charge_per_kw
        else None,
        heat_value_per_kwh=site.dump.heat_value_per_kwh if site.dump else None,
        diesel_off=DieselOffStatus(
            is_off=are_gensets_off(cycle), reason=diesel_off.why, why=diesel_off_text(cycle)
        )
        if diesel_off
        else None,
        feeders=_feeders(site, cycle),
        black_start=None if stage is Stage.NONE else BlackStartStatus(stage=stage, text=stage_text(stage)),
    )


def add_live_figures(document: Status, controller: Controller, cycle: Cycle, done: int, now_s: float) -> None:
    def age_s(at_s: float | None) -> float | None:
        return None if at_s is None else now_s - at_s

    devices, ticker = document["devices"], controller.ticker
    for device in devices:
        channel = controller.channels[device["name"]]
        device["read_age_s"], device["write_age_s"] = (
            age_s(channel.sample.reading and channel.sample.at_s),
            age_s(channel.written_at_s),
        )
    document["running"] = True
    document["ages"] = Ages(
        cycle_s=age_s(cycle.snapshot.monotonic_s),
        read_s=_least(device["read_age_s"] for device in devices),
        write_s=_least(device["write_age_s"] for device in devices),
        plan_s=age_s(controller.replanning.planned_at_s),
    )
    document["cycles"].update({"done": done, "lost": ticker.lost, "lag_s": ticker.lag_s})


def _least(ages_s: Iterable[float | None]) -> float | None:
    return min((age_s for age_s in ages_s if age_s is not None), default=None)


def _devices(site: Site, cycle: Cycle, shadow: bool) -> list[DeviceStatus]:
    problems = {concern.subject: concern.detail for concern in reversed(cycle.concerns)}
    commands = commands_in(site, cycle, shadow)
    return [
        DeviceStatus(
            name=name,
            role=(role := site.devices[name].role),
            trusted=name not in cycle.snapshot.missing,
            problem=problems.get(name),
            read_age_s=None,
            write_age_s=None,
            state=state,
            why=cause,
            power_kw=None if state is State.LOST else said_kw(site, cycle, name),
            available_kw=available_kw(site, cycle, name),
            setpoint_kw=setpoint_kw(role, commands.get(name)),
            rated_kw=site.ratings_kw.get(name),
        )
        for name, (state, cause) in states_of(site, cycle, commands).items()
    ]


def _feeders(site: Site, cycle: Cycle) -> list[FeederStatus]:
    return [
        FeederStatus(
            name=name,
            priority=site.devices[name].priority,
            state=track.state if track and feeder else "unknown",
            is_closed=feeder.is_closed if feeder else None,
            power_kw=feeder.power_kw if feeder else None,
            reason=track.why if track else None,
            why=feeder_text(track) if track and feeder and track.state is not FeederState.CLOSED else None,
        )
        for name, feeder, track in zip_longest(
            site.feeders, cycle.snapshot.feeders, cycle.decision.memory.feeders
        )
    ]


def _battery(site: Site, cycle: Cycle) -> BatteryStatus | None:
    decision = cycle.decision
    if site.battery is None:
        return None
    return BatteryStatus(
        soc=soc_of(cycle.snapshot),
        setpoint_kw=decision.battery_kw,
        reason=decision.reason,
        why=battery_cause(site, cycle),
        rated_kw=site.battery.power_kw,
        energy_kwh=site.battery.energy_kwh,
    )


def _modules(site: Site, cycle: Cycle) -> list[ModuleStatus]:
    setpoints_kw = cycle.decision.module_kw
    modules = zip(site.device_names("inverter"), cycle.snapshot.modules, strict=True)
    return [
        ModuleStatus(
            name=name,
            power_kw=module.power_kw if module else None,
            setpoint_kw=setpoints_kw[index] if setpoints_kw else None,
            soc=module.soc if module else None,
            droop_armed=module.droop_armed if module else None,
        )
        for index, (name, module) in enumerate(modules)
    ]


def _genset(site: Site, cycle: Cycle, index: int) -> GensetStatus:
    unit, genset, command = site.units[index], cycle.snapshot.gensets[index], cycle.decision.gensets[index]
    standing = standing_of(site, cycle, index)
    return GensetStatus(
        name=unit.name,
        phase=standing.phase if standing else "unknown",
        power_kw=genset.power_kw if genset else None,
        setpoint_kw=command.power_kw if command else None,
        min_kw=unit.spec.min_kw,
        max_kw=unit.spec.max_kw,
        ready=genset.ready if genset else None,
        run_hours=genset.run_s / 3600 if genset else None,
        reason=standing.reason if standing else None,
        why=standing.why if standing else None,
    )


def _alarm(site: Site, cycle: Cycle, alarm: AlarmStatus) -> AlarmStatus:
    now = present_text(site, cycle, alarm["code"], alarm["subject"]) if alarm["cleared_s"] is None else None
    return {**alarm, "now": None if now is None or now in alarm["text"] else now}


def _plan(cycle: Cycle) -> PlanStatus | None:
    plan, utc_s = cycle.plan, cycle.snapshot.utc_s
    if plan is None or not plan.is_valid(utc_s) or cycle.decision.memory.mode is Mode.SAFE:
        return None
    period, soc = plan.period(utc_s), soc_of(cycle.snapshot)
    battery_kw, socs = list(plan.battery_kw[period:]), list(plan.soc[period:])
    if cycle.snapshot.orders.hold_battery or soc is None:
        # Such a plan is made as for a site with no battery, or is about to be.
        battery_kw, socs = [0.0] * len(battery_kw), [] if soc is None else [soc] * len(battery_kw)
    return PlanStatus(
        planner=plan.planner,
        start_s=plan.start_s + period * plan.step_s,
        step_s=plan.step_s,
        expires_s=plan.expires_s,
        battery_kw=battery_kw,
        soc=socs,
        gensets_online=[sum(counts) for counts in plan.online[period:]],
    )
