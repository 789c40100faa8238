"""Verifies a schedule against the site file.

Every rule is worked out again here from the site's plain figures, so that a planner's mistake cannot
agree with itself. A shortfall that the schedule declares is legal.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from controller.planning.schedule import Schedule
from controller.series.series import Floats
from controller.site.battery import Battery

ROUNDING_KW = 1.0
ROUNDING_S = 1e-3
ROUNDING_SOC = 1e-6

Breach = tuple[int, str]  # a row, and what is wrong in it


def violations(schedule: Schedule) -> list[str]:
    """What the schedule breaks, a line each, earliest first."""
    if malformed := _malformed(schedule):
        return [malformed]
    soc_before = np.concatenate(([schedule.problem.soc], schedule.soc[:-1]))
    breaches = [*_flows(schedule), *_battery(schedule, soc_before)]
    if schedule.problem.site.units:
        reach_kw = schedule.online * np.array([unit.spec.max_kw for unit in schedule.problem.site.units])
        breaches += [*_outputs(schedule, reach_kw), *_commitment(schedule)]
        flat_out = (reach_kw - schedule.genset_kw).sum(axis=1) < ROUNDING_KW
        breaches += _reserve(schedule, soc_before, flat_out)
    return [f"period {row + 1}: {text}" for row, text in sorted(breaches, key=lambda breach: breach[0])]


def _malformed(schedule: Schedule) -> str | None:
    rows, units = len(schedule.problem.series), len(schedule.problem.site.units)
    for name, values in vars(schedule).items():
        if isinstance(values, np.ndarray):
            shape = (rows, units) if name in ("online", "genset_kw") else (rows,)
            if values.shape != shape:
                return f"{name} has the shape {values.shape}, not {shape}"
            if not math.isfinite(values.sum()):
                return f"period {np.argwhere(~np.isfinite(values))[0][0] + 1}: {name} is not a number"
    return None


def _beyond(over_kw: Floats, text: str) -> list[Breach]:
    if over_kw.max() <= ROUNDING_KW:
        return []
    return [(int(row), f"{text} by {over_kw[row]:,.1f} kW") for row in np.flatnonzero(over_kw > ROUNDING_KW)]


def _flows(plan: Schedule) -> Iterator[Breach]:
    series, grid = plan.problem.series, plan.problem.site.grid
    load_kw = series["load_kw"] if plan.called_kw is None else series["load_kw"] + plan.called_kw
    supply_kw = plan.genset_kw.sum(axis=1) + plan.battery_kw + plan.wind_kw + plan.pv_kw + series["other_kw"]
    error_kw = supply_kw + plan.unserved_kw - load_kw - plan.export_kw - plan.dump_kw
    yield from _beyond(np.abs(error_kw), "power is out of balance")
    for name, used_kw, column in (("wind", plan.wind_kw, "wind_kw"), ("PV", plan.pv_kw, "pv_kw")):
        available_kw = series[column]
        over_kw = np.maximum(used_kw - np.maximum(available_kw, 0), np.minimum(available_kw, 0) - used_kw)
        yield from _beyond(over_kw, f"{name} is outside what is available")
    yield from _beyond(plan.export_kw - (grid.export_limit_kw if grid else 0), "export is above its limit")
    yield from _beyond(-plan.export_kw - (grid.import_limit_kw if grid else 0), "import is above its limit")
    least_kw = np.minimum(np.minimum(plan.dump_kw, plan.unserved_kw), plan.reserve_short_kw)
    yield from _beyond(-least_kw, "a declared excess or shortfall is below zero")


def _battery(plan: Schedule, soc_before: Floats) -> Iterator[Breach]:
    battery, power_kw, soc = plan.problem.site.battery, plan.battery_kw, plan.soc
    yield from _beyond(np.abs(power_kw) - (battery.power_kw if battery else 0), "the battery is overloaded")
    if battery is None:
        return
    one_way, converter = math.sqrt(battery.round_trip), battery.converter
    idle_kw, slope = (converter.idle_share * battery.power_kw, converter.slope) if converter else (0.0, 1.0)
    dc_in_kw = np.maximum(0.0, -power_kw - idle_kw) / slope
    dc_out_kw = np.where(power_kw > 0, idle_kw + slope * power_kw, 0.0)
    stored_kw = (soc - soc_before) * (battery.energy_kwh * 3600 / plan.problem.series.step_s)
    error_kw = stored_kw - dc_in_kw * one_way + dc_out_kw / one_way
    yield from _beyond(np.abs(error_kw), "stored energy departs from the battery's power")
    # A battery may start outside its range, but never move further out.
    outside = soc < np.minimum(soc_before, battery.soc_min) - ROUNDING_SOC
    outside |= soc > np.maximum(soc_before, battery.soc_max) + ROUNDING_SOC
    for row in outside.nonzero()[0]:
        yield (
            int(row),
            f"state of charge {soc[row]:.4f} is outside {battery.soc_min:g} to {battery.soc_max:g}",
        )
    if taper := battery.charge_controller:
        exponent = taper.steepness * np.minimum(0.0, soc - battery.soc_max) / (1 + taper.offset)
        allowed_kw = battery.power_kw * (1 - np.exp(exponent))
        yield from _beyond(dc_in_kw - allowed_kw, "charging is above what the charge controller allows")


def _outputs(plan: Schedule, reach_kw: Floats) -> Iterator[Breach]:
    """Ranges, ramps, and the limits on a unit's first and last period. Lowers `reach_kw` to the ramps."""
    units, online, power_kw = plan.problem.site.units, plan.online, plan.genset_kw
    low_kw, high_kw = np.array([(unit.spec.min_kw, unit.spec.max_kw) for unit in units]).T
    over_kw = np.maximum(online * low_kw - power_kw, power_kw - online * high_kw)
    for row, index in zip(*(over_kw > ROUNDING_KW).nonzero(), strict=True):
        where = "outside its range" if online[row, index] else "while off"
        yield int(row), f"{units[index].name} gives {power_kw[row, index]:,.1f} kW {where}"
    for index, (unit, state) in enumerate(zip(units, plan.problem.units, strict=True)):
        spec, on, kw = unit.spec, online[:, index], power_kw[:, index]
        if not state.available or not (spec.ramp_kw_per_min or spec.start_up_kw or spec.shut_down_kw):
            continue
        was_on = np.concatenate(([state.online], on[:-1]))
        first_kw = math.nan if state.power_kw is None else min(spec.max_kw, max(spec.min_kw, state.power_kw))
        before_kw = np.concatenate(([first_kw], kw[:-1]))
        ramp_kw = (spec.ramp_kw_per_min or math.inf) * plan.problem.series.step_s / 60
        ceiling_kw = np.where(was_on, before_kw + ramp_kw, spec.start_up_kw or math.inf)
        reach_kw[:, index] = np.fmin(reach_kw[:, index], ceiling_kw)
        for applies, beyond_kw, text in (
            (on & was_on, np.abs(kw - before_kw) - ramp_kw, "ramps faster than its limit"),
            (on & ~was_on, kw - ceiling_kw, "starts above its start-up limit"),
            (
                was_on & ~on,
                before_kw - (spec.shut_down_kw or math.inf),
                "stops from above its shut-down limit",
            ),
        ):
            yield from _beyond(np.fmax(0.0, beyond_kw) * applies, f"{unit.name} {text}")


def _commitment(plan: Schedule) -> Iterator[Breach]:
    """Minimum times, availability, must-run units and the fewest online."""
    site, states, step_s = plan.problem.site, plan.problem.units, plan.problem.series.step_s
    online = plan.online
    before = np.concatenate(([[state.online for state in states]], online[:-1]))
    since_s = [-state.unchanged_s for state in states]
    could_run = np.ones(online.shape, dtype=np.bool_)

    def rest(index: int, row: int) -> None:
        ready_s = since_s[index] + site.units[index].spec.min_down_s
        could_run[row : max(row, math.ceil(ready_s / step_s - 1e-12)), index] = False

    for index, state in enumerate(states):
        if not state.available:
            could_run[:, index] = False
            yield from _rows(online[:, index], f"{site.units[index].name} runs but is not available")
        elif not state.online:
            rest(index, 0)
    rows, indices = (online != before).nonzero()
    for row, index in zip(rows.tolist(), indices.tolist(), strict=True):
        unit, starts = site.units[index], online[row, index]
        lasted_s, since_s[index] = row * step_s - since_s[index], row * step_s
        least_s = unit.spec.min_down_s if starts else unit.spec.min_up_s
        if lasted_s < least_s - ROUNDING_S and states[index].available:
            verb, kind = ("starts", "down") if starts else ("stops", "up")
            yield (
                row,
                f"{unit.name} {verb} after {lasted_s:,.0f} s of its minimum {kind} time, {least_s:,.0f} s",
            )
        if not starts:
            rest(index, row + 1)
    for index, unit in enumerate(site.units):
        if unit.spec.must_run:
            yield from _rows(could_run[:, index] & ~online[:, index], f"{unit.name} must run but is off")
    too_few = online.sum(axis=1) < np.minimum(site.island.min_online, could_run.sum(axis=1))
    yield from _rows(too_few, f"fewer than {site.island.min_online} gensets are online")


def _rows(wrong: NDArray[np.bool_], text: str) -> list[Breach]:
    return [(row, text) for row in wrong.nonzero()[0].tolist()]


def _reserve(plan: Schedule, soc_before: Floats, flat_out: NDArray[np.bool_]) -> list[Breach]:
    site, series, rule = plan.problem.site, plan.problem.series, plan.problem.site.reserve
    if rule is None:
        return []
    ratings_kw = plan.online * np.array([unit.spec.max_kw for unit in site.units])
    spare_kw = ratings_kw.sum(axis=1) - plan.genset_kw.sum(axis=1)
    called_kw = 0.0 if plan.called_kw is None else np.maximum(0.0, plan.called_kw)
    # Reserve that is being drawn on has to be there when the period begins, not when it ends.
    drawn_on = flat_out | (called_kw > 0)
    held_kw = spare_kw + called_kw
    if (battery := site.battery) and rule.battery_counts:
        soc = np.where(drawn_on, np.maximum(soc_before, plan.soc), plan.soc)
        lasting_kw = _lasting_kw(battery, soc, rule.hold_s)
        held_kw += np.maximum(
            0.0, np.minimum(battery.power_kw - np.maximum(0.0, plan.battery_kw), lasting_kw)
        )
    if "reserve_kw" in series:
        needed_kw = series["reserve_kw"]
    else:
        # What only charges the battery or makes heat needs no reserve: if it drops, they stop.
        idle_kw = np.maximum(0.0, -plan.battery_kw) + plan.dump_kw
        wind_kw = rule.wind_share * np.maximum(0.0, plan.wind_kw - idle_kw)
        if site.wind and rule.storm_speed_ms:
            stormy = series["wind_speed_ms"] > rule.storm_speed_ms
            wind_kw = np.where(stormy, rule.storm_share_of_rating * site.wind.rated_kw, wind_kw)
        needed_kw = rule.load_share * (series["load_kw"] - series["other_kw"]) + wind_kw
        if rule.pv_share:
            needed_kw += rule.pv_share * np.maximum(0.0, plan.pv_kw - np.maximum(0.0, idle_kw - plan.wind_kw))
        needed_kw += rule.discharge_share * np.maximum(0.0, plan.battery_kw) * ~drawn_on
        if rule.largest_genset:
            needed_kw = np.maximum(needed_kw, ratings_kw.max(axis=1))
    short_kw = needed_kw - held_kw
    if site.island.min_online == 0:
        short_kw = np.where(plan.online.any(axis=1), short_kw, _short_with_no_genset_kw(plan))
    return _beyond(short_kw - plan.reserve_short_kw, "reserve is shorter than declared")


def _short_with_no_genset_kw(plan: Schedule) -> Floats:
    """The modules less one carry the load, and the energy carries the discharge and the rule's shares."""
    site, series, battery, rule = (
        plan.problem.site,
        plan.problem.series,
        plan.problem.site.battery,
        plan.problem.site.reserve,
    )
    assert rule is not None
    load_kw = np.maximum(0.0, series["load_kw"] - series["other_kw"])
    if battery is None:
        return load_kw
    discharge_kw = np.maximum(0.0, plan.battery_kw)
    served_kw = np.maximum(0.0, load_kw - discharge_kw - plan.unserved_kw)
    pv_kw = np.minimum(plan.pv_kw, served_kw)
    wind_kw = rule.wind_share * (served_kw - pv_kw)
    if site.wind and rule.storm_speed_ms:
        stormy = series["wind_speed_ms"] > rule.storm_speed_ms
        wind_kw = np.where(stormy, rule.storm_share_of_rating * site.wind.rated_kw, wind_kw)
    shares_kw = rule.load_share * load_kw + np.minimum(served_kw, wind_kw + rule.pv_share * pv_kw)
    carried_kw = discharge_kw + series.columns.get("reserve_kw", shares_kw)
    firm_kw = battery.power_kw * (battery.modules - 1) / battery.modules
    return np.maximum(load_kw - firm_kw, carried_kw - _lasting_kw(battery, plan.soc, rule.hold_s))


def _lasting_kw(battery: Battery, soc: Floats, hold_s: float) -> Floats:
    dc_kw = (soc - battery.soc_min) * (battery.energy_kwh * battery.round_trip**0.5 * 3600 / hold_s)
    if battery.converter:
        dc_kw = (dc_kw - battery.converter.idle_share * battery.power_kw) / battery.converter.slope
    lasting_kw: Floats = np.maximum(0.0, dc_kw)
    return lasting_kw
