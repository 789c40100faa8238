"""The insufficient ramping resource expectation (IRRE): the ramps of net load that may not be followed."""

import math
from functools import partial
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.planning.checker import violations
from controller.planning.planners import planner_named
from controller.planning.problem import from_the_start
from controller.planning.schedule import Schedule
from controller.planning.summary import summarise
from controller.series.series import Floats, Series
from controller.site.model import Site
from controller.site.reader import changed
from sim_hw.studies.backtest import backtest
from sim_hw.studies.catalogue import with_battery
from sim_hw.studies.scaling import scaled, yearly
from sim_hw.studies.sweep import Sweep

HORIZONS_MIN = (1, 5, 10, 15, 20, 30, 60, 120, 240, 480, 720, 1440)
LOW_SOC, HIGH_SOC = 0.2, 0.8


def irre(flexibility_kw: Floats, ramps_kw: Floats) -> float:
    """The sum, over the ramps, of the share of flexibility observations below each."""
    return float(np.sort(flexibility_kw).searchsorted(ramps_kw - 1e-6).sum() / len(flexibility_kw))


def available_kw(schedule: Schedule, horizon_s: float) -> tuple[Floats, Floats]:
    """How far the plant could move up, and down, within the horizon from each period."""
    site = schedule.problem.site
    up_kw, down_kw = np.zeros(len(schedule.soc)), np.zeros(len(schedule.soc))
    for index, unit in enumerate(site.units):
        spec, online = unit.spec, schedule.online[:, index]
        power_kw, kw_per_s = schedule.genset_kw[:, index], (spec.ramp_kw_per_min or math.inf) / 60
        cold_kw = min(spec.max_kw, kw_per_s * (horizon_s - spec.start_s)) if horizon_s > spec.start_s else 0.0
        reach_kw = kw_per_s * horizon_s
        up_kw += np.where(
            online, np.clip(spec.max_kw - power_kw, 0, reach_kw), cold_kw if cold_kw >= spec.min_kw else 0.0
        )
        # A unit that cannot come all the way down stops at its minimum.
        down_kw += online * np.where(
            reach_kw >= power_kw, power_kw, np.clip(power_kw - spec.min_kw, 0, reach_kw)
        )
    if site.battery is not None:
        rating_kw, soc = site.battery.power_kw, schedule.soc
        up_kw += (soc >= LOW_SOC - 1e-9) * (rating_kw - schedule.battery_kw)
        taper = np.clip((1 - soc) / (1 - HIGH_SOC), 0, 1)
        down_kw += np.maximum(0.0, schedule.battery_kw + rating_kw * taper)
    return up_kw, down_kw


def irre_by_horizon(schedule: Schedule, horizons_s: list[float]) -> list[dict[str, float]]:
    series, rows = schedule.problem.series, []
    net_kw = series.net_kw
    for horizon_s in horizons_s:
        lag = round(horizon_s / series.step_s)
        ramps_kw = net_kw[lag:] - net_kw[:-lag]
        up_kw, down_kw = available_kw(schedule, horizon_s)
        rises_kw, falls_kw = ramps_kw[ramps_kw > 0], -ramps_kw[ramps_kw < 0]
        rows.append(
            {
                "horizon_s": horizon_s,
                "up": irre(up_kw, rises_kw),
                "down": irre(down_kw, falls_kw),
                "ramps_up": len(rises_kw),
                "ramps_down": len(falls_kw),
            }
        )
    return rows


def horizons_for(series: Series, minutes: list[float] | None) -> list[float]:
    """In seconds. By default, the usual ones that the series can show."""

    def fits(horizon_s: float) -> bool:
        steps = horizon_s / series.step_s
        return math.isclose(steps, round(steps)) and 1 <= round(steps) < len(series)

    usual_s = sorted({series.step_s, *(60.0 * each for each in HORIZONS_MIN if fits(60 * each))})
    horizons_s = [60 * each for each in minutes] if minutes else usual_s
    if wrong := [horizon_s for horizon_s in horizons_s if not fits(horizon_s)]:
        raise InputError(
            f"--horizons: {wrong[0] / 60:g} min does not suit the series;"
            f" use whole steps of {series.step_s / 60:g} min, fewer than its {len(series):,} rows"
        )
    return horizons_s


def renewable_share(series: Series) -> float:
    """Wind and PV available, over the energy of the load."""
    load_kw = float(series["load_kw"].sum())
    return float((series["wind_kw"] + series["pv_kw"]).sum()) / load_kw if load_kw > 0 else 0.0


def flexibility(
    site: Site,
    series: Series,
    sizes_kwh: list[float],
    shares: list[float],
    horizons_s: list[float],
    planner: str | None,
    sweep: Sweep,
    step_s: float | None = None,
) -> list[dict[str, Any]]:
    """A case for each renewable share and battery size. A battery's power keeps in step with its energy."""
    present = renewable_share(series)
    if not present and any(shares):
        raise InputError("--shares: the series has no wind or PV to scale; leave the option out")
    sites = [
        with_battery(site, site.battery.power_kw * kwh / site.battery.energy_kwh, kwh, site.battery.modules)
        if kwh and site.battery
        else changed(site, {"battery": None})
        for kwh in sizes_kwh
    ]
    cases = [(share, one) for share in shares for one in sites]
    jobs = [
        partial(_case, one, series, share / (present or 1), horizons_s, planner, step_s)
        for share, one in cases
    ]
    return [
        {
            "renewable_share": share,
            "power_kw": one.battery.power_kw if one.battery else 0.0,
            "energy_kwh": one.battery.energy_kwh if one.battery else 0.0,
            **result,
        }
        for (share, one), result in zip(cases, sweep.run(jobs), strict=True)
    ]


def _case(
    site: Site,
    series: Series,
    factor: float,
    horizons_s: list[float],
    planner: str | None,
    step_s: float | None,
) -> dict[str, Any]:
    site, series = scaled(site, series, factor, ("wind", "pv"))
    if planner is None:
        schedule = backtest(site, series, step_s)
    else:
        schedule = planner_named(planner, site.kind)(from_the_start(site, series))
        if broken := violations(schedule):
            raise InputError(
                f"--planner {planner}: a plan failed its check: {broken[0]}; try another planner"
            )
    return {"per_year": yearly(summarise(schedule), series), "irre": irre_by_horizon(schedule, horizons_s)}
