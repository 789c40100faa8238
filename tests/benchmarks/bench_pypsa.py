"""A Terceira week by `dp`, beside the same problem built and solved by PyPSA with HiGHS."""

import logging
import time
import warnings
from importlib.util import find_spec

import numpy as np

from controller.planning.dp.planner import plan_dp
from controller.planning.problem import from_the_start
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from controller.series.series import Series
from controller.site.reader import load_site
from tests.benchmarks.table import Row, print_rows

GAP = 0.005
TIME_LIMIT_S = 600
# HiGHS takes no quadratic cost beside integers, so each curve is held up by tangents.
TANGENTS = 6


def terceira_week():
    """The published winter day seven times, with its load and wind scaled differently each day."""
    site, day = load_inputs(load_site("terceira"), None, None, print)
    load_shares, wind_shares = [1, 1.03, 0.98, 1.05, 1, 0.93, 0.9], [1, 0.8, 0.45, 0.2, 0.6, 0.9, 0.7]
    columns = {
        "load_kw": np.outer(load_shares, day["load_kw"]).ravel(),
        "wind_kw": np.outer(wind_shares, day["wind_kw"]).ravel(),
        "reserve_kw": np.maximum(5900, np.outer(wind_shares, day["reserve_kw"]).ravel()),
    }
    return from_the_start(site, Series(day.start_s, day.step_s, columns))


def network_of(problem):
    """In MW and hours."""
    import pypsa

    site, series, battery, network = problem.site, problem.series, problem.site.battery, pypsa.Network()
    network.set_snapshots(range(len(series)))
    network.add("Bus", "island")
    network.add("Load", "load", bus="island", p_set=series["load_kw"] / 1e3)
    rated_kw = site.wind.rated_kw
    network.add(
        "Generator", "wind", bus="island", p_nom=rated_kw / 1e3, p_max_pu=series["wind_kw"] / rated_kw
    )
    for unit, state in zip(site.units, problem.units, strict=True):
        spec = unit.spec
        network.add(
            "Generator",
            unit.name,
            bus="island",
            committable=True,
            p_nom=spec.max_kw / 1e3,
            p_min_pu=spec.min_kw / spec.max_kw,
            stand_by_cost=spec.cost_per_h_at_mw.a,
            marginal_cost=spec.cost_per_h_at_mw.b,
            start_up_cost=spec.start_cost,
            shut_down_cost=spec.stop_cost,
            min_up_time=round(spec.min_up_s / 3600),
            min_down_time=round(spec.min_down_s / 3600),
            up_time_before=24 * state.online,
            down_time_before=24 * (not state.online),
        )
    network.add(
        "StorageUnit",
        "battery",
        bus="island",
        p_nom=battery.power_kw / 1e3,
        max_hours=battery.energy_kwh / battery.power_kw,
        efficiency_store=battery.efficiency,
        efficiency_dispatch=battery.efficiency,
        state_of_charge_initial=problem.soc * battery.energy_kwh / 1e3,
    )
    return network


def add_the_sites_rules(network, problem):
    """What PyPSA has no attribute for: the curves' bend, the reserve, the fewest online, the final energy."""
    import pandas as pd

    site, battery, model, hours = problem.site, problem.site.battery, network.model, network.snapshots
    names = pd.Index([unit.name for unit in site.units], name="name")
    power, online = (model[f"Generator-{what}"].sel(name=names) for what in ("p", "status"))
    low, high, bend = (
        pd.Series(values, names).to_xarray()
        for values in zip(
            *[(u.spec.min_kw / 1e3, u.spec.max_kw / 1e3, u.spec.cost_per_h_at_mw.c) for u in site.units],
            strict=True,
        )
    )
    bend_cost = model.add_variables(0, coords=[hours, names], name="bend")
    for share in np.linspace(0, 1, TANGENTS):
        at = low + share * (high - low)
        model.add_constraints(bend_cost - power * (2 * bend * at) + online * (bend * at**2) >= 0)
    model.objective = model.objective.expression + bend_cost.sum()
    stored, discharge = (
        model[f"StorageUnit-{what}"].sum("name") for what in ("state_of_charge", "p_dispatch")
    )
    share = model.add_variables(0, coords=[hours], name="battery-reserve")
    model.add_constraints(share + discharge <= battery.power_kw / 1e3)
    model.add_constraints(share - stored * (battery.efficiency * 3600 / site.reserve.hold_s) <= 0)
    needed = pd.Series(problem.series["reserve_kw"] / 1e3, hours).to_xarray()
    model.add_constraints((online * high - power).sum("name") + share >= needed)
    model.add_constraints(online.sum("name") >= site.island.min_online)
    model.add_constraints(stored.isel(snapshot=-1) >= problem.soc * battery.energy_kwh / 1e3)


def by_pypsa(problem):
    """The schedule's cost on the true curves, and how the solver ended."""
    network = network_of(problem)
    _, ending = network.optimize(
        extra_functionality=lambda network, _: add_the_sites_rules(network, problem),
        solver_name="highs",
        solver_options={"mip_rel_gap": GAP, "time_limit": TIME_LIMIT_S, "threads": 1, "output_flag": False},
        progress=False,
    )
    cost = 0.0
    for unit, state in zip(problem.site.units, problem.units, strict=True):
        online = network.generators_t.status[unit.name].to_numpy().round()
        switches = np.diff(online, prepend=state.online)
        cost += online @ unit.curve.cost_per_h(1e3 * network.generators_t.p[unit.name].to_numpy())
        cost += unit.spec.start_cost * (switches > 0).sum() + unit.spec.stop_cost * (switches < 0).sum()
    return cost, ending


def timed(function, problem):
    started = time.process_time()
    return function(problem), time.process_time() - started


def rows():
    what, target, problem = "a Terceira week, `dp`", "100 times faster than PyPSA", terceira_week()
    schedule, ours_s = timed(plan_dp, problem)
    ours = summarise(schedule)["cost"]
    if find_spec("pypsa") is None:
        yield Row(what, f"{ours_s:.3f} s; PyPSA is missing: install the extra `bench`", target)
        return
    import pypsa  # noqa: F401  (loading it is not part of its time)

    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        (theirs, ending), theirs_s = timed(by_pypsa, problem)
    logging.disable(logging.NOTSET)
    measured = f"{ours_s:.3f} s; PyPSA {theirs_s:.1f} s ({ending}): {theirs_s / ours_s:,.0f} times"
    yield Row(what, measured, target, theirs_s >= 100 * ours_s)
    measured = f"{ours:,.0f} €; PyPSA {theirs:,.0f} € ({ours / theirs - 1:+.2%})"
    yield Row(f"{what}, cost", measured, "within 0.2 %", abs(ours / theirs - 1) <= 0.002)


if __name__ == "__main__":
    print_rows(rows())
