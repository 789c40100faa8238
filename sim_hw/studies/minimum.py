"""The smallest battery that can back up a genset, and the smallest that can smooth the gensets' ramps."""

import math
from typing import NamedTuple

import numpy as np

from controller.control.diesel_off import margins
from controller.control.reserve import Conditions
from controller.series.series import Floats, Series
from controller.site.battery import Battery
from controller.site.model import Site
from sim_hw.studies.catalogue import with_battery

ROUNDS = 4


class Backup(NamedTuple):
    power_kw: float
    start_curve_kwh: float  # what is missing until a replacement has started and ramped up
    delivered_kwh: float  # that, or full power for the site's hold time if it is more
    end_of_life_kwh: float
    energy_kwh: float  # to buy


class Smoothing(NamedTuple):
    ramp_kw_per_min: float
    events: int
    handled_share: float
    charge_kw: float
    discharge_kw: float
    end_of_life_kwh: float
    energy_kwh: float  # to buy


class DieselOff(NamedTuple):
    peak_load_kw: float
    modules: int
    power_kw: float
    end_of_life_kwh: float
    energy_kwh: float  # to buy


class Events(NamedTuple):
    """Unbroken spells in which the gensets lag behind the net load. Discharge is positive."""

    peak_kw: Floats
    energy_kwh: Floats


def backup_size(site: Site, battery: Battery, series: Series | None = None) -> Backup:
    """For the loss of the largest genset at its highest load. The slowest of that size replaces it."""
    assert site.reserve is not None
    largest_kw = max(unit.spec.max_kw for unit in site.units)
    power_kw = largest_kw if series is None else float(backup_needs_kw(site, series).max())
    # A straight ramp leaves as much missing as a delay of half its length.
    missing_s = max(
        spec.start_s + 60 * power_kw / (spec.ramp_kw_per_min or math.inf) / 2
        for spec in site.gensets.values()
        if spec.max_kw == largest_kw
    )
    delivered_kwh = power_kw * max(missing_s, site.reserve.hold_s) / 3600
    stored_kwh = delivered_kwh * battery.converter_loss[1] / battery.efficiency
    return Backup(power_kw, power_kw * missing_s / 3600, delivered_kwh, *_capacity(site, battery, stored_kwh))


def backup_needs_kw(site: Site, series: Series) -> Floats:
    """What a trip could take away in each row. Wind and PV may fail before the replacement has come."""
    return series.demand_kw.clip(0.0, max(unit.spec.max_kw for unit in site.units))


def forming_needs_kw(battery: Battery, series: Series) -> Floats:
    """The rating at which the controller would stop the last genset in each row: one module may trip."""
    modules = max(2, battery.modules)
    return (
        np.maximum(0.0, series.demand_kw) * margins.needed_kw(1.0, is_entering=True) * modules / (modules - 1)
    )


def diesel_off_size(site: Site, battery: Battery, series: Series) -> DieselOff:
    """To let the last genset stop at the peak load, when the wind covers it."""
    peak_kw = max(0.0, float(series.demand_kw.max()))
    covered = Conditions(peak_kw, peak_kw) if site.wind else Conditions(peak_kw, pv_kw=peak_kw)
    power_kw, modules = float(forming_needs_kw(battery, series).max()), max(2, battery.modules)
    # The top of the range stays empty: for a silent controller, or under `multifunction` for gusts.
    gust_share = site.smoothing.energy_share if site.control.strategy == "multifunction" else 0.0
    # What stays empty grows with the battery, so its size is found in rounds.
    capacity_kwh = power_kw, power_kw
    for _ in range(ROUNDS):
        sized = with_battery(site, power_kw, capacity_kwh[0], modules)
        needed_kwh = margins.needed_kwh(sized, covered, is_entering=True)
        stored_kwh = max(needed_kwh + margins.headroom_kwh(sized), needed_kwh / (1 - gust_share))
        capacity_kwh = _capacity(site, battery, stored_kwh)
    return DieselOff(peak_kw, modules, power_kw, *capacity_kwh)


def fleet_ramp_kw_per_min(site: Site) -> float | None:
    """The ramp of the fewest and slowest gensets that may be online, or None if they have no limit."""
    gentler = site.smoothing.ramp_kw_per_min or math.inf
    ramps = sorted(min(unit.spec.ramp_kw_per_min or math.inf, gentler) for unit in site.units)
    total = sum(ramps[: max(1, site.island.min_online)])
    return total if math.isfinite(total) else None


def ramp_events(site: Site, series: Series, ramp_kw_per_min: float) -> Events:
    """Wind that would take the gensets below their minimum is curtailed, and makes no ramp."""
    least_kw = sum(sorted(unit.spec.min_kw for unit in site.units)[: max(1, site.island.min_online)])
    net_kw = np.maximum(least_kw, series.net_kw)
    step_kw, genset_kw = ramp_kw_per_min * series.step_s / 60, float(net_kw[0])
    battery_kw = np.zeros(len(net_kw))
    for row, wanted_kw in enumerate(net_kw.tolist()):
        genset_kw = min(genset_kw + step_kw, max(genset_kw - step_kw, wanted_kw))
        battery_kw[row] = wanted_kw - genset_kw
    sign = np.sign(battery_kw.round(6))
    starts = np.flatnonzero(np.diff(sign, prepend=np.nan))
    peak_kw = np.maximum.reduceat(np.abs(battery_kw), starts) * sign[starts]
    energy_kwh = np.add.reduceat(battery_kw, starts) * series.step_s / 3600
    return Events(peak_kw[peak_kw != 0], energy_kwh[peak_kw != 0])


def smoothing_size(
    site: Site, battery: Battery, events: Events, ramp_kw_per_min: float, share: float
) -> Smoothing:
    """Handles this share of the events in each direction, in power and in energy at once."""
    charge_kw, charge_kwh, taken = _covering(events, -1, share)
    discharge_kw, discharge_kwh, given = _covering(events, 1, share)
    # The next event may go either way, so it needs both the energy and the room.
    slope = battery.converter_loss[1]
    stored_kwh = discharge_kwh * slope / battery.efficiency + charge_kwh * battery.efficiency / slope
    count = len(events.peak_kw)
    handled = (taken + given) / count if count else 1.0
    return Smoothing(
        ramp_kw_per_min, count, handled, charge_kw, discharge_kw, *_capacity(site, battery, stored_kwh)
    )


def _covering(events: Events, sign: int, share: float) -> tuple[float, float, int]:
    """Power and energy rise together, rank by rank, until enough events fit both; and how many then fit."""
    peak_kw, energy_kwh = (sign * values[sign * events.peak_kw > 0] for values in events)
    if not len(peak_kw):
        return 0.0, 0.0, 0
    powers, energies = np.sort(peak_kw), np.sort(energy_kwh)
    ranks = np.maximum(powers.searchsorted(peak_kw), energies.searchsorted(energy_kwh))
    rank = np.sort(ranks)[max(0, math.ceil(share * len(ranks) - 1e-9) - 1)]
    return float(powers[rank]), float(energies[rank]), int((ranks <= rank).sum())


def _capacity(site: Site, battery: Battery, stored_kwh: float) -> tuple[float, float]:
    """At the end of the project, and new."""
    end_of_life_kwh = stored_kwh / (battery.soc_max - battery.soc_min)
    return end_of_life_kwh, end_of_life_kwh / (1 - site.economics.capacity_decay)
