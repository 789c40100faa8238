"""Says when the mode, the plan, the battery's duty or the curtailment changes, and why."""

from collections.abc import Iterator

from controller.control.modes import Mode
from controller.control.reasons import Reason
from controller.control.snapshot import Engine
from controller.runtime.cycle import Cycle
from controller.runtime.measured import export_limit_kw, flows_of, soc_of
from controller.runtime.narration.device_state import NOTICEABLE_SHARE, not_reserve
from controller.runtime.narration.devices import ROUNDING_KW
from controller.runtime.narration.gensets import Line
from controller.runtime.narration.island import IslandStory
from controller.runtime.narration.members import MemberStory
from controller.runtime.narration.reasons import why
from controller.runtime.narration.settled import Settled
from controller.runtime.narration.shadow import ShadowStory
from controller.site.model import Site
from controller.wording import listed, local_time, percent, power

# How long a change must last to be worth a line.
DUTY_S = 10.0
CURTAILMENT_S = 60.0
NO_PLAN_S = 60.0


class Narrator:
    def __init__(self, site: Site) -> None:
        self._site, cycle_s = site, site.control.cycle_s
        self._duty = Settled(None, DUTY_S, cycle_s)
        self._curtailment = Settled(None, CURTAILMENT_S, cycle_s)
        self._planner = Settled(None, NO_PLAN_S, cycle_s)
        self._shadow, self._island, self._members = ShadowStory(site), IslandStory(site), MemberStory(site)

    def mode_change(self, cycle: Cycle) -> str | None:
        mode = cycle.decision.memory.mode
        return None if mode is cycle.memory.mode else f"mode is {mode}: {self._mode_text(cycle)}"

    def lines(self, cycle: Cycle) -> Iterator[Line]:
        mode, now_s = cycle.decision.memory.mode, cycle.snapshot.monotonic_s
        if cycle.snapshot.is_shadow:
            yield from self._shadow.lines(cycle)
        if self._site.units:
            yield from self._island.lines(cycle)
        if mode in (Mode.STARTING, Mode.SAFE):
            return
        yield from self._members.lines(cycle)
        plan = cycle.plan if cycle.plan and cycle.plan.is_valid(cycle.snapshot.utc_s) else None
        if self._planner.changed(plan and plan.planner, now_s, at_once=plan is not None):
            if plan:
                until = local_time(plan.start_s + len(plan.battery_kw) * plan.step_s, self._site.zone)[:-3]
                yield "plan.ready", "", f"the {plan.planner} planner has a plan as far as {until}"
            else:
                yield "plan.lapsed", "", "there is no plan in force; running on the strategy's own rules"
        if self._site.battery and self._duty.changed(duty := self._duty_of(cycle), now_s):
            yield "battery.duty", "", self._duty_text(cycle, *duty)
        lost_kw, reason = self._curtailed(cycle)
        is_test = reason is Reason.TEST_LIMIT or cycle.snapshot.export_cap_kw is not None
        is_seen = cycle.snapshot.wind or cycle.snapshot.pv
        if is_seen and not is_test and self._curtailment.changed(reason, now_s):
            yield "renewables.limit", "", self._curtailment_text(cycle, lost_kw, reason)

    def _mode_text(self, cycle: Cycle) -> str:
        site, snapshot, mode = self._site, cycle.snapshot, cycle.decision.memory.mode
        if mode is not Mode.NORMAL:
            unarmed = not_reserve(cycle)
            lost = [name for name in snapshot.missing if name not in unarmed]
            lacks = [f"without {_some(lost)}"] * bool(lost)
            lacks += [f"with no reserve from {_some(unarmed)}"] * bool(unarmed)
            if mode is Mode.DEGRADED:
                return f"running {', and '.join(lacks)}".strip()
            return ", ".join(
                ["the bus is dead" if snapshot.is_dead else "the balance of power is unknown", *lacks]
            )
        flows = flows_of(site, snapshot)
        parts = [] if flows["load_kw"] is None else [f"load {power(flows['load_kw'])}"]
        if site.grid:
            export_kw = flows["export_kw"]
            parts.append(
                f"import {power(-export_kw)}"
                if export_kw and export_kw <= -0.5
                else f"export {power(export_kw)}"
            )
        if site.wind:
            parts.append(f"wind {power(flows['wind_available_kw'])}")
        if site.pv:
            parts.append(f"PV {power(flows['pv_available_kw'])}")
        gensets = zip(site.units, snapshot.gensets, strict=True)
        if online := [unit.name for unit, genset in gensets if genset and genset.engine is Engine.ONLINE]:
            parts.append(f"{listed(online)} online")
        out = snapshot.orders.out_of_service
        return f"every device {'in service ' * bool(out)}answers; {', '.join(parts)}"

    def _duty_of(self, cycle: Cycle) -> tuple[str, Reason]:
        assert self._site.battery is not None
        battery_kw = cycle.decision.battery_kw
        if cycle.decision.reason is Reason.FORM_GRID:
            return "forming", Reason.FORM_GRID  # it turns with every gust, and that is no news
        if abs(battery_kw) < NOTICEABLE_SHARE * self._site.battery.power_kw:
            return "idle", Reason.ORDER if cycle.snapshot.orders.hold_battery else Reason.IDLE
        return "discharging" if battery_kw > 0 else "charging", cycle.decision.reason

    def _duty_text(self, cycle: Cycle, doing: str, reason: Reason) -> str:
        site, decision, soc = self._site, cycle.decision, soc_of(cycle.snapshot)
        if doing == "forming" and cycle.snapshot.is_shadow:
            return f"battery would be {why(reason)}, at {percent(soc)}"
        if doing == "forming":
            # It gives what the bus draws, whatever its set-point.
            kw = flows_of(site, cycle.snapshot)["battery_kw"] or 0.0
            way = "discharging" if kw >= 0 else "charging"
            return f"battery {why(reason)}, at {percent(soc)}; now {way} {power(abs(kw))}"
        if cycle.snapshot.is_shadow:
            doing = f"would be {doing}"
        if doing.endswith("idle"):
            return f"battery {doing} at {percent(soc)}: {_idle_cause(site, cycle)}"
        text = f"battery {doing} {power(abs(decision.battery_kw))} at {percent(soc)}: {why(reason)}"
        price, import_price = cycle.snapshot.price_per_mwh, cycle.snapshot.import_price_per_mwh
        is_importing = (flows_of(site, cycle.snapshot)["export_kw"] or 0.0) < 0
        if import_price is not None and (
            reason is Reason.SERVE_LOAD or (reason is Reason.BUY_CHEAP and is_importing)
        ):
            price = import_price
        if reason in (Reason.BUY_CHEAP, Reason.SELL_DEAR, Reason.SERVE_LOAD) and price is not None:
            text += f" ({price:,.2f} {site.currency}/MWh)"
        elif reason is Reason.HOLD_PEAK:
            text += f" ({power(decision.memory.connection.demand.peak_kw)} so far)"
        return text

    def _curtailed(self, cycle: Cycle) -> tuple[float, Reason | None]:
        site, snapshot, decision = self._site, cycle.snapshot, cycle.decision
        lost_kw, reason = 0.0, None
        for rated, source, command in (
            (site.wind, snapshot.wind, decision.wind),
            (site.pv, snapshot.pv, decision.pv),
        ):
            if rated and source and command:
                over_kw = source.available_kw - command.limit_kw
                if over_kw > NOTICEABLE_SHARE * rated.rated_kw:
                    lost_kw, reason = lost_kw + over_kw, command.reason
        return lost_kw, reason

    def _curtailment_text(self, cycle: Cycle, lost_kw: float, reason: Reason | None) -> str:
        site, snapshot = self._site, cycle.snapshot
        parks = {name: park for name, park in (("wind", snapshot.wind), ("PV", snapshot.pv)) if park}
        names = listed(
            [name for name, park in parks.items() if park.available_kw >= ROUNDING_KW] or list(parks)
        )
        available = power(sum([park.available_kw for park in parks.values()]))
        is_shadow = snapshot.is_shadow
        if reason is None:
            ended = "would no longer be curtailed" if is_shadow else "no longer curtailed"
            return f"{names} {ended}: there is room for all {available}"
        text = f"{names} {'would be ' * is_shadow}curtailed by {power(lost_kw)} of {available}: {why(reason)}"
        return (
            f"{text} of {power(export_limit_kw(site, snapshot))}" if reason is Reason.EXPORT_LIMIT else text
        )


def _some(names: list[str]) -> str:
    return listed(names) if len(names) <= 6 else f"{len(names)} devices"


def battery_cause(site: Site, cycle: Cycle) -> str:
    decision = cycle.decision
    return why(decision.reason) if abs(decision.battery_kw) >= ROUNDING_KW else _idle_cause(site, cycle)


def _idle_cause(site: Site, cycle: Cycle) -> str:
    assert site.battery is not None
    decision, soc, reserve = cycle.decision, soc_of(cycle.snapshot), cycle.decision.reserve
    if decision.memory.mode is Mode.STARTING:
        return "the controller is starting"
    if cycle.snapshot.is_dead:
        return "the bus is dead"
    if soc is None:
        return "no inverter is trusted"
    if decision.reason is Reason.SAFE_STATE:
        return why(Reason.SAFE_STATE)
    if decision.reason is Reason.FORM_GRID:
        return why(Reason.FORM_GRID)
    causes = ["held by order"] if cycle.snapshot.orders.hold_battery else []
    if soc > site.battery.soc_max - 0.01:
        causes.append("it is full")
    elif soc < site.battery.soc_min + 0.01:
        causes.append("it is empty")
    if reserve and (share_kw := min(reserve.battery_kw, reserve.needed_kw - reserve.gensets_kw)) >= 1:
        causes.append(f"holding {power(share_kw)} of the {power(reserve.needed_kw)} reserve")
    if decision.reason in (Reason.CYCLE_BUDGET, Reason.HEAT_PAYS, Reason.GRID_FREQUENCY, Reason.HOLD_PEAK):
        causes.append(why(decision.reason))
    return ", ".join(causes) or "nothing calls for charging or discharging"
