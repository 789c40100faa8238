"""How `multifunction` divides the battery's energy among its three jobs."""

from typing import NamedTuple

from controller.control.situation import Situation


class Shares(NamedTuple):
    """Levels of stored energy above the lowest state of charge, for the modules that are trusted."""

    backup_kwh: float = 0.0  # stands in for the largest genset for the hold time
    floor_kwh: float = 0.0  # energy shifting works between here
    ceiling_kwh: float = 0.0  # and here; smoothing has a share beyond each end


def shares_of(now: Situation) -> Shares:
    site, modules = now.site, now.snapshot.modules
    battery, rule = site.battery, site.reserve
    if battery is None or rule is None:
        return Shares()
    working = (len(modules) - modules.count(None)) / battery.modules
    usable_kwh = working * (battery.soc_max - battery.soc_min) * battery.energy_kwh
    largest_kw, ramps_bind = 0.0, site.smoothing.ramp_kw_per_min is not None
    for spec in site.gensets.values():
        largest_kw = max(largest_kw, spec.max_kw)
        ramps_bind |= spec.ramp_kw_per_min is not None
    backup_kw = min(working * battery.power_kw, largest_kw) if rule.battery_counts else 0.0
    backup_kwh = min(usable_kwh, battery.drawn_kw(backup_kw) * rule.hold_s / 3600)
    smoothing_kwh = site.smoothing.energy_share * usable_kwh if ramps_bind else 0.0
    floor_kwh = min(usable_kwh, backup_kwh + smoothing_kwh)
    return Shares(backup_kwh, floor_kwh, max(floor_kwh, usable_kwh - smoothing_kwh))
