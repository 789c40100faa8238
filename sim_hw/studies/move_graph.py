"""Every move that the priority planner can make at a site, as arrays."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.control.gensets.dispatch import Fleet
from controller.planning.priority.moves import ages_of, moves_of
from controller.planning.problem import Problem
from controller.series.series import Floats

Indices = NDArray[np.intp]

MOST_NODES = 3000
MOST_STATES = 256
# Straight lines between so many points of a fleet's cost curve are true to about a millionth.
COST_POINTS = 2048


class MoveGraph(NamedTuple):
    """A node is the units' up and down times, and node 0 the start. A state is a set of online units."""

    state: Indices  # [node, move]; a short list of moves is padded with -1
    node: Indices  # [node, move]
    switching_cost: Floats  # [node, move]
    fleets: list[Fleet]  # by state, as are the rest
    min_kw: Floats
    max_kw: Floats
    points_per_kw: Floats
    curves: Floats  # one after another
    rises: Floats

    def cost_per_h(self, state: Indices, above_min_kw: Floats) -> Floats:
        place = above_min_kw * self.points_per_kw.take(state)
        point = place.astype(np.intp)
        place -= point
        point += state * COST_POINTS
        return self.curves.take(point) + place * self.rises.take(point)


def move_graph(problem: Problem) -> MoveGraph | None:
    """None if the moves depend on the gensets' outputs, or are too many to list."""
    moves = moves_of(problem)
    if moves.ramps_bind:
        return None
    nodes = [ages_of(problem)]
    node_of, state_of = {nodes[0]: 0}, dict[tuple[int, ...], int]()
    fleets, rows = list[Fleet](), []
    for ages in nodes:  # the list grows as nodes are found
        row = []
        for move in moves.after(ages, {}):
            if node_of.setdefault(move.ages, len(nodes)) == len(nodes):
                nodes.append(move.ages)
            if state_of.setdefault(move.units, len(fleets)) == len(fleets):
                fleets.append(move.fleet)
            row.append((state_of[move.units], node_of[move.ages], move.cost))
        rows.append(row)
        if len(nodes) > MOST_NODES or len(fleets) > MOST_STATES:
            return None
    width = max(map(len, rows))
    table = np.array([row + [(-1, 0, 0.0)] * (width - len(row)) for row in rows])
    min_kw, max_kw = np.array([(fleet.min_kw, fleet.max_kw) for fleet in fleets]).T.copy()
    curves = np.array([_cost_curve(fleet) for fleet in fleets])
    return MoveGraph(
        table[..., 0].astype(np.intp),
        table[..., 1].astype(np.intp),
        table[..., 2].copy(),
        fleets,
        min_kw,
        max_kw,
        (COST_POINTS - 1) / np.maximum(max_kw - min_kw, 1e-9),
        curves.ravel(),
        np.diff(curves, append=curves[:, -1:]).ravel(),
    )


@lru_cache(maxsize=MOST_STATES)
def _cost_curve(fleet: Fleet) -> Floats:
    totals_kw = np.linspace(fleet.min_kw, fleet.max_kw, COST_POINTS)
    return np.array([fleet.cost_per_h(total_kw) for total_kw in totals_kw.tolist()])
