"""The least cost of a small island with no battery, by trying everything. It uses no code of the planners."""

import math
from functools import cache
from itertools import product


def cheapest_dispatch(curves, total_kw):
    """At an optimum each unit is at a limit, or shares one incremental cost with the other free ones."""
    best = math.inf
    for places in product(("min", "max", "free"), repeat=len(curves)):
        fixed = [(c, getattr(c, f"{p}_kw")) for c, p in zip(curves, places, strict=True) if p != "free"]
        free = [c for c, p in zip(curves, places, strict=True) if p == "free"]
        left_kw = total_kw - sum(kw for _, kw in fixed)
        straight, bent = [c for c in free if c.c == 0], [c for c in free if c.c != 0]
        if len(straight) > 1 or (not free and abs(left_kw) > 1e-6):
            continue
        if straight:
            price = straight[0].b
        elif bent:
            price = (left_kw + sum(c.b / (2 * c.c) for c in bent)) / sum(1 / (2 * c.c) for c in bent)
        shares = [(c, (price - c.b) / (2 * c.c)) for c in bent]
        shares += [(c, left_kw - sum(kw for _, kw in shares)) for c in straight]
        if all(c.min_kw - 1e-6 <= kw <= c.max_kw + 1e-6 for c, kw in shares):
            best = min(best, sum(c.a + c.b * kw + c.c * kw**2 for c, kw in fixed + shares))
    return best


def _switching_cost(spec, was_on, on, age_s):
    if (was_on and not on and age_s < spec.min_up_s) or (on and not was_on and age_s < spec.min_down_s):
        return math.inf
    if spec.must_run and not on and (was_on or age_s >= spec.min_down_s):
        return math.inf
    if on == was_on:
        return 0.0
    if was_on:
        return spec.stop_cost
    cold = spec.cold_start_cost is not None and age_s > spec.min_down_s + spec.cold_after_s
    return spec.cold_start_cost if cold else spec.start_cost


def _meets_reserve(problem, row, specs, genset_kw):
    rule, load_kw = problem.site.reserve, problem.series["load_kw"][row]
    wind_kw = load_kw - genset_kw
    needed_kw = rule.load_share * load_kw + rule.wind_share * wind_kw
    if rule.largest_genset:
        needed_kw = max(needed_kw, *(spec.max_kw for spec in specs))
    spare_kw = sum(spec.max_kw for spec in specs) - genset_kw
    return -1e-6 <= wind_kw <= problem.series["wind_kw"][row] + 1e-6 and spare_kw >= needed_kw - 1e-6


def least_cost(problem, grid_kw=None):
    """Infinite if no schedule meets every limit. With `grid_kw`, outputs are its multiples and ramps bind."""
    units, series = problem.site.units, problem.series

    @cache
    def dispatches(row, flags):
        """Each way to carry the period: the outputs, if they matter later, and the cost of an hour."""
        online = [unit for unit, on in zip(units, flags, strict=True) if on]
        specs = [unit.spec for unit in online]
        if len(online) < problem.site.island.min_online:
            return []
        if grid_kw is None:
            net_kw = series["load_kw"][row] - series["wind_kw"][row]
            total_kw = max(net_kw, sum(spec.min_kw for spec in specs))
            cost = cheapest_dispatch([unit.curve for unit in online], total_kw)
            return [((None,) * len(units), cost)] if _meets_reserve(problem, row, specs, total_kw) else []
        ranges = [
            range(int(unit.spec.min_kw), int(unit.spec.max_kw) + 1, grid_kw) if on else [0]
            for unit, on in zip(units, flags, strict=True)
        ]
        return [
            (kws, sum(u.curve.cost_per_h(kw) for u, kw, on in zip(units, kws, flags, strict=True) if on))
            for kws in product(*ranges)
            if _meets_reserve(problem, row, specs, sum(kws))
        ]

    def within_ramps(spec, was_on, last_kw, on, kw):
        if on and not was_on:
            return kw is None or kw <= (spec.start_up_kw or math.inf)
        if last_kw is None or not was_on:
            return True
        if not on:
            return last_kw <= (spec.shut_down_kw or math.inf)
        return abs(kw - last_kw) <= (spec.ramp_kw_per_min or math.inf) * series.step_s / 60

    @cache
    def onwards(row, states):
        if row == len(series):
            return 0.0
        best = math.inf
        for flags in product((False, True), repeat=len(units)):
            moves = [(unit.spec, *state, on) for unit, state, on in zip(units, states, flags, strict=True)]
            switching = sum(_switching_cost(spec, was_on, on, age_s) for spec, was_on, age_s, _, on in moves)
            for outputs, cost in dispatches(row, flags) if switching < math.inf else ():
                pairs = list(zip(moves, outputs, strict=True))
                if all(within_ramps(s, was_on, last_kw, on, kw) for (s, was_on, _, last_kw, on), kw in pairs):
                    after = [
                        (on, (age_s if on == was_on else 0) + series.step_s, kw)
                        for (_, was_on, age_s, _, on), kw in pairs
                    ]
                    best = min(best, switching + cost * problem.hours + onwards(row + 1, tuple(after)))
        return best

    return onwards(0, tuple(state[:3] for state in problem.units))
