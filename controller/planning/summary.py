"""The one account of a schedule's energy, fuel and money."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.control.reserve import TOLERANCE_KW
from controller.planning.bill import bill_of
from controller.planning.schedule import Schedule
from controller.series.series import Floats

# How much more fuel a genset burns while it moves at its ramp limit.
MOST_FLUCTUATION_PENALTY = 0.075


class GensetAccount(NamedTuple):
    cost: float
    start_cost: float  # the part of `cost` that is for starts
    starts: int
    fuel_l: dict[str, float]
    lubricant_l: float


def genset_account(schedule: Schedule) -> GensetAccount:
    problem, site = schedule.problem, schedule.problem.site
    cost = start_cost = lubricant_l = 0.0
    starts = 0
    fuel_l: dict[str, float] = defaultdict(float)
    for index, (unit, state) in enumerate(zip(site.units, problem.units, strict=True)):
        spec, online = unit.spec, schedule.online[:, index]
        power_kw = np.maximum(0.0, schedule.genset_kw[online, index])
        hours = len(power_kw) * problem.hours
        running_cost = unit.curve.a * hours + problem.hours * float(
            ((unit.curve.b + unit.curve.c * power_kw) * power_kw).sum()
        )
        switches = np.flatnonzero(np.diff(online, prepend=state.online))
        unchanged_s = np.diff(switches * problem.series.step_s, prepend=-state.unchanged_s)
        off_s = unchanged_s[online[switches]]
        starts += len(off_s)
        start_cost += sum(unit.start_cost(seconds) for seconds in off_s.tolist())
        cost += running_cost + spec.stop_cost * (len(switches) - len(off_s))
        lubricant_l += spec.lubricant_l_per_h * hours
        if spec.fuel is not None:
            fuel_cost = running_cost - spec.lubricant_l_per_h * hours * spec.lubricant_price_per_l
            fuel_l[spec.fuel] += fuel_cost / site.fuels[spec.fuel].price_per_l
        if spec.start_fuel_l and (start_fuel := spec.start_fuel or spec.fuel):
            fuel_l[start_fuel] += spec.start_fuel_l * len(off_s)
    return GensetAccount(cost + start_cost, start_cost, starts, dict(fuel_l), lubricant_l)


def fluctuation_cost(schedule: Schedule) -> float | None:
    """The fuel that moving gensets burn beyond their steady curve. None if none has a ramp limit.

    The penalty grows in proportion to the change from one step to the next, and is whole at the limit.
    """
    problem, costs = schedule.problem, []
    for index, unit in enumerate(problem.site.units):
        spec, online = unit.spec, schedule.online[:, index]
        if spec.ramp_kw_per_min is None:
            continue
        stayed = online[1:] & online[:-1]
        power_kw = schedule.genset_kw[1:, index][stayed]
        moved_kw = np.abs(power_kw - schedule.genset_kw[:-1, index][stayed])
        share = np.minimum(1.0, moved_kw / (spec.ramp_kw_per_min * problem.series.step_s / 60))
        idle_per_h = unit.curve.a - spec.lubricant_l_per_h * spec.lubricant_price_per_l
        fuel_per_h = idle_per_h + (unit.curve.b + unit.curve.c * power_kw) * power_kw
        costs.append(MOST_FLUCTUATION_PENALTY * float((share * fuel_per_h).sum()) * problem.hours)
    return sum(costs) if costs else None


def summarise(schedule: Schedule) -> dict[str, Any]:
    """The results that `--json` prints. A key that does not apply is None."""
    schedule = schedule.detail or schedule
    site, series, hours = schedule.problem.site, schedule.problem.series, schedule.problem.hours
    battery, island = site.battery, site.kind == "island"

    def mwh(power_kw: Floats) -> float:
        return float(power_kw.sum()) * hours / 1000

    available_kw = series["wind_kw"] + series["pv_kw"]
    charged_mwh = mwh(np.maximum(0.0, -schedule.battery_kw))
    discharged_mwh = mwh(np.maximum(0.0, schedule.battery_kw))
    account = genset_account(schedule)
    co2_kg = sum(litres * site.fuels[fuel].co2_kg_per_l for fuel, litres in account.fuel_l.items())
    has_load = island or "load_kw" in series
    bill, heat_per_kwh = (
        bill_of(schedule.problem, schedule.export_kw),
        site.dump and site.dump.heat_value_per_kwh,
    )
    exported_kw = schedule.export_kw if bill.import_cost is None else np.maximum(0.0, schedule.export_kw)
    heat_mwh = mwh(schedule.heat_kw)
    return {
        "hours": len(series) * hours,
        "load_mwh": mwh(schedule.load_kw) if has_load else None,
        "renewable_available_mwh": mwh(available_kw),
        "curtailed_mwh": mwh(np.maximum(0.0, available_kw - schedule.wind_kw - schedule.pv_kw)),
        "charged_mwh": charged_mwh,
        "discharged_mwh": discharged_mwh,
        "exported_mwh": None if island else mwh(exported_kw),
        "imported_mwh": None if island else mwh(np.maximum(0.0, -schedule.export_kw)),
        "dumped_mwh": mwh(schedule.dump_kw) if island else None,
        "heat_mwh": heat_mwh if heat_per_kwh else None,
        "unserved_mwh": mwh(schedule.unserved_kw) if has_load else None,
        "fuel_l": sum(account.fuel_l.values()) if account.fuel_l else None,
        "fuel_by_kind_l": account.fuel_l or None,
        "lubricant_l": account.lubricant_l or None,
        "co2_t": co2_kg / 1000 if account.fuel_l else None,
        "cost": account.cost if island else None,
        "start_cost": account.start_cost if island else None,
        "fluctuation_cost": fluctuation_cost(schedule),
        **bill._asdict(),
        "heat_value": 1000 * heat_mwh * heat_per_kwh if heat_per_kwh else None,
        "wear_cost": discharged_mwh * battery.wear_per_mwh if battery else 0.0,
        "starts": account.starts if island else None,
        "diesel_off_hours": int(_is_diesel_off(schedule).sum()) * hours if island else None,
        "cycles": charged_mwh * 1000 / battery.energy_kwh if battery else None,
        "reserve_short_hours": int((schedule.reserve_short_kw > 2 * TOLERANCE_KW).sum()) * hours
        if island
        else None,
        "final_soc": float(schedule.soc[-1]) if battery else None,
    }


def _is_diesel_off(schedule: Schedule) -> NDArray[np.bool_]:
    """A blackout does not count."""
    is_off: NDArray[np.bool_] = ~schedule.online.any(axis=1) & (schedule.unserved_kw <= TOLERANCE_KW)
    return is_off


def net_cost(summary: Mapping[str, Any]) -> float:
    """All that is paid, less all that is earned."""
    paid = sum(summary[key] or 0.0 for key in ("cost", "wear_cost", "import_cost", "demand_cost"))
    return float(paid - (summary["revenue"] or 0.0) - (summary["heat_value"] or 0.0))


def import_warnings(summary: Mapping[str, Any]) -> list[str]:
    """Imports nearly always cost more than exports earn, so a missing price flatters a battery."""
    if summary["import_cost"] is not None or (summary["imported_mwh"] or 0.0) < 1e-6:
        return []
    valued = "cost nothing" if summary["revenue"] is None else "are valued at the selling price"
    return [
        f"the site imports {summary['imported_mwh']:,.3f} MWh and has no import price, so imports {valued};"
        " set grid.import_price_per_mwh, or add a column import_price_per_mwh"
    ]
