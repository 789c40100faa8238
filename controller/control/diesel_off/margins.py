"""How far inside the reserve rule an island stays with no genset. The planners keep the same margins."""

import math

from controller.control.reserve import Conditions, carried_kw
from controller.site.model import Site

# Of the load: what the firm power must have to spare, for its drift while a genset starts, and to stop one.
LEAVING_SHARE = 0.03
ENTERING_SHARE = 0.08
# Beyond two starts: the time to see that the first has failed, and to hand over to the second.
FAILED_START_S = 120.0
# The last genset stops only with energy in hand to carry the reserve's load for so much longer.
ENTERING_S = 300.0
# The load that a feeder's trip takes away, at a site that names no feeders and no `load_loss_share`.
USUAL_LOSS_SHARE = 0.5
# Above this, one high cell may end the charge at any moment.
SURE_SOC = 0.96


def needed_kw(load_kw: float, is_entering: bool = False) -> float:
    """The power that the forming modules, less the largest, must have."""
    return max(0.0, load_kw) * (1 + (ENTERING_SHARE if is_entering else LEAVING_SHARE))


def needed_kwh(site: Site, conditions: Conditions, is_entering: bool = False) -> float:
    """The energy above the floor below which a genset is started, or with `is_entering`, not stopped.

    The reserve is still whole when that genset comes online. If its start fails just as the reserve is
    called on, the battery lasts until a second one has come.
    """
    battery, rule, cycle_s = site.battery, site.reserve, site.control.cycle_s
    assert battery is not None and rule is not None
    start_s = max([spec.start_s for spec in site.gensets.values()])
    held_kw = battery.drawn_kw(needed_kw(carried_kw(site, conditions)))
    giving_kw = battery.drawn_kw(max(0.0, conditions.net_kw))
    lead_s = math.floor(start_s / cycle_s + 0.5) * cycle_s
    kws = max(held_kw * rule.hold_s + giving_kw * lead_s, held_kw * (2 * start_s + FAILED_START_S))
    return (kws + giving_kw * cycle_s + (held_kw * ENTERING_S if is_entering else 0.0)) / 3600


def headroom_kwh(site: Site) -> float:
    """Left empty at the top: for full charging from our last word until the parks have fallen back, and
    since a battery that ends its charge early, with no warning, would take the island with it.
    """
    battery = site.battery
    assert battery is not None
    parks = [park for park in (site.wind, site.pv) if park]
    most_kw = min(battery.power_kw, sum([park.rated_kw for park in parks]))
    watchdog_s = site.control.watchdog_s
    unwatched_kwh = most_kw * (watchdog_s + max([park.response_s for park in parks], default=0.0)) / 3600
    return unwatched_kwh + max(0.0, battery.soc_max - SURE_SOC) * battery.energy_kwh


def loss_share(site: Site) -> float:
    """The part of the load that may go at once."""
    rule = site.reserve
    return max((rule.load_loss_share if rule else 0.0, *site.feeder_shares)) or USUAL_LOSS_SHARE
