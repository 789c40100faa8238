"""An island's reserve in the programme, with gensets online and with none."""

import math
from typing import NamedTuple

import numpy as np

from controller.control.reserve import firm_kw
from controller.planning import flows
from controller.planning.milp.gensets import Group
from controller.planning.milp.program import Columns, Program, Term
from controller.planning.milp.storage import Storage
from controller.planning.problem import Problem
from controller.series.series import Floats
from controller.site.plant import Reserve


class Parts(NamedTuple):
    groups: list[Group]
    storage: Storage | None
    wind: Columns
    pv: Columns
    short: Columns


def require_reserve(program: Program, problem: Problem, rule: Reserve, parts: Parts) -> None:
    site, series, (groups, storage, wind, pv, short) = problem.site, problem.series, parts
    held: list[Term] = [(1.0, short)]
    for group in groups:
        held += [(group.unit.curve.max_kw, group.online), (-1.0, group.power)]
    if storage and rule.battery_counts:
        held.append((1.0, storage.reserve(rule.hold_s)))
    fewest = np.minimum(max(1, site.island.min_online), sum(group.may_run for group in groups))
    sources: list[Term] = [(1.0, group.online) for group in groups]
    off = _all_off(program, problem, rule, groups, storage) if site.may_stop_all and storage else None
    if groups:
        program.require(sources if off is None else [*sources, (1.0, off)], lower=fewest)

    def require(terms: list[Term], needed_kw: Floats, most_kw: Floats) -> None:
        """`most_kw` is all that the rule could ask for, which is waived with every genset off."""
        program.require(terms if off is None else [*terms, (np.maximum(0.0, most_kw), off)], lower=needed_kw)

    if "reserve_kw" in series:
        require(held, series["reserve_kw"], series["reserve_kw"])
        return
    stormy = series["wind_speed_ms"] > ((site.wind and rule.storm_speed_ms) or math.inf)
    storm_kw = stormy * rule.storm_share_of_rating * (site.wind.rated_kw if site.wind else 0.0)
    wind_share, wind_kw, pv_kw = ~stormy * rule.wind_share, program.upper[wind], program.upper[pv]
    shares: list[Term] = [(-wind_share, wind), (-rule.pv_share, pv)]
    if storage:
        shares.append((-rule.discharge_share, storage.discharge))
    fixed_kw = rule.load_share * series.demand_kw + storm_kw
    battery_kw = rule.discharge_share * site.battery.power_kw if site.battery else 0.0
    require(held + shares, fixed_kw, fixed_kw + wind_share * wind_kw + rule.pv_share * pv_kw + battery_kw)
    if (tempting := (rule.pv_share > wind_share) & (wind_kw > 0) & (pv_kw > 0)).any():
        # The controller curtails wind first, though here PV would free more reserve.
        windy = program.variables(1.0)
        program.integer[windy[tempting]] = True
        program.require([(1.0, wind), (-wind_kw, windy)], upper=0.0)
        program.require([(1.0, pv), (-pv_kw * tempting, windy)], lower=0.0)
    if not rule.largest_genset or not groups:
        return
    smallest_kw = min(group.unit.curve.max_kw for group in groups) * (fewest > 0)
    require(held, smallest_kw, smallest_kw)
    for group in groups:
        if (more_kw := group.unit.curve.max_kw - smallest_kw).any():
            running = group.online
            if len(group.members) > 1:
                running = program.variables(1.0, integer=True)
                program.require([(len(group.members), running), (-1.0, group.online)], lower=0.0)
            require([*held, (-more_kw, running)], smallest_kw, smallest_kw)


def _all_off(
    program: Program, problem: Problem, rule: Reserve, groups: list[Group], storage: Storage
) -> Columns:
    """One where no genset is online. The battery then gives just what the renewables lack."""
    site, battery, series = problem.site, problem.site.battery, problem.series
    assert battery is not None
    firm = firm_kw(site)
    off = program.variables(((series.demand_kw <= firm) & (firm > 0)) * 1.0, integer=True)
    for group in groups:
        program.require([(1.0, group.online), (len(group.members), off)], upper=len(group.members))
    lacking_kw = series.net_kw.clip(0.0, battery.power_kw)
    program.require([(1.0, storage.discharge), (battery.power_kw - lacking_kw, off)], upper=battery.power_kw)
    carried_kw = flows.carried_kw(site, flows.cases_of(site, series, axes=1), np.zeros(1))
    held_kwh = flows.drawn_kw(battery, carried_kw) * rule.hold_s / 3600
    lowest_kwh = min(storage.first_kwh, storage.floor_kwh)
    program.require(
        [(1.0, storage.energy), (lowest_kwh - storage.floor_kwh - held_kwh, off)], lower=lowest_kwh
    )
    return off
