"""The planners that make one schedule for a known series."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from controller.errors import InputError
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule
from controller.site.spelling import suggestion


class Planner(NamedTuple):
    function: str  # loaded on first use, so that nobody pays for a solver that they do not run
    kinds: tuple[str, ...] = ("island",)


PLANNERS = {
    "priority-reserve": Planner("priority.planner:plan_priority_reserve"),
    "priority": Planner("priority.planner:plan_priority"),
    "priority-list": Planner("priority_list.planner:plan_priority_list"),
    "weekly": Planner("weekly:plan_weekly"),
    "dp": Planner("dp.planner:plan_dp", ("grid", "island")),
    "milp": Planner("milp.planner:plan_milp", ("grid", "island")),
}


def planner_named(name: str, kind: str) -> Callable[[Problem], Schedule]:
    suited = [planner for planner, entry in PLANNERS.items() if kind in entry.kinds]
    if name not in suited:
        raise InputError(f"{name!r} is not a planner for a site of kind {kind!r}{suggestion(name, suited)}")
    module, _, function = PLANNERS[name].function.partition(":")
    planner: Callable[[Problem], Schedule] = getattr(import_module(f"controller.planning.{module}"), function)
    return planner
