"""The site's reserve rule, for the step, the planners and the summaries alike."""

from typing import NamedTuple

from controller.control.decision import ReserveState
from controller.control.gensets.dispatch import Fleet
from controller.site.model import Site

# Smaller shortfalls are rounding.
TOLERANCE_KW = 0.5


class Conditions(NamedTuple):
    """What the weather and the consumers do. Renewables are as available, before curtailment."""

    load_kw: float
    wind_kw: float = 0.0
    pv_kw: float = 0.0
    wind_speed_ms: float | None = None
    reserve_order_kw: float | None = None

    @property
    def net_kw(self) -> float:
        return self.load_kw - self.wind_kw - self.pv_kw


def reserve_needed_kw(
    site: Site,
    conditions: Conditions,
    largest_kw: float,
    wind_used_kw: float,
    battery_kw: float,
    pv_used_kw: float | None = None,
) -> float:
    """What goes to a flexible load does not count as used. By default, all of the PV does."""
    rule = site.reserve
    if rule is None:
        return 0.0
    if conditions.reserve_order_kw is not None:
        return conditions.reserve_order_kw
    wind_kw = rule.wind_share * wind_used_kw
    speed_ms = conditions.wind_speed_ms
    if speed_ms is not None and rule.storm_speed_ms and speed_ms > rule.storm_speed_ms and site.wind:
        wind_kw = rule.storm_share_of_rating * site.wind.rated_kw
    shares_kw = rule.load_share * conditions.load_kw + wind_kw
    if rule.pv_share:
        shares_kw += rule.pv_share * (conditions.pv_kw if pv_used_kw is None else pv_used_kw)
    if battery_kw > 0:
        shares_kw += rule.discharge_share * battery_kw
    return largest_kw if largest_kw > shares_kw and rule.largest_genset else shares_kw


def battery_reserve_kw(power_limit_kw: float, energy_limit_kw: float, battery_kw: float) -> float:
    """The smaller of the spare discharge power and what the stored energy sustains for the hold time."""
    spare_kw = power_limit_kw - battery_kw if battery_kw > 0 else power_limit_kw
    if energy_limit_kw < spare_kw:
        spare_kw = energy_limit_kw
    return spare_kw if spare_kw > 0 else 0.0


def reserve_state(
    site: Site,
    conditions: Conditions,
    fleet: Fleet,
    battery_kw: float = 0.0,
    power_limit_kw: float = 0.0,
    energy_limit_kw: float = 0.0,
) -> ReserveState:
    """Reserve needed and held when this fleet carries what the renewables and the battery leave.

    Wind is curtailed before PV, because that lowers the reserve needed.
    """
    if site.may_stop_all and not fleet.curves:
        return forming_reserve(site, conditions, battery_kw, firm_kw(site, power_limit_kw), energy_limit_kw)
    asked_kw = conditions.net_kw - battery_kw
    genset_kw = fleet.min_kw if asked_kw < fleet.min_kw else asked_kw
    curtailed_kw, wind_kw = genset_kw - asked_kw, conditions.wind_kw
    wind_used_kw = wind_kw - curtailed_kw if wind_kw > curtailed_kw else 0.0
    pv_used_kw = conditions.pv_kw
    if curtailed_kw > wind_kw:
        pv_used_kw = max(0.0, pv_used_kw + wind_kw - curtailed_kw)
    return ReserveState(
        reserve_needed_kw(site, conditions, fleet.largest_kw, wind_used_kw, battery_kw, pv_used_kw),
        fleet.max_kw - genset_kw,
        battery_reserve_kw(power_limit_kw, energy_limit_kw, battery_kw),
    )


def firm_kw(site: Site, power_kw: float | None = None) -> float:
    """What is left of the whole battery's power, by default its rating, when one module trips."""
    if site.battery is None:
        return 0.0
    if power_kw is None:
        power_kw = site.battery.power_kw * site.asked_reach
    return power_kw * (1 - 1 / site.battery.modules)


def carried_kw(site: Site, conditions: Conditions, battery_kw: float = 0.0) -> float:
    """With no genset online, the power that the stored energy must last at for the hold time.

    That is the discharge, and the rule's shares of the load and of the renewables that serve it. What only
    charges the battery is no loss.
    """
    rule, load_kw = site.reserve, max(0.0, conditions.load_kw)
    assert rule is not None
    discharge_kw = max(0.0, battery_kw, conditions.net_kw)
    served_kw = max(0.0, load_kw - discharge_kw)
    pv_kw = min(conditions.pv_kw, served_kw)
    shares_kw = reserve_needed_kw(site, conditions, 0.0, served_kw - pv_kw, 0.0, pv_kw)
    if conditions.reserve_order_kw is None:
        shares_kw = min(shares_kw, served_kw + rule.load_share * load_kw)  # a storm takes no more than all
    return discharge_kw + shares_kw


def forming_reserve(
    site: Site, conditions: Conditions, battery_kw: float, firm_kw: float, energy_limit_kw: float
) -> ReserveState:
    """The reserve with no genset online, by whichever of its two tests leaves the smaller margin.

    The forming modules less the largest, `firm_kw`, must carry the whole load. And `energy_limit_kw`, which
    the stored energy sustains for the hold time, must cover `carried_kw`.
    """
    power = ReserveState(max(0.0, conditions.load_kw), 0.0, firm_kw)
    energy = ReserveState(carried_kw(site, conditions, battery_kw), 0.0, max(0.0, energy_limit_kw))
    return power if power.margin_kw < energy.margin_kw else energy
