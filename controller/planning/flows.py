"""The battery's losses, the reserve rule and the connection, on whole arrays of cases at once."""

from typing import NamedTuple

import numpy as np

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

    @property
    def net_kw(self) -> Floats:
        return self.load_kw - self.wind_kw - self.pv_kw


def cases_of(site: Site, series: Series, axes: int) -> Cases:
    """Periods run along the first of so many axes."""
    shape = (-1,) + (1,) * (axes - 1)
    storm_ms = site.reserve.storm_speed_ms if site.reserve and site.wind else None
    return Cases(
        series.demand_kw.reshape(shape),
        series["wind_kw"].reshape(shape),
        series["pv_kw"].reshape(shape),
        series["price_per_mwh"].reshape(shape) / 1000,
        (series["wind_speed_ms"] > (storm_ms or np.inf)).astype(float).reshape(shape),
        series["reserve_kw"].reshape(shape) if "reserve_kw" in series else None,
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
    needed_kw = rule.wind_share * np.maximum(0.0, cases.wind_kw - (genset_kw - asked_kw))
    if site.wind and cases.storm.any():
        needed_kw = np.where(cases.storm, rule.storm_share_of_rating * site.wind.rated_kw, needed_kw)
    needed_kw = (
        needed_kw + rule.load_share * cases.load_kw + rule.discharge_share * np.maximum(0.0, battery_kw)
    )
    if rule.largest_genset:
        needed_kw = np.maximum(needed_kw, largest_kw)
    return needed_kw + genset_kw - max_kw


def spare_kw(battery: Battery, battery_kw: Floats) -> Floats:
    """The discharge power left for reserve. Charging does not add to it."""
    return battery.power_kw - np.maximum(0.0, battery_kw)


def reserve_energy_kw(site: Site, stored_kwh: Floats) -> Floats:
    """The reserve that this energy above the floor sustains for the hold time."""
    if site.battery is None or site.reserve is None or not site.reserve.battery_counts:
        return np.zeros(stored_kwh.shape)
    return sustained_kw(site.battery, stored_kwh, site.reserve.hold_s / 3600)


def export_kw(site: Site, cases: Cases, battery_kw: Floats) -> Floats:
    """As much as the connection takes, or at a negative price as little. Only renewables give way."""
    assert site.grid is not None
    wanted_kw = np.where(cases.price_per_kwh < 0, -site.grid.import_limit_kw, site.grid.export_limit_kw)
    return np.minimum(np.maximum(wanted_kw, battery_kw - cases.load_kw), battery_kw - cases.net_kw)
