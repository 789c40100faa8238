"""Moves the plant in steps that are long beside every lag, so that each is a settled balance."""

import math

from sim_hw.plant.forming import Line, meet, stiffness_kw
from sim_hw.plant.genset import SimGenset
from sim_hw.plant.plant import Plant

# Where frequency stands while only the inverters' droop holds the balance.
STRAINED_HZ = 0.5


def advance(plant: Plant, step_s: float) -> None:
    balance(plant, step_s)
    for inverter in plant.inverters:
        inverter.store(step_s / 3600)
    for genset in plant.gensets:
        genset.wait(step_s)
    plant.wind.wait(step_s)


def balance(plant: Plant, step_s: float) -> None:
    """Settle every power under the present commands, with no time passing."""
    hours = step_s / 3600
    wind, pv, dump = plant.wind, plant.pv, plant.dump
    lack_kw = plant.conditions.load_kw
    if dump.rated_kw:
        dump.move(1.0)
        lack_kw += dump.power_kw
    for park in (wind, pv):
        if park.rated_kw:
            park.settle(step_s)
            lack_kw -= park.power_kw
    for inverter in plant.inverters:
        inverter.power_kw = inverter.within_limits(inverter.setpoint_kw, hours)
        lack_kw -= inverter.power_kw
    if plant.site.grid:
        plant.export_kw = -lack_kw
        return
    plant.frequency_hz, plant.unserved_kw, plant.excess_kw = plant.site.frequency_hz, 0.0, 0.0
    online = plant.online
    if plant.site.is_forming:
        plant.wake_inverters(bool(online))
    if not (online or plant.forming):
        black_out(plant)
        return
    # Cold load has passed by the end of a long step.
    cut_kw = plant.feed(1.0, math.inf)[0] if plant.feeders else 0.0
    lack_kw -= cut_kw
    if online:
        lack_kw = _load_gensets(online, lack_kw)
    if (not online or abs(lack_kw) > 1e-6) and plant.forming:
        lack_kw = _load_inverters(plant, lack_kw, hours)
    if abs(lack_kw) > 1e-6:
        _strain(plant, lack_kw, hours)
    plant.unserved_kw += cut_kw


def _load_inverters(plant: Plant, lack_kw: float, hours: float) -> float:
    """Those that form the grid share it along their droops. Returns what they cannot take."""
    if plant.site.simulation.load_power_factor < 1:
        plant.share_reactive_power()
    forming = plant.forming
    lines = [Line(each.setpoint_kw, stiffness_kw(each), *each.forming_range_kw(hours)) for each in forming]
    error, powers_kw, lack_kw = meet(lines, lack_kw + sum([each.power_kw for each in forming]))
    for inverter, power_kw in zip(forming, powers_kw, strict=True):
        inverter.power_kw = power_kw
    plant.frequency_hz *= 1 + error
    return lack_kw


def black_out(plant: Plant) -> None:
    """With nothing to follow, every inverter and turbine stops."""
    plant.frequency_hz, plant.unserved_kw = 0.0, max(0.0, plant.conditions.load_kw)
    plant.excess_kw = max(0.0, -plant.conditions.load_kw)
    plant.wind.power_kw = plant.pv.power_kw = plant.dump.power_kw = 0.0
    for inverter in plant.inverters:
        inverter.black_out()
    for feeder in plant.feeders:
        feeder.power_kw = 0.0


def _load_gensets(online: list[SimGenset], lack_kw: float) -> float:
    """Each takes its set-point, and their governors share the rest. Returns what they cannot take."""
    sharing = []
    for genset in online:
        if genset.setpoint_kw is None:
            genset.power_kw = 0.0
            if not genset.leaving:
                sharing.append(genset)
        else:
            genset.power_kw = min(genset.spec.max_kw, max(0.0, genset.setpoint_kw))
        lack_kw -= genset.power_kw
    for group, floor_share in ((sharing, 0.0), (online, 1.0), (online, 0.0)):
        if abs(lack_kw) < 1e-9:
            break
        if lack_kw > 0:
            rooms = [genset.spec.max_kw - genset.power_kw for genset in group]
        else:
            rooms = [min(0.0, floor_share * genset.spec.min_kw - genset.power_kw) for genset in group]
        if total_kw := sum(rooms):
            share = min(1.0, lack_kw / total_kw)
            for genset, room_kw in zip(group, rooms, strict=True):
                genset.power_kw += share * room_kw
            lack_kw -= share * total_kw
    return lack_kw


def _strain(plant: Plant, lack_kw: float, hours: float) -> None:
    """The gensets are at a limit: droop answers, then load is shed or renewables trip on frequency."""
    plant.frequency_hz += -STRAINED_HZ if lack_kw > 0 else STRAINED_HZ
    answering = [inverter for inverter in plant.inverters if inverter.answers_frequency]
    rooms = [
        inverter.within_limits(inverter.power_kw + lack_kw, hours) - inverter.power_kw
        for inverter in answering
    ]
    if total_kw := sum(rooms):
        share = min(1.0, lack_kw / total_kw)
        for inverter, room_kw in zip(answering, rooms, strict=True):
            inverter.power_kw += share * room_kw
        lack_kw -= share * total_kw
    for park in (plant.wind, plant.pv):
        spilt_kw = min(park.power_kw, max(0.0, -lack_kw))
        park.power_kw -= spilt_kw
        lack_kw += spilt_kw
    plant.unserved_kw, plant.excess_kw = max(0.0, lack_kw), max(0.0, -lack_kw)
