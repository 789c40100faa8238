"""A scenario's events, played as its time passes."""

import heapq
import math
from bisect import bisect_right
from contextlib import AbstractAsyncContextManager, suppress

import numpy as np

from controller.control.reserve import Conditions
from controller.series.series import Series
from sim_hw.hil.actions import ACTIONS, Target
from sim_hw.hil.scenario import Scenario
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import STEP_S

START_UTC_S = 1_705_276_800.0  # 2024-01-15T00:00Z


class _EndedError(Exception):
    """Thrown into the actions that still hold, so that they let go without undoing themselves."""


class Script:
    def __init__(self, scenario: Scenario) -> None:
        events = sorted(scenario.event, key=lambda event: event.at_s)
        self._waiting = [event for event in events if event.do]
        # Each with the time of its end, and a number that keeps their order.
        self._holding: list[tuple[float, int, AbstractAsyncContextManager[None]]] = []
        self._entered = 0
        self.target: Target | None = None  # once there is hardware to act on
        ends_s = [event.at_s + event.for_s for event in events if event.for_s]
        self._instants_s = [*sorted(map(_on_a_step, [event.at_s for event in events] + ends_s)), math.inf]
        # For each quantity: when a change begins, how long it takes, and from what to what.
        self._changes = {name: [(0.0, 0.0, value, value)] for name, value in scenario.start.given().items()}
        for event in events:
            for name, value in event.given().items():
                before = self._value_at(name, event.at_s) or 0.0
                self._changes.setdefault(name, []).append((event.at_s, event.over_s, before, value))

    def conditions_at(self, seconds: float) -> Conditions:
        load_kw, wind_kw, pv_kw = (
            self._value_at(name, seconds) or 0.0 for name in ("load_kw", "wind_kw", "pv_kw")
        )
        speed_ms, reserve_kw = self._value_at("wind_speed_ms", seconds), self._value_at("reserve_kw", seconds)
        return Conditions(load_kw, wind_kw, pv_kw, speed_ms, reserve_kw)

    def next_after(self, seconds: float) -> float:
        return self._instants_s[bisect_right(self._instants_s, seconds)]

    async def act(self, seconds: float) -> None:
        target, seconds = self.target, seconds + 1e-6  # sums of times round either way
        assert target is not None
        while self._holding and self._holding[0][0] <= seconds:
            await heapq.heappop(self._holding)[2].__aexit__(None, None, None)
        while self._waiting and self._waiting[0].at_s <= seconds:
            event = self._waiting.pop(0)
            for name in event.device or [""]:
                action = ACTIONS[event.do or ""].during(target._replace(name=name, value=event.value or 0.0))
                await action.__aenter__()
                self._entered += 1
                heapq.heappush(self._holding, (event.at_s + (event.for_s or np.inf), self._entered, action))

    async def abandon(self) -> None:
        for _, _, action in sorted(self._holding, key=lambda held: -held[1]):
            with suppress(_EndedError):
                await action.__aexit__(_EndedError, _EndedError(), None)

    def _value_at(self, name: str, seconds: float) -> float | None:
        for at_s, over_s, before, after in reversed(self._changes.get(name, [])):
            if at_s <= seconds:
                return (
                    after
                    if seconds >= at_s + over_s
                    else before + (after - before) * (seconds - at_s) / over_s
                )
        return None


def _on_a_step(seconds: float) -> float:
    """The first of the plant's steps at or after this time."""
    return round(math.ceil(seconds / STEP_S - 1e-6) * STEP_S, 6)


class ScriptFeeds(SeriesFeeds):
    def __init__(self, scenario: Scenario, plant: Plant) -> None:
        columns = {"price_per_mwh": np.array(scenario.hourly_prices)} if scenario.hourly_prices else {}
        super().__init__(Series(START_UTC_S, 3600.0, columns))
        self._plant = plant

    def reserve_order_at(self, utc_s: float) -> float | None:
        return self._plant.conditions.reserve_order_kw
