"""Which blows a site's reserve rule covers."""

from controller.control.diesel_off.margins import loss_share
from sim_hw.explore.case import Case
from sim_hw.explore.draws.plant import Fit, fits
from sim_hw.explore.watch import Before

# Reserve is held for wind that dies away. What is lost faster than this is a trip of the park.
FASTEST_LULL_S = 5.0


def covered_blow(case: Case, before: Before | None) -> str | None:
    """The blow in words, if it is the run's one event, is covered, and strikes a plant that is as stated."""
    site, rule = case.site, case.site.reserve
    if rule is None or before is None or len(case.events) != 1 or not case.blows:
        return None
    if fits(case.settings) - {Fit.STATED} or site.simulation.gust_share:
        return None
    (blow,) = case.blows
    name = blow.device[0] if blow.device else None
    step_kw = 0.0 if blow.load_kw is None else blow.load_kw - before.load_kw
    if before.reserve_held and site.is_forming and not before.online:
        if name in site.device_names("inverter"):
            return f"the trip of {name}"
        if name in site.feeders or 0 < -step_kw <= loss_share(site) * before.load_kw:
            return "a loss of load"
        if blow.wind_kw is not None:
            return "a change in the wind"
    if before.reserve_held:
        # No reserve stands in for the last source that holds the frequency.
        if rule.largest_genset and name in before.online and (len(before.online) > 1 or site.is_forming):
            return f"the trip of {name}"
        if 0 < step_kw <= rule.load_share * before.load_kw:
            return "a step in load"
        lost_kw = 0.0 if blow.wind_kw is None else before.wind_kw - blow.wind_kw
        if 0 < lost_kw <= rule.wind_share * before.wind_kw and blow.over_s >= FASTEST_LULL_S:
            return "a fall in wind"
    if before.down_reserve_held:
        if rule.largest_charging_inverter and name in before.charging:
            return f"the trip of {name}"
        if 0 < -step_kw <= rule.load_loss_share * before.load_kw:
            return "a loss of load"
    return None
