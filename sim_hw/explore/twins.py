"""The same run with something else in the controller's place."""

import math
from dataclasses import replace

from sim_hw.explore.case import SETTLED_S, Case
from sim_hw.hil.actions import ACTIONS
from sim_hw.hil.live_plant import TICK_S
from sim_hw.hil.scenario import TimedEvent
from sim_hw.hil.under_test import PHASE_S

# As long as the controller waits for its readings.
LATER_BY_CYCLES = 0.4


def held(case: Case) -> Case:
    """Our commands stand from the first event. A controller that is killed still has its commands kept up."""
    return _with(case, TimedEvent(at_s=_first_s(case), do="hold_commands"))


def left_alone(case: Case) -> Case:
    """No controller ever speaks."""
    return _with(case, TimedEvent(at_s=0, do="kill_controller"))


def slow_operator(case: Case) -> Case:
    """It acts once a cycle, each time a little after the controller would."""
    cycle_s = case.site.control.cycle_s
    last_blind_cycle_s = (math.ceil((_first_s(case) - PHASE_S) / cycle_s) - 1) * cycle_s
    at_s = round(last_blind_cycle_s + max(TICK_S, LATER_BY_CYCLES * cycle_s), 3)
    return _with(case, TimedEvent(at_s=at_s, do="take_over", value=cycle_s))


def instant_operator(case: Case) -> Case:
    at_s = _first_s(case) - TICK_S if case.events else 0.0
    return _with(case, TimedEvent(at_s=max(0.0, at_s), do="take_over", value=0.0))


def _first_s(case: Case) -> float:
    return case.events[0].at_s if case.events else SETTLED_S


def _with(case: Case, stand_in: TimedEvent) -> Case:
    on_the_plant = [
        event for event in case.events if event.do is None or not ACTIONS[event.do].needs_controller
    ]
    return replace(case, events=(stand_in, *on_the_plant))
