"""The battery's losses, the reserve rule and the connection, on whole arrays of cases at once."""

from typing import NamedTuple

import numpy as np

from controller.control.reserve import firm_kw
from controller.series.import_prices import import_prices
from controller.series.series import Floats, Series
from controller.site.battery import Battery
from controller.site.model import Site


class Cases(NamedTuple):
    """`Conditions` as arrays that broadcast against each other."""

    load_kw: Floats
    wind_kw: Floats
    pv_kw: Floats
    price_per_kwh: Floats
    storm: Floats  # 1 above the reserve rule's storm speed, else 0
    ordered_kw: Floats | None
    import_per_kwh: Floats | None = None  # None: the selling price
    peak_kw: Floats | None = None  # the import that the month's demand charge already covers

    @property
    def net_kw(self) -> Floats:
        return self.load_kw - self.wind_kw - self.pv_kw


def cases_of(site: Site, series: Series, axes: int) -> Cases:
    """Periods run along the first of so many axes."""
    shape = (-1,) + (1,) * (axes - 1)
    storm_ms = site.reserve.storm_speed_ms if site.reserve and site.wind else None
    buying = import_prices(site, series)
    return Cases(
        series.demand_kw.reshape(shape),
        series["wind_kw"].reshape(shape),
        series["pv_kw"].reshape(shape),
        series["price_per_mwh"].reshape(shape) / 1000,
        (series["wind_speed_ms"] > (storm_ms or np.inf)).astype(float).reshape(shape),
        series["reserve_kw"].reshape(shape) if "reserve_kw" in series else None,
        None if buying is None else buying.reshape(shape) / 1000,
        series["peak_kw"].reshape(shape) if "peak_kw" in series else None,
    )


def drawn_kw(battery: Battery, power_kw: Floats) -> Floats:
    """How fast stored energy falls at an AC power."""
    idle_kw, slope = battery.converter_loss
    charging = np.minimum(0.0, power_kw + idle_kw) * (battery.efficiency / slope)
    return np.where(power_kw > 0, (idle_kw + slope * power_kw) / battery.efficiency, charging)


def sustained_kw(battery: Battery, stored_kwh: Floats, hours: float) -> Floats:
    idle_kw, slope = battery.converter_loss
    return np.maximum(0.0, (stored_kwh * (battery.efficiency / hours) - idle_kw) / slope)


def power_for(battery: Battery, gain_kwh: Floats, hours: float) -> Floats:
    """The AC power that changes the stored energy by so much."""
    idle_kw, slope = battery.converter_loss
    charging = -idle_kw - gain_kwh * (slope / battery.efficiency / hours)
    return np.where(gain_kwh > 0, charging, sustained_kw(battery, -gain_kwh, hours))


def reserve_lack_kw(
    site: Site, cases: Cases, min_kw: Floats, max_kw: Floats, largest_kw: Floats, battery_kw: Floats
) -> Floats:
    """The reserve needed less the gensets' headroom: what is left for the battery to hold."""
    rule = site.reserve
    assert rule is not None
    asked_kw = cases.net_kw - battery_kw
    genset_kw = np.maximum(asked_kw, min_kw)
    if cases.ordered_kw is not None:
        return cases.ordered_kw + genset_kw - max_kw
    curtailed_kw = genset_kw - asked_kw
    pv_kw = cases.pv_kw
    if rule.pv_share:
        pv_kw = np.maximum(0.0, pv_kw - np.maximum(0.0, curtailed_kw - cases.wind_kw))
    needed_kw = _shares_kw(site, cases, np.maximum(0.0, cases.wind_kw - curtailed_kw), pv_kw)
    needed_kw = needed_kw + rule.discharge_share * np.maximum(0.0, battery_kw)
    if rule.largest_genset:
        needed_kw = np.maximum(needed_kw, largest_kw)
    return needed_kw + genset_kw - max_kw


def _shares_kw(site: Site, cases: Cases, wind_kw: Floats, pv_kw: Floats) -> Floats:
    """The rule's shares of the load, and of the wind and PV that are used."""
    rule = site.reserve
    assert rule is not None
    needed_kw = rule.wind_share * wind_kw
    if site.wind and cases.storm.any():
        needed_kw = np.where(cases.storm, rule.storm_share_of_rating * site.wind.rated_kw, needed_kw)
    if rule.pv_share:
        needed_kw = needed_kw + rule.pv_share * pv_kw
    return needed_kw + rule.load_share * cases.load_kw


def carried_kw(site: Site, cases: Cases, battery_kw: Floats) -> Floats:
    """With no genset online, the power that the stored energy must last at for the hold time."""
    assert site.reserve is not None
    load_kw = np.maximum(0.0, cases.load_kw)
    discharge_kw: Floats = np.maximum(0.0, np.maximum(battery_kw, cases.net_kw))
    if cases.ordered_kw is not None:
        return discharge_kw + cases.ordered_kw
    served_kw = np.maximum(0.0, load_kw - discharge_kw)
    pv_kw = np.minimum(cases.pv_kw, served_kw)
    shares_kw = _shares_kw(site, cases, served_kw - pv_kw, pv_kw)
    shares_kw = np.minimum(shares_kw, served_kw + site.reserve.load_share * load_kw)  # even in a storm
    return discharge_kw + shares_kw


def forming_short_kw(site: Site, cases: Cases, battery_kw: Floats, stored_kwh: Floats) -> Floats:
    """How far the reserve is short with no genset online, in power or in energy."""
    energy_short_kw = carried_kw(site, cases, battery_kw) - reserve_energy_kw(site, stored_kwh)
    return np.maximum(0.0, np.maximum(cases.load_kw - firm_kw(site), energy_short_kw))


def earned_heat_kw(site: Site, cases: Cases, least_kw: float, battery_kw: Floats) -> Floats:
    """The heat that a plan gets credit for: the surplus beside the gensets' least output, less charging.

    So it is never a reason to run more gensets or to discharge.
    """
    rated_kw = site.dump.rated_kw if site.dump and site.dump.heat_value_per_kwh else 0.0
    heat_kw: Floats = np.clip(least_kw - cases.net_kw + np.minimum(0.0, battery_kw), 0.0, rated_kw)
    return heat_kw


def spare_kw(battery: Battery, battery_kw: Floats) -> Floats:
    """The discharge power left for reserve. Charging does not add to it."""
    return battery.power_kw - np.maximum(0.0, battery_kw)


def reserve_energy_kw(site: Site, stored_kwh: Floats) -> Floats:
    """The reserve that this energy above the floor sustains for the hold time."""
    if site.battery is None or site.reserve is None or not site.reserve.battery_counts:
        return np.zeros(stored_kwh.shape)
    return sustained_kw(site.battery, stored_kwh, site.reserve.hold_s / 3600)


def export_kw(site: Site, cases: Cases, battery_kw: Floats) -> Floats:
    """As much as the connection takes, or at a negative price as little as pays. Only renewables give way."""
    grid = site.grid
    assert grid is not None
    least_kw, most_kw = battery_kw - cases.load_kw, battery_kw - cases.net_kw

    def nearest(wanted_kw: Floats) -> Floats:
        return np.minimum(np.maximum(wanted_kw, least_kw), most_kw)

    import_kw = np.minimum(grid.import_limit_kw, np.inf if cases.peak_kw is None else cases.peak_kw)
    if cases.import_per_kwh is None:
        return nearest(np.where(cases.price_per_kwh < 0, -import_kw, grid.export_limit_kw))
    selling_kw = nearest(np.where(cases.price_per_kwh < 0, 0.0, grid.export_limit_kw))
    if cases.import_per_kwh.min() >= 0:
        return selling_kw
    buying_kw = nearest(-import_kw)
    return np.where(earned_per_h(cases, buying_kw) > earned_per_h(cases, selling_kw), buying_kw, selling_kw)


def earned_per_h(cases: Cases, export_kw: Floats) -> Floats:
    """Exports at their price, less imports at theirs."""
    if cases.import_per_kwh is None:
        return cases.price_per_kwh * export_kw
    return np.where(export_kw < 0, cases.import_per_kwh, cases.price_per_kwh) * export_kw
