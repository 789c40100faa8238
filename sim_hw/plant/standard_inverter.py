"""An inverter with the droop that IEEE 1547-2018 describes, which takes the place of the set-point."""

import math

from controller.site.battery import Battery
from controller.site.simulation import Simulation
from sim_hw.plant.inverter import Droop, Inverter

DEADBAND_RANGE_HZ = (0.017, 1.0)
# After a disturbance it returns to its set-point at the droop's pace, until it is this near, of its rating.
RETURNED_SHARE = 0.001


class StandardInverter(Inverter):
    factory_droop = Droop(0.036, 0.05, 5.0, 0.036, 0.05)

    def __init__(self, name: str, battery: Battery, physics: Simulation) -> None:
        super().__init__(name, battery, physics)
        self._side = 0.0  # the sign of the droop's power
        self._before_kw = self._asked_kw = 0.0
        self._disturbed = False

    @property
    def response_s(self) -> float:
        return self.droop.response_s if self.droop else 0.0

    def accepts(self, droop: Droop) -> bool:
        ranges = (
            ((droop.deadband_hz, droop.over_deadband_hz), DEADBAND_RANGE_HZ),
            ((droop.share, droop.over_share), self.physics.droop_share_range),
            ((droop.response_s,), self.physics.droop_response_range_s),
        )
        return all(
            value is None or low - 1e-9 <= value <= high + 1e-9
            for values, (low, high) in ranges
            for value in values
        )

    def droop_kw(self, error_hz: float, nominal_hz: float) -> float:
        droop = self.droop
        if error_hz <= 0 or droop is None or self.droop_dead:
            return super().droop_kw(error_hz, nominal_hz)
        deadband_hz = droop.deadband_hz if droop.over_deadband_hz is None else droop.over_deadband_hz
        share = droop.over_share or droop.share
        return -max(0.0, error_hz - deadband_hz) / (share * nominal_hz) * self.rated_kw

    def black_out(self) -> None:
        super().black_out()
        self._side, self._disturbed = 0.0, False

    def _wanted_kw(self, error_hz: float, nominal_hz: float, step_s: float) -> float:
        if not (self.answers_frequency and self.running and self.connected):
            self._side, self._disturbed = 0.0, False
            return self.setpoint_kw
        droop_kw, rated_kw = self.droop_kw(error_hz, nominal_hz), self.rated_kw
        side = math.copysign(1.0, droop_kw) if droop_kw else 0.0
        if side != self._side:
            self._side, self._before_kw = side, self.power_kw
        if not self._disturbed:
            if not side:
                return self.setpoint_kw
            self._asked_kw = self.power_kw
        target_kw = min(rated_kw, max(-rated_kw, self._before_kw + droop_kw if side else self.setpoint_kw))
        left_share = 0.1 ** (step_s / response_s) if (response_s := self.response_s) else 0.0
        self._asked_kw = target_kw + left_share * (self._asked_kw - target_kw)
        self._disturbed = bool(side) or abs(self._asked_kw - target_kw) >= RETURNED_SHARE * rated_kw
        return self._asked_kw
