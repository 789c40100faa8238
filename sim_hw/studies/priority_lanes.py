"""`cheapest_path` for many batteries and draws at once. Each pair is a lane; tests hold the two forms equal.

The paths of all lanes stand in flat arrays. Only their totals are kept, not their schedules.
"""

from typing import NamedTuple

import numpy as np

from controller.control.reserve import TOLERANCE_KW, Conditions, reserve_state
from controller.planning.priority.planner import PATHS_PER_STATE, cheapest_path
from controller.planning.problem import conditions_of, from_the_start
from controller.series.series import Floats, Series
from controller.site.battery import Battery
from controller.site.model import Site
from sim_hw.studies.move_graph import Indices, MoveGraph, move_graph
from sim_hw.studies.totals import Totals, totals_of

# Puts a watt of missing reserve before any difference in cost.
COST_PER_LACKING_KW = 1e9
# Stands in for no battery: it can neither charge nor discharge.
NO_BATTERY = Battery.model_construct(
    power_kw=0.0, energy_kwh=1.0, round_trip=1.0, soc_min=0.0, soc_max=0.0, soc_start=0.0
)


class Paths(NamedTuple):
    lane: Indices
    node: Indices
    soc: Floats
    cost: Floats
    lack_kw: Floats
    sums: Floats  # [path, 6]: kW curtailed, charged, discharged, unserved; periods short of reserve; heat


def priority_totals(sites: list[Site], series: Series, uses: Floats, relieve: bool) -> Floats:
    """Totals by site and draw. The sites differ only in their battery's size; `uses` is [draw, period]."""
    plain = all(
        site.battery is None or not (site.battery.converter or site.battery.charge_controller)
        for site in sites
    )
    graph = move_graph(from_the_start(sites[0], series)) if plain else None
    if graph is not None:
        return _Lanes(sites, series, uses, relieve, graph).totals()
    draws = [series.with_columns(reserve_use=use) for use in uses]
    return np.array(
        [[totals_of(cheapest_path(from_the_start(site, draw), relieve)) for draw in draws] for site in sites]
    )


class _Lanes:
    def __init__(
        self, sites: list[Site], series: Series, uses: Floats, relieve: bool, graph: MoveGraph
    ) -> None:
        self._site, self._series, self._uses = sites[0], series, uses
        self._relieve, self._graph, self._hours = relieve, graph, series.step_s / 3600
        batteries = [site.battery or NO_BATTERY for site in sites]
        self._battery = max(batteries, key=lambda battery: battery.power_kw)
        ratings = [(battery.power_kw, battery.energy_kwh, battery.module_kw or 1.0) for battery in batteries]
        self._power_kw, self._energy_kwh, self._module_kw = np.repeat(ratings, len(uses), axis=0).T.copy()
        self._draw = np.tile(np.arange(len(uses)), len(sites))
        dump = self._site.dump
        self._heat_per_kwh = (dump.heat_value_per_kwh if dump else None) or 0.0
        self._heat_kw = dump.rated_kw if dump and self._heat_per_kwh else 0.0
        assert self._site.reserve is not None
        self._hold_h, self._counts = self._site.reserve.hold_s / 3600, self._site.reserve.battery_counts

    def totals(self) -> Floats:
        lanes, battery = len(self._draw), self._battery
        zeros = np.zeros(lanes)
        start = np.zeros(lanes, dtype=np.intp)
        paths = Paths(np.arange(lanes), start, zeros + battery.soc_start, zeros, zeros, np.zeros((lanes, 6)))
        for conditions, use in zip(conditions_of(self._series), self._uses.T, strict=True):
            paths = self._advance(paths, conditions, use.take(self._draw))
        best = _cheapest(paths.lane, self._score(paths.lane, paths.cost, paths.lack_kw), lanes)
        curtailed, charged, discharged, unserved, short, heat = paths.sums[best].T * self._hours / 1000
        heat_value = 1000 * heat * self._heat_per_kwh
        cost = paths.cost[best] + discharged * battery.wear_per_mwh - heat_value
        spent = (battery.soc_start - paths.soc[best]) * self._energy_kwh / 1000
        columns = Totals(
            cost, curtailed, charged, unserved, short * 1000, spent, heat_mwh=heat, heat_value=heat_value
        )
        return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(self._uses), len(columns))

    def _advance(self, paths: Paths, conditions: Conditions, use: Floats) -> Paths:
        graph = self._graph
        reserves = [reserve_state(self._site, conditions, fleet) for fleet in graph.fleets]
        lacking_kw = np.array([-reserve.margin_kw for reserve in reserves])
        needed_kw = np.array([reserve.needed_kw for reserve in reserves])
        held_kw = self._most_discharge_kw(paths.lane, paths.soc, self._hold_h) * self._counts
        draining_kw = np.maximum(0.0, conditions.net_kw - graph.max_kw) * max(
            0.0, self._hours / self._hold_h - 1
        )
        before, move = self._least_curtailing(
            paths.node, held_kw, lacking_kw + draining_kw, conditions.net_kw
        )
        lane, state, node = paths.lane.take(before), graph.state.take(move), graph.node.take(move)
        wanted_kw = np.maximum(0.0, lacking_kw).take(state)
        share_kw = np.minimum(wanted_kw, held_kw.take(before))
        called_kw = use.take(lane) * needed_kw.take(state)
        above_min_kw, battery_kw, soc = self._run_functions(
            lane, state, paths.soc.take(before), share_kw, called_kw, conditions.net_kw
        )
        cost = paths.cost.take(before) + graph.switching_cost.take(move)
        cost += graph.cost_per_h(state, above_min_kw) * self._hours
        short_kw = wanted_kw - share_kw
        lack_kw = paths.lack_kw.take(before) + short_kw
        kept = _best_few(
            lane * len(graph.fleets) + state,
            self._score(lane, cost, lack_kw),
            (np.rint(soc * 1e9), above_min_kw, node),
            len(self._draw) * len(graph.fleets),
        )
        battery_kw, renewable_kw = battery_kw.take(kept), conditions.wind_kw + conditions.pv_kw
        genset_kw = graph.min_kw.take(state.take(kept)) + above_min_kw.take(kept)
        gap_kw = conditions.net_kw + called_kw.take(kept) - genset_kw - battery_kw
        sums = paths.sums.take(before.take(kept), axis=0)
        if self._heat_kw:
            sums[:, 5] += (heat_kw := np.clip(-gap_kw, 0.0, self._heat_kw))
            gap_kw += heat_kw
        sums[:, 0] += np.clip(-gap_kw, 0.0, renewable_kw)
        sums[:, 1] -= np.minimum(0.0, battery_kw)
        sums[:, 2] += np.maximum(0.0, battery_kw)
        sums[:, 3] += gap_kw * (gap_kw > 1e-6)
        sums[:, 4] += short_kw.take(kept) > 2 * TOLERANCE_KW
        return Paths(
            lane.take(kept), node.take(kept), soc.take(kept), cost.take(kept), lack_kw.take(kept), sums
        )

    def _least_curtailing(
        self, node: Indices, held_kw: Floats, lacking_kw: Floats, net_kw: float
    ) -> tuple[Indices, Indices]:
        """Function 1. For each candidate, its path and its move.

        The choice depends only on the node and on how many states the battery can complete.
        """
        graph = self._graph
        thresholds_kw = np.concatenate([[-np.inf], np.sort(lacking_kw)])
        case = node * len(thresholds_kw) + thresholds_kw.searchsorted(held_kw + 1e-6, "right") - 1
        cases = np.flatnonzero(np.bincount(case))
        nodes, covered = np.divmod(cases, len(thresholds_kw))
        states = graph.state[nodes]
        short_kw = np.where(
            lacking_kw[states] <= thresholds_kw[covered, None], 0.0, lacking_kw[states].round(6)
        )
        short_kw[states < 0] = np.inf
        curtailed_kw = np.maximum(0.0, graph.min_kw - net_kw)[states]
        curtailed_kw[short_kw > short_kw.min(axis=1, keepdims=True)] = np.inf
        rows, columns = np.nonzero(curtailed_kw == curtailed_kw.min(axis=1, keepdims=True))
        counts = np.bincount(cases[rows])
        each = counts.take(case)
        before = np.repeat(np.arange(len(case)), each)
        places = (np.cumsum(counts).take(case) - np.cumsum(each)).take(before) + np.arange(len(before))
        return before, (nodes[rows] * states.shape[1] + columns).take(places)

    def _run_functions(
        self, lane: Indices, state: Indices, soc: Floats, share_kw: Floats, called_kw: Floats, net_kw: float
    ) -> tuple[Floats, Floats, Floats]:
        """The gensets' power above their minimum, the battery's power, and its charge afterwards."""
        graph, battery, hours, efficiency = self._graph, self._battery, self._hours, self._battery.efficiency
        power_kw, energy_kwh = self._power_kw.take(lane), self._energy_kwh.take(lane)
        module_kw, range_kw = self._module_kw.take(lane), (graph.max_kw - graph.min_kw).take(state)
        free_kw = power_kw - np.ceil(share_kw / module_kw - 1e-9) * module_kw
        asked_kw = np.maximum(0.0, net_kw - graph.min_kw).take(state) + called_kw
        above_min_kw = np.minimum(range_kw, np.maximum(0.0, asked_kw))
        curtailed_kw = np.maximum(0.0, graph.min_kw - net_kw).take(state) - np.minimum(0.0, asked_kw)
        room_kw = np.maximum(0.0, battery.soc_max - soc) * energy_kwh / (efficiency * hours)
        battery_kw = -np.minimum(np.minimum(curtailed_kw, free_kw), room_kw * (room_kw > 1e-9))
        over = np.flatnonzero(asked_kw > range_kw)
        battery_kw[over] = np.minimum(
            asked_kw[over] - range_kw[over], self._most_discharge_kw(lane[over], soc[over], hours)
        )
        if self._relieve:
            over_kwh = np.maximum(0.0, net_kw - graph.max_kw).take(state) * max(0.0, hours - self._hold_h)
            kept_kwh = np.maximum(share_kw * self._hold_h + over_kwh, battery_kw * hours) / efficiency
            spare_kw = ((soc - battery.soc_min) * energy_kwh - kept_kwh) * (efficiency / hours)
            relief_kw = np.minimum(
                np.minimum(above_min_kw, free_kw), np.minimum(spare_kw, power_kw - battery_kw)
            )
            relief_kw = np.maximum(0.0, relief_kw) * (battery_kw >= 0)
            above_min_kw -= relief_kw
            battery_kw += relief_kw
        drawn_kw = np.maximum(battery_kw / efficiency, battery_kw * efficiency)
        return above_min_kw, battery_kw, soc - drawn_kw * hours / energy_kwh

    def _most_discharge_kw(self, lane: Indices, soc: Floats, hours: float) -> Floats:
        stored_kwh = np.maximum(0.0, soc - self._battery.soc_min) * self._energy_kwh.take(lane)
        most_kw: Floats = np.minimum(self._power_kw.take(lane), stored_kwh * self._battery.efficiency / hours)
        return most_kw

    def _score(self, lane: Indices, cost: Floats, lack_kw: Floats) -> Floats:
        if not lack_kw.any():
            return cost
        # Measured from the lane's least, so that the costs of its best paths lose no digits.
        lack_kw, least_kw = lack_kw.round(3), np.full(len(self._draw), np.inf)
        np.minimum.at(least_kw, lane, lack_kw)
        score: Floats = cost + (lack_kw - least_kw.take(lane)) * COST_PER_LACKING_KW
        return score


def _cheapest(group: Indices, score: Floats, groups: int) -> Indices:
    """For each group, the place of its lowest score, or -1 if it is empty."""
    least, winners = np.full(groups, np.inf), np.full(groups, -1)
    np.minimum.at(least, group, score)
    places = np.flatnonzero(score == least.take(group))
    winners[group.take(places)] = places
    return winners


def _best_few(group: Indices, score: Floats, place: tuple[Floats, Floats, Indices], groups: int) -> Indices:
    """The cheapest few of each group, without those that are a dearer way to the same place."""
    left, kept = np.arange(len(group)), []
    while True:
        winners = _cheapest(group, score, groups)
        kept.append(left.take(winners[winners >= 0]))
        if len(kept) == PATHS_PER_STATE:
            return np.concatenate(kept)
        winner = winners.take(group)
        soc, power, node = place
        others = np.flatnonzero(
            (soc != soc.take(winner)) | (power != power.take(winner)) | (node != node.take(winner))
        )
        left, group, score = left.take(others), group.take(others), score.take(others)
        place = soc.take(others), power.take(others), node.take(others)
