"""Moves the plant in hundredths of a second: lags, governors, droop, frequency and protection."""

import math

from controller.control.snapshot import Engine
from sim_hw.plant import steady
from sim_hw.plant.genset import SimGenset
from sim_hw.plant.plant import Plant

STEP_S = 0.025
POWER_FACTOR = 0.8  # inertia is stated on the alternator's kVA
LOAD_DAMPING = 1.0  # per cent of load for each per cent of frequency
SHAFT_RANGE = (-0.1, 1.1)  # as shares of the rating, like the next four
SHAFT_RAMP_PER_S = 0.25
SETPOINT_RAMP_PER_S = 0.15
OVERLOAD_TRIP = (1.05, 10.0)  # and for how many seconds
REVERSE_POWER_TRIP = (-0.05, 3.0)
LOAD_SHARING_S = 3.0
# Under-frequency load shedding: frequency as a share of nominal, and the share of the load that goes.
SHEDDING_STAGES = ((0.980, 0.10), (0.974, 0.15), (0.968, 0.25))
SHEDDING_DELAY_S = 0.1
RECONNECT_AFTER_S = 60.0
FREQUENCY_TRIP = (0.94, 1.06)


class Swing:
    """The plant's dynamics, and the extremes that they have passed through since `take_extremes`."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.stages_shed = 0
        self._low_s = self._calm_s = 0.0
        if plant.site.kind == "island":
            # As an operator would have left it: the wind limited so that the gensets keep their minimum.
            room_kw = max(0.0, plant.conditions.load_kw - sum(genset.spec.min_kw for genset in plant.online))
            plant.pv.limit_kw = min(plant.pv.limit_kw, room_kw)
            plant.wind.limit_kw = min(plant.wind.limit_kw, room_kw - min(room_kw, plant.pv.available_kw))
        steady.balance(plant, STEP_S)
        for genset in plant.online:
            genset.shaft_kw = genset.base_kw = genset.power_kw
        self._lowest_hz = self._highest_hz = plant.frequency_hz

    def take_extremes(self) -> tuple[float, float]:
        """The lowest and highest frequency."""
        extremes = self._lowest_hz, self._highest_hz
        self._lowest_hz = self._highest_hz = self.plant.frequency_hz
        return extremes

    def advance(self, seconds: float) -> None:
        plant = self.plant
        plant.switch(seconds)
        steps = max(1, round(seconds / STEP_S))
        for _ in range(steps):
            self._step(seconds / steps)
        for genset in plant.gensets:
            genset.wait(seconds)

    def _step(self, step_s: float) -> None:
        plant, online = self.plant, self.plant.online
        if plant.site.grid:
            plant.export_kw = self._move_inverters(step_s) - plant.conditions.load_kw
            return
        if not online:
            steady.black_out(plant)
            self.stages_shed = len(SHEDDING_STAGES)
        else:
            plant.frequency_hz = plant.frequency_hz or plant.site.frequency_hz
            self._swing(online, step_s)
            self._protect(online, step_s)
        self._lowest_hz = min(self._lowest_hz, plant.frequency_hz)
        self._highest_hz = max(self._highest_hz, plant.frequency_hz)

    def _move_inverters(self, step_s: float) -> float:
        """Everything but the gensets. Returns their power into the bus."""
        plant, physics = self.plant, self.plant.site.simulation
        nominal_hz, hours = plant.site.frequency_hz, step_s / 3600
        quick, slow = (
            1 - math.exp(-step_s / lag_s) for lag_s in (physics.inverter_lag_s, physics.wind_lag_s)
        )
        plant.dump.power_kw += quick * (
            min(plant.dump.rated_kw, plant.dump.setpoint_kw) - plant.dump.power_kw
        )
        total_kw = -plant.dump.power_kw
        for park in (plant.wind, plant.pv):
            park.power_kw += slow * (max(0.0, min(park.available_kw, park.limit_kw)) - park.power_kw)
            total_kw += park.power_kw
        for inverter in plant.inverters:
            target_kw = inverter.setpoint_kw + inverter.droop_kw(plant.frequency_hz - nominal_hz, nominal_hz)
            target_kw = min(inverter.battery.module_kw, max(-inverter.battery.module_kw, target_kw))
            inverter.power_kw = inverter.within_limits(
                inverter.power_kw + quick * (target_kw - inverter.power_kw), hours
            )
            inverter.store(hours)
            total_kw += inverter.power_kw
        return total_kw

    def _swing(self, online: list[SimGenset], step_s: float) -> None:
        plant, physics = self.plant, self.plant.site.simulation
        error = plant.frequency_hz / plant.site.frequency_hz - 1
        load_kw = plant.conditions.load_kw
        plant.unserved_kw = max(0.0, load_kw) * sum(share for _, share in SHEDDING_STAGES[: self.stages_shed])
        plant.excess_kw = (load_kw - plant.unserved_kw) * LOAD_DAMPING * error
        electrical_kw = plant.metered_kw - self._move_inverters(step_s)
        sharing = [genset for genset in online if genset.setpoint_kw is None and not genset.leaving]
        loading = sum(genset.shaft_kw for genset in sharing) / (
            sum(genset.spec.max_kw for genset in sharing) or 1
        )
        for genset in online:
            self._govern(genset, error, loading, step_s)
        rating_kw = sum(genset.spec.max_kw for genset in online)
        lack_kw = electrical_kw - sum(genset.shaft_kw for genset in online)
        for genset in online:
            genset.power_kw = genset.shaft_kw + lack_kw * genset.spec.max_kw / rating_kw
        stored_kws = physics.inertia_s * rating_kw / POWER_FACTOR
        plant.frequency_hz -= plant.site.frequency_hz * lack_kw / (2 * stored_kws) * step_s

    def _govern(self, genset: SimGenset, error: float, loading: float, step_s: float) -> None:
        physics, rated_kw = self.plant.site.simulation, genset.spec.max_kw
        if genset.leaving:
            change_kw = -genset.base_kw * 4 * step_s / max(genset.spec.transfer_s, 4 * step_s)
        elif genset.setpoint_kw is None:
            # Following the mean loading adds the integral action that brings frequency back.
            change_kw = (loading * rated_kw - genset.base_kw) * step_s / LOAD_SHARING_S
        else:
            change_kw = _clip(genset.setpoint_kw - genset.base_kw, SETPOINT_RAMP_PER_S * rated_kw * step_s)
        genset.base_kw += change_kw
        target_kw = genset.base_kw - error / physics.governor_droop_share * rated_kw
        target_kw = min(SHAFT_RANGE[1] * rated_kw, max(SHAFT_RANGE[0] * rated_kw, target_kw))
        change_kw = (target_kw - genset.shaft_kw) * (1 - math.exp(-step_s / physics.governor_lag_s))
        # Fuel can be cut at once, but the turbocharger limits how fast power rises.
        genset.shaft_kw += min(change_kw, SHAFT_RAMP_PER_S * rated_kw * step_s)

    def _protect(self, online: list[SimGenset], step_s: float) -> None:
        plant = self.plant
        share = plant.frequency_hz / plant.site.frequency_hz
        for genset in online:
            loading = genset.power_kw / genset.spec.max_kw
            limit = OVERLOAD_TRIP if loading > 0 else REVERSE_POWER_TRIP
            genset.strained_s = genset.strained_s + step_s if loading / limit[0] > 1 else 0.0
            if genset.strained_s > limit[1] or not FREQUENCY_TRIP[0] < share < FREQUENCY_TRIP[1]:
                genset.trip()
        low = self.stages_shed < len(SHEDDING_STAGES) and share < SHEDDING_STAGES[self.stages_shed][0]
        self._low_s = self._low_s + step_s if low else 0.0
        if self._low_s >= SHEDDING_DELAY_S:
            self.stages_shed, self._low_s = self.stages_shed + 1, 0.0
        self._calm_s = self._calm_s + step_s if self.stages_shed and share > 0.995 else 0.0
        if self._calm_s >= RECONNECT_AFTER_S:
            headroom_kw = sum(g.spec.max_kw - g.power_kw for g in online if g.engine is Engine.ONLINE)
            if headroom_kw > 2 * SHEDDING_STAGES[self.stages_shed - 1][1] * plant.conditions.load_kw:
                self.stages_shed, self._calm_s = self.stages_shed - 1, 0.0


def _clip(value: float, most: float) -> float:
    return min(most, max(-most, value))
