"""The reserve that the plant really holds."""

import math
from functools import lru_cache

from controller.control.reserve import battery_reserve_kw, forming_reserve, reserve_needed_kw
from sim_hw.plant.inverter import Droop, Inverter
from sim_hw.plant.plant import Plant
from sim_hw.plant.shedding import SHEDDING_STAGES

# About how long a small island has, from the loss of a genset to the first stage of shedding.
IN_TIME_S = 0.5


def reserve_margin_kw(plant: Plant) -> float:
    """The reserve that is really there, less what the site's rule asks for."""
    site, rule = plant.site, plant.site.reserve
    if rule is None:
        return 0.0
    if site.is_forming and not plant.online:
        return _forming_margin_kw(plant, rule.hold_s)
    held_kw, largest_kw = -plant.unserved_kw, 0.0
    for genset in plant.online:
        rated_kw = genset.spec.max_kw
        held_kw += rated_kw - genset.power_kw
        if rated_kw > largest_kw:
            largest_kw = rated_kw
    battery_kw = plant.battery_kw
    if rule.battery_counts and plant.inverters:
        battery = plant.inverters[0].battery
        nominal_hz, delay_s = site.frequency_hz, site.simulation.frequency_delay_s
        power_kw = stored_kwh = 0.0
        for inverter in plant.inverters:
            if inverter.answers_frequency and (limit_kw := inverter.true_limits_kw()[1]) > 0:
                if inverter.droop is None or inverter.is_forming:
                    reach = _forming_reach(inverter)
                else:
                    reach = droop_reach(inverter.droop, nominal_hz, inverter.response_s, delay_s)
                if reach < 1:
                    limit_kw = min(limit_kw, max(0.0, inverter.power_kw) + reach * inverter.rated_kw)
                power_kw += limit_kw
                stored_kwh += (inverter.soc - inverter.empty_soc) * battery.energy_kwh / battery.modules
        held_kw += battery_reserve_kw(
            power_kw, battery.sustained_kw(stored_kwh, rule.hold_s / 3600), battery_kw
        )
    wind_kw, pv_kw = plant.wind.power_kw, plant.pv.power_kw
    if heat_kw := plant.dump.power_kw:
        # A flexible load is dropped with the wind or sun that feeds it.
        wind_kw, pv_kw = max(0.0, wind_kw - heat_kw), max(0.0, pv_kw - max(0.0, heat_kw - wind_kw))
    return held_kw - reserve_needed_kw(site, plant.conditions, largest_kw, wind_kw, battery_kw, pv_kw)


def _forming_margin_kw(plant: Plant, hold_s: float) -> float:
    forming, battery = plant.forming, plant.inverters[0].battery
    limits_kw = sorted(
        [min(each.true_limits_kw()[1], _forming_reach(each) * each.rated_kw) for each in forming]
    )[:-1]
    firm_kva = len(limits_kw) * (battery.power_kva or battery.power_kw) / battery.modules
    firm_kw = min(sum(limits_kw), math.sqrt(max(0.0, firm_kva**2 - plant.reactive_kvar**2)))
    stored = sum([max(0.0, each.soc - each.empty_soc) for each in plant.inverters if each.answers_frequency])
    lasting_kw = battery.sustained_kw(stored * battery.energy_kwh / battery.modules, hold_s / 3600)
    given = plant.conditions._replace(wind_kw=plant.wind.power_kw, pv_kw=plant.pv.power_kw)
    return forming_reserve(plant.site, given, 0.0, firm_kw, lasting_kw).margin_kw


def _forming_reach(inverter: Inverter) -> float:
    return min(1.0, (1 - SHEDDING_STAGES[0][0]) / (inverter.forming_share or math.inf))


@lru_cache(maxsize=64)
def droop_reach(droop: Droop, nominal_hz: float, response_s: float, delay_s: float) -> float:
    """The share of its rating that a droop adds before load is shed. Nine tenths of a step count as all."""
    fall_hz = max(0.0, (1 - SHEDDING_STAGES[0][0]) * nominal_hz - droop.deadband_hz)
    if (left_s := IN_TIME_S - delay_s) <= 0:
        return 0.0
    arrived = min(1.0, (1 - 0.1 ** (left_s / response_s)) / 0.9) if response_s else 1.0
    return min(1.0, fall_hz / (droop.share * nominal_hz)) * arrived
