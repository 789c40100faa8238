"""The control step: from a snapshot to a decision that the guard has passed."""

from controller.control import connection, frequency, sharing
from controller.control.battery.bank import Bank, bank_of
from controller.control.decide import decide
from controller.control.decision import Concern, Decision
from controller.control.gensets import ramps, steering
from controller.control.gensets.backup import recent_peak_kw
from controller.control.gensets.dispatch import fleet_of
from controller.control.guard import objection
from controller.control.memory import Memory
from controller.control.modes import Mode, next_mode
from controller.control.plan import Plan
from controller.control.renewables.sequencing import with_running_only
from controller.control.reserve import Conditions
from controller.control.safe_state import safe_state
from controller.control.situation import Situation, told_kw
from controller.control.snapshot import Snapshot
from controller.control.switching import hooks
from controller.control.timers import since
from controller.site.model import Site

_NO_GENSETS = fleet_of(())


def step(site: Site, plan: Plan | None, memory: Memory, snapshot: Snapshot) -> Decision:
    """Decide one cycle. Pass `Memory()` at first, and each decision's `memory` to the next call."""
    now = _situation(site, plan, memory, snapshot)
    if now.memory.mode is Mode.STARTING:
        return Decision(now.memory, gensets=(None,) * len(site.units))
    faults = []
    if now.memory.mode is not Mode.SAFE:
        try:
            decision = _completed(now, decide(now))
            if (found := objection(site, snapshot, decision)) is None:
                return _with_commands_noted(decision, snapshot)
            faults.append(Concern("control.guard", "", f"a decision was not sent: {found}"))
        except Exception as error:
            faults.append(Concern("control.task_crashed", "the control step", f"raised {error!r}"))
        started = memory._replace(mode=Mode.NORMAL) if memory.mode is Mode.STARTING else memory
        now = _situation(site, None, started, snapshot._replace(load_kw=None))
    decision = _completed(now, safe_state(now))
    if found := objection(site, snapshot._replace(load_kw=None), decision):
        # Silence leaves the last good commands standing, and then the fallbacks.
        faults.append(Concern("control.guard", "", f"the safe state was not sent: {found}"))
        return Decision(now.memory, gensets=(None,) * len(site.units), concerns=tuple(faults))
    return _with_commands_noted(decision._replace(concerns=(*decision.concerns, *faults)), snapshot)


def _completed(now: Situation, decision: Decision) -> Decision:
    if now.site.has_black_start:
        decision = hooks.after(now, decision)
    if (out_of_service := now.snapshot.orders.out_of_service) and not decision.laid_up:
        decision = decision._replace(
            laid_up=steering.laid_up(now.site, decision.memory.tracks, out_of_service)
        )
    return decision if now.snapshot.members is None else sharing.shared_out(now, decision)


def remember(site: Site, memory: Memory, snapshot: Snapshot, bank: Bank | None = None) -> Memory:
    """Memory, brought up to this cycle."""
    now_s, is_blind = snapshot.monotonic_s, snapshot.load_kw is None
    since_s = now_s if memory.mode_since_s is None else memory.mode_since_s
    blind_at_s = now_s if is_blind else memory.blind_at_s
    mode = next_mode(
        memory.mode, now_s - since_s, now_s - (blind_at_s or since_s), site.control.cycle_s, snapshot
    )
    elapsed_s = 0.0 if memory.last_s is None else now_s - memory.last_s
    tracks, peak_kw, ramp_kw = memory.tracks, None, (memory.paced_kw, memory.recent_wind_kw)
    watched, at_the_grid = memory.frequency, memory.connection
    # Without a frequency, nothing depends on where the battery was.
    battery_kw = told_kw(memory, snapshot) if snapshot.frequency_hz else 0.0
    if site.grid:
        at_the_grid = connection.followed(site, at_the_grid, snapshot, battery_kw, elapsed_s)
    else:
        tracks, peak_kw = (
            steering.observed(site, tracks, snapshot),
            recent_peak_kw(memory, snapshot, elapsed_s),
        )
        ramp_kw = ramps.followed(site, memory, snapshot.wind, elapsed_s)
        if bank is not None:
            watched = frequency.watched(site, watched, snapshot, bank, battery_kw, elapsed_s)
    return memory._replace(
        mode=mode,
        mode_since_s=since_s if mode is memory.mode else now_s,
        last_s=now_s,
        tracks=tracks,
        age_s=memory.age_s + elapsed_s,
        charged_kwh=memory.charged_kwh
        + (bank or bank_of(site, snapshot.modules)).charging_kw * elapsed_s / 3600,
        peak_kw=peak_kw,
        paced_kw=ramp_kw[0],
        recent_wind_kw=ramp_kw[1],
        blind_at_s=blind_at_s,
        waiting_since_s=since(memory.waiting_since_s, mode is Mode.SAFE and any(snapshot.gensets), now_s),
        frequency=watched,
        connection=at_the_grid,
        duties=None if snapshot.members is None else sharing.duties_of(site, memory, snapshot, elapsed_s),
    )


def _situation(site: Site, plan: Plan | None, memory: Memory, snapshot: Snapshot) -> Situation:
    snapshot, bank = (
        _without_disobedient_parks(site, snapshot),
        bank_of(site, snapshot.modules, hooks.reactive_kvar(memory, snapshot)),
    )
    memory = remember(site, memory, snapshot, bank)
    wind, pv = snapshot.wind, snapshot.pv
    now = Situation(
        site,
        plan if plan is not None and plan.is_valid(snapshot.utc_s) else None,
        memory,
        snapshot,
        Conditions(
            (snapshot.load_kw or 0.0) + memory.frequency.trim_kw,
            wind.available_kw + wind.offer_kw if wind else 0.0,
            pv.available_kw + pv.offer_kw if pv else 0.0,
            snapshot.wind_speed_ms,
            snapshot.reserve_order_kw,
        ),
        bank,
        _NO_GENSETS,
        connection.export_limit_kw(site, memory.connection, snapshot),
    )
    if site.switched and snapshot.members is not None:
        now = with_running_only(now)
    return hooks.before(now) if site.has_black_start else now


def _without_disobedient_parks(site: Site, snapshot: Snapshot) -> Snapshot:
    """What such a park gives is generation that we cannot steer, and that could vanish."""
    for name, park in (("wind", snapshot.wind), ("pv", snapshot.pv)):
        if park and not park.obeys:
            snapshot = snapshot._replace(
                load_kw=None if snapshot.load_kw is None else snapshot.load_kw - park.power_kw,
                unseen_kw=snapshot.unseen_kw + (0.0 if site.grid else park.power_kw),
                wind=None if name == "wind" else snapshot.wind,
                pv=None if name == "pv" else snapshot.pv,
            )
    return snapshot


def _with_commands_noted(decision: Decision, snapshot: Snapshot) -> Decision:
    """They are where the next cycle sets out from, and what the safe state keeps."""
    memory = decision.memory
    watched = (
        memory.frequency._replace(rebased_s=snapshot.monotonic_s) if decision.rebase else memory.frequency
    )
    set_kw = [command.power_kw if command and command.close else None for command in decision.gensets]
    return decision._replace(
        memory=memory._replace(
            module_kw=decision.module_kw or (),
            genset_set_kw=tuple(set_kw),
            dump_kw=decision.dump_kw,
            frequency=watched,
        )
    )
