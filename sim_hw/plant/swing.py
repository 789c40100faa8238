"""Moves the plant in hundredths of a second: lags, governors, droop, frequency and protection."""

import math
from typing import NamedTuple

from sim_hw.plant import forming, steady
from sim_hw.plant.delay import Delay
from sim_hw.plant.genset import SimGenset
from sim_hw.plant.inverter import Inverter
from sim_hw.plant.plant import Plant
from sim_hw.plant.shedding import RECONNECT_AFTER_S, SHEDDING_DELAY_S, SHEDDING_STAGES

STEP_S = 0.025
POWER_FACTOR = 0.8  # inertia is stated on the alternator's kVA
SHAFT_RANGE = (-0.1, 1.1)  # as shares of the rating, like the next three
SETPOINT_RAMP_PER_S = 0.15
OVERLOAD_TRIP = (1.05, 10.0)  # and for how many seconds
REVERSE_POWER_TRIP = (-0.05, 3.0)
LOAD_SHARING_S = 3.0
FREQUENCY_TRIP = (0.94, 1.06)
_SHED_SHARES = [sum(share for _, share in SHEDDING_STAGES[:n]) for n in range(len(SHEDDING_STAGES) + 1)]


class _Lags(NamedTuple):
    """The share of its gap that each first-order lag closes in a step."""

    inverter: float
    park: float
    governor: float


class Swing:
    """The plant's dynamics, and the extremes that they have passed through since `take_extremes`."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.stages_shed = 0
        self._low_s = self._calm_s = 0.0
        self._forming: list[Inverter] = []
        self._following = plant.inverters
        self._physics, self._nominal_hz = plant.site.simulation, plant.site.frequency_hz
        self._stages = len(SHEDDING_STAGES) if self._physics.sheds_load else 0
        self._parks = [park for park in (plant.wind, plant.pv) if park.rated_kw]
        delay_s = self._physics.frequency_delay_s
        self._measuring = Delay(delay_s, self._nominal_hz) if delay_s else None
        if plant.site.kind == "island":
            # As an operator would have left it: the wind limited so that the gensets keep their minimum.
            room_kw = max(0.0, plant.conditions.load_kw - sum(genset.spec.min_kw for genset in plant.online))
            plant.pv.limit_kw = min(plant.pv.limit_kw, room_kw)
            plant.wind.limit_kw = min(plant.wind.limit_kw, room_kw - min(room_kw, plant.pv.available_kw))
        steady.balance(plant, STEP_S)
        for genset in plant.online:
            genset.shaft_kw = genset.base_kw = genset.taken_kw = genset.power_kw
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
        step_s, physics = seconds / steps, self._physics
        lags_s = (physics.inverter_lag_s, physics.wind_lag_s, physics.governor_lag_s)
        lags, online = _Lags(*[1 - math.exp(-step_s / lag_s) for lag_s in lags_s]), plant.online
        if plant.site.is_forming:
            self._sort_inverters(online)
        for _ in range(steps):
            if plant.site.grid:
                for park in self._parks:
                    park.answer_frequency(plant.frequency_hz, self._nominal_hz)
                plant.export_kw = self._move_inverters(step_s, lags) - plant.conditions.load_kw
            else:
                online = self._step_island(online, step_s, lags)
        for genset in plant.gensets:
            genset.wait(seconds)

    def _sort_inverters(self, online: list[SimGenset]) -> None:
        plant = self.plant
        plant.wake_inverters(bool(online))
        self._forming = plant.forming
        self._following = [each for each in plant.inverters if each not in self._forming]
        if self._physics.load_power_factor < 1:
            plant.share_reactive_power()

    def _step_island(self, online: list[SimGenset], step_s: float, lags: _Lags) -> list[SimGenset]:
        """Returns the gensets that are still online."""
        plant = self.plant
        if self._forming and not online and plant.frequency_hz and not self._is_in_range():
            self._forming, self._following = [], plant.inverters
        if not (online or self._forming):
            steady.black_out(plant)
            plant.feed(0.0, step_s)
            self.stages_shed = self._stages
            for inverter in plant.inverters:
                inverter.store(step_s / 3600)
        else:
            plant.frequency_hz = plant.frequency_hz or self._nominal_hz
            self._swing(online, step_s, lags)
            if self._trip(online, step_s):
                online = plant.online
            self._shed(online, step_s)
        if plant.frequency_hz < self._lowest_hz:
            self._lowest_hz = plant.frequency_hz
        if plant.frequency_hz > self._highest_hz:
            self._highest_hz = plant.frequency_hz
        return online

    def _move_inverters(self, step_s: float, lags: _Lags) -> float:
        """Everything but the gensets. Returns their power into the bus."""
        plant, dump, nominal_hz = self.plant, self.plant.dump, self._nominal_hz
        if dump.rated_kw:
            dump.move(lags.inverter)
        total_kw = -dump.power_kw
        for park in self._parks:
            park.move(step_s, lags.park)
            total_kw += park.power_kw
        seen_hz = (
            self._measuring.passed(plant.frequency_hz, step_s) if self._measuring else plant.frequency_hz
        )
        for inverter in self._following:
            inverter.move(seen_hz - nominal_hz, nominal_hz, step_s)
            total_kw += inverter.power_kw
        return total_kw

    def _swing(self, online: list[SimGenset], step_s: float, lags: _Lags) -> None:
        plant, physics = self.plant, self._physics
        error = plant.frequency_hz / self._nominal_hz - 1
        load_kw = plant.conditions.load_kw
        plant.unserved_kw = load_kw * _SHED_SHARES[self.stages_shed] if load_kw > 0 else 0.0
        cold_kw = 0.0
        if plant.feeders:
            cut_kw, cold_kw = plant.feed(1 - _SHED_SHARES[self.stages_shed], step_s)
            plant.unserved_kw += cut_kw
        served_kw = load_kw - plant.unserved_kw
        plant.excess_kw = served_kw * physics.load_damping * error + cold_kw
        electrical_kw = served_kw + plant.excess_kw - self._move_inverters(step_s, lags)
        if not online:
            error, left_kw = forming.alone(self._forming, electrical_kw, error, step_s)
            plant.frequency_hz = self._nominal_hz * (1 + error)
            plant.excess_kw -= left_kw  # for that moment the voltage gives way
            return
        shared_kw = sharing_kw = rating_kw = shafts_kw = 0.0
        for genset in online:
            if genset.setpoint_kw is None and not genset.leaving:
                shared_kw += genset.shaft_kw
                sharing_kw += genset.spec.max_kw
        loading = shared_kw / (sharing_kw or 1)
        for genset in online:
            self._govern(genset, error, loading, step_s, lags.governor)
            rating_kw += genset.spec.max_kw
            shafts_kw += genset.shaft_kw
        lack_kw, stored_kws = electrical_kw - shafts_kw, physics.inertia_s * rating_kw / POWER_FACTOR
        if self._forming:
            lack_kw = forming.beside_gensets(self._forming, lack_kw, error, stored_kws, lags.inverter, step_s)
        for genset in online:
            genset.power_kw = genset.shaft_kw + lack_kw * genset.spec.max_kw / rating_kw
        plant.frequency_hz -= self._nominal_hz * lack_kw / (2 * stored_kws) * step_s

    def _govern(self, genset: SimGenset, error: float, loading: float, step_s: float, lag: float) -> None:
        physics, rated_kw, setpoint_kw = self._physics, genset.spec.max_kw, genset.setpoint_kw
        # Following the mean loading adds the integral action that brings frequency back.
        wanted_kw = loading * rated_kw if setpoint_kw is None else setpoint_kw
        if physics.genset_step_share:
            wanted_kw = genset.in_steps(wanted_kw, physics.genset_step_share, physics.genset_step_s, step_s)
        if not genset.run and genset.leaving:
            change_kw = -genset.base_kw * 4 * step_s / max(genset.spec.transfer_s, 4 * step_s)
        elif setpoint_kw is None:
            change_kw = (wanted_kw - genset.base_kw) * step_s / LOAD_SHARING_S
        else:
            most_kw = SETPOINT_RAMP_PER_S * rated_kw * step_s
            change_kw = _clip(wanted_kw - genset.base_kw, -most_kw, most_kw)
        genset.base_kw += change_kw
        target_kw = genset.base_kw - error / physics.governor_droop_share * rated_kw
        target_kw = _clip(target_kw, SHAFT_RANGE[0] * rated_kw, SHAFT_RANGE[1] * rated_kw)
        # Fuel can be cut at once, but the turbocharger limits how fast power rises.
        change_kw = (target_kw - genset.shaft_kw) * lag
        most_kw = physics.shaft_ramp_share_per_s * rated_kw * step_s
        genset.shaft_kw += change_kw if change_kw < most_kw else most_kw

    def _is_in_range(self) -> bool:
        return FREQUENCY_TRIP[0] < self.plant.frequency_hz / self._nominal_hz < FREQUENCY_TRIP[1]

    def _trip(self, online: list[SimGenset], step_s: float) -> bool:
        """The gensets' own protection. True if any tripped."""
        in_range, tripped = self._is_in_range(), False
        for genset in online:
            loading = genset.power_kw / genset.spec.max_kw
            share, after_s = OVERLOAD_TRIP if loading > 0 else REVERSE_POWER_TRIP
            genset.strained_s = genset.strained_s + step_s if loading / share > 1 else 0.0
            if genset.strained_s > after_s or not in_range:
                genset.trip()
                tripped = True
        return tripped

    def _shed(self, online: list[SimGenset], step_s: float) -> None:
        plant = self.plant
        share = plant.frequency_hz / self._nominal_hz
        low = self.stages_shed < self._stages and share < SHEDDING_STAGES[self.stages_shed][0]
        self._low_s = self._low_s + step_s if low else 0.0
        if self._low_s >= SHEDDING_DELAY_S:
            self.stages_shed, self._low_s = self.stages_shed + 1, 0.0
        self._calm_s = self._calm_s + step_s if self.stages_shed and share > 0.995 else 0.0
        if self._calm_s >= RECONNECT_AFTER_S:
            headroom_kw = sum(genset.spec.max_kw - genset.power_kw for genset in online)
            headroom_kw += sum([each.true_limits_kw()[1] - each.power_kw for each in self._forming])
            if headroom_kw > 2 * SHEDDING_STAGES[self.stages_shed - 1][1] * plant.conditions.load_kw:
                self.stages_shed, self._calm_s = self.stages_shed - 1, 0.0


def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
