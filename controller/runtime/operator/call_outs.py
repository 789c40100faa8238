"""Watches `bessctl notify`, which watches the controller. Neither can fail unnoticed."""

from controller.control.decision import Concern
from controller.runtime.operator.clock import Clock
from controller.wording import duration

SILENT_AFTER_S = 300.0


class CallOutWatch:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._heard_s = clock, clock.now_s()
        self._faults: list[str] = []

    def hear(self, faults: list[str]) -> None:
        self._heard_s, self._faults = self._clock.now_s(), faults

    def concerns(self) -> list[Concern]:
        if self._clock.now_s() - self._heard_s > SILENT_AFTER_S:
            detail = f"nobody is called out: `bessctl notify` has been silent for {duration(SILENT_AFTER_S)}"
            return [Concern("notify.failed", "", detail)]
        return [Concern("notify.failed", "", "; ".join(self._faults))] if self._faults else []
