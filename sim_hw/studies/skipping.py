"""How long a decision stands, so that a run by the minute can skip the cycles that would only repeat it."""

import math

from controller.control.decision import Decision
from controller.control.diesel_off import margins
from controller.control.gensets import ramps
from controller.control.memory import Memory, Phase
from controller.control.plan import Plan
from controller.control.reasons import Reason
from controller.control.reserve import Conditions
from controller.control.snapshot import Snapshot
from controller.series.series import DAY_S
from controller.site.model import Site

# A skipped cycle can move a start by minutes, and with it those that follow. Only over many days does that
# even out, and a run up to this long is quick without skipping.
SHORT_S = 15 * DAY_S
# Slow filters and the planner's record of the past move on in this time, whatever else stands still.
LONGEST_S = 600.0
# The controller decides again once the charge has moved by this share of its range.
CHARGE_SHARE = 0.03
ROUNDING_S = 1e-3

_AT_REST = frozenset({Phase.STOPPED, Phase.ONLINE})
# The battery gives these only until a genset has caught up, or has been started.
_PASSING = frozenset({Reason.SMOOTH_RAMP, Reason.MOVE_GENTLY, Reason.FADE, Reason.COVER_SHORTFALL})


def is_long(span_s: float) -> bool:
    return span_s > SHORT_S


def can_skip(site: Site) -> bool:
    """Turbines and loads that are switched have rest times of their own."""
    return not (site.switched or site.simulation.wind_restart_s)


def standing_cycles(
    site: Site,
    plan: Plan | None,
    before: Memory,
    conditions: Conditions,
    snapshot: Snapshot,
    decision: Decision,
    news_s: float,
) -> int:
    """At least one. `news_s` is the time until the next row of the series, or the next plan."""
    cycle_s = site.control.cycle_s
    seconds = min(news_s, LONGEST_S - snapshot.utc_s % LONGEST_S, _gensets_s(site, snapshot, decision))
    if seconds <= cycle_s or _is_ramping(site, before, decision.memory):
        return 1
    if any(grant.granted_kw and grant.claim.reason in _PASSING for grant in decision.grants):
        return 1
    cycles = math.ceil(min(seconds, _plan_s(site, plan, snapshot.utc_s)) / cycle_s - ROUNDING_S)
    return max(1, int(min(cycles, _battery_cycles(site, conditions, snapshot, decision))))


def _gensets_s(site: Site, snapshot: Snapshot, decision: Decision) -> float:
    """Until a genset's sequence moves on, or one becomes free to start or stop."""
    seconds, cycle_s = math.inf, site.control.cycle_s
    for unit, track in zip(site.units, decision.memory.tracks, strict=True):
        if track is None or track.phase not in _AT_REST or snapshot.monotonic_s - track.since_s < cycle_s:
            return 0.0
        spec = unit.spec
        least_s = (
            spec.min_up_s
            if track.phase is Phase.ONLINE
            else spec.min_down_s - spec.start_s // cycle_s * cycle_s
        )
        if (left_s := track.switched_s + least_s - snapshot.monotonic_s) > ROUNDING_S:
            seconds = min(seconds, left_s)
    return seconds


def _is_ramping(site: Site, before: Memory, after: Memory) -> bool:
    """Whether the gensets have just moved about as fast as they may, and so may have further to go."""
    if before.genset_kw is None or after.genset_kw is None:
        return before.genset_kw != after.genset_kw
    limit_kw = ramps.limit_kw_per_min(site, after.tracks) * site.control.cycle_s / 60
    return abs(after.genset_kw - before.genset_kw) >= (ramps.RATE_SHARE - 0.01) * limit_kw


def _plan_s(site: Site, plan: Plan | None, utc_s: float) -> float:
    """Until the plan's next period, or until a genset must start to be there in time."""
    if plan is None:
        return math.inf
    left_s, period = plan.step_s - (utc_s - plan.start_s) % plan.step_s, plan.period(utc_s)
    if plan.outlook is None and len(set(plan.online[period : period + 2])) > 1:
        cycle_s = site.control.cycle_s
        leads_s = [math.floor(spec.start_s / cycle_s + 0.5) * cycle_s for spec in site.gensets.values()]
        return min([left_s - lead_s for lead_s in (0.0, *leads_s) if left_s - lead_s > ROUNDING_S], default=0)
    return left_s


def _battery_cycles(site: Site, conditions: Conditions, snapshot: Snapshot, decision: Decision) -> float:
    """Until the stored energy has moved noticeably, or reaches a level at which the controller acts."""
    battery = site.battery
    if battery is None or not (drawn_kw := battery.drawn_kw(decision.battery_kw)):
        return math.inf
    socs = [module.soc for module in snapshot.modules if module]
    stored_kwh = ((min if drawn_kw > 0 else max)(socs) - battery.soc_min) * battery.energy_kwh
    usable_kwh = (battery.soc_max - battery.soc_min) * battery.energy_kwh
    levels_kwh = [0.0, usable_kwh, (1 - site.smoothing.energy_share) * usable_kwh]
    if site.may_stop_all:
        levels_kwh += [margins.needed_kwh(site, conditions, is_entering) for is_entering in (False, True)]
        levels_kwh.append(usable_kwh - margins.headroom_kwh(site))
    if (reserve := decision.reserve) and (rule := site.reserve) and rule.battery_counts:
        # The battery's share of the reserve, as it is now and as it would be with the battery idle.
        share_kw = reserve.needed_kw - reserve.gensets_kw
        for kw in (share_kw, share_kw + decision.battery_kw):
            levels_kwh += [
                battery.drawn_kw(kw + more_kw) * rule.hold_s / 3600
                for more_kw in {0.0, site.island.start_margin_kw}
            ]
    ahead_h = [hours for kwh in levels_kwh if (hours := (stored_kwh - kwh) / drawn_kw) > -1e-9]
    return min([CHARGE_SHARE * usable_kwh / abs(drawn_kw), *ahead_h]) * 3600 / site.control.cycle_s
