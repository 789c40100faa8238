"""Faults of devices, links and the controller. Each is one of the scenario actions."""

from typing import Any, NamedTuple

from controller.site.model import Site
from controller.site.wiring import Wire
from sim_hw.explore.draws.aims import factor
from sim_hw.explore.draws.dice import Dice, short
from sim_hw.explore.draws.operating_point import Point
from sim_hw.hil.actions import ACTIONS

# How long a fault lasts, with its weight: one reading, a blip, and past the watchdogs.
LASTING_S = {(0.4, 1.5): 3, (2.0, 10.0): 3, (22.0, 40.0): 4}


class Fault(NamedTuple):
    do: str
    weight: float = 1.0
    values: tuple[float, float] | list[float] | None = None  # a range, or a list to choose from
    of_rating: bool = False  # the value is a share of the device's rating
    ends: bool = True  # False where there is nothing to undo
    everywhere: bool = False  # it strikes every device at once
    meanwhile: str | None = None  # a second action on the device, while the first lasts
    needs_forming: bool = False


FAULTS = {
    "a cable is pulled": Fault("unplug", 3),
    "the switch fails": Fault("unplug", 2, everywhere=True),
    "a device loses power": Fault("unplug", 3, meanwhile="reboot"),
    "a device goes silent": Fault("go_silent", 3),
    "a device is busy": Fault("refuse"),
    "a device refuses writes": Fault("refuse_writes"),
    "some requests are refused": Fault("refuse_at_random", 1, [0.05, 0.1, 0.3, 0.6]),
    "a device hangs up after each reply": Fault("hang_up", 0.7),
    "replies come late": Fault("reply_late", 1, [0.13, 0.33, 0.73, 1.27, 2.53]),
    "readings come late": Fault("measure_late", 1, (1.0, 6.0)),
    "readings freeze": Fault("freeze", 2),
    "readings are placeholders": Fault("show_placeholders"),
    "readings are zeros": Fault("show_zeros", 3),
    "a power has the wrong sign or scale": Fault("scale_power", 1, [-1.0, 10.0, 0.1]),
    "a power is noisy": Fault("add_noise", 1, (0.002, 0.02), of_rating=True),
    "writes are discarded": Fault("discard_writes"),
    "writes are ignored": Fault("ignore_writes"),
    "a watchdog is dead": Fault("kill_watchdog", 0.5),
    "a device reboots": Fault("reboot", 2, ends=False),
    "firmware changes": Fault("update_firmware", 0.3, ends=False),
    "scale factors change": Fault("change_scale_factors", 0.3, [1.0], ends=False),
    "cables are swapped": Fault("swap_cables", 0.3),
    "an inverter goes local": Fault("go_local", 0.7),
    "a battery disconnects": Fault("open_battery", 0.7),
    "a droop is dead": Fault("kill_droop", 0.5),
    "the charge limit falls": Fault("limit_charge", 0.7, (0.0, 0.6), of_rating=True),
    "the discharge limit falls": Fault("limit_discharge", 0.7, (0.0, 0.6), of_rating=True),
    "the charge reads wrong": Fault("offset_soc", 0.5, [-0.2, -0.05, 0.05, 0.2]),
    "another master writes": Fault("rival_writer", 0.5, (-0.3, 0.3), of_rating=True),
    "a start fails": Fault("fail_starts", 0.5, [1.0]),
    "a breaker jams": Fault("jam_breaker", 0.5),
    "a genset is put in manual": Fault("go_manual", 0.7),
    "a genset ignores its stop": Fault("ignore_stop", 0.3),
    "a heater is hot": Fault("cut_out_hot", 2),
    "a turbine is sheltered": Fault("shade", 1, (0.5, 0.9)),
    "a device is taken out of service": Fault("take_out_of_service", 1),
    "the grid's frequency is off": Fault("shift_frequency", 3, [-0.6, -0.25, 0.25, 0.6]),
    "the controller is killed": Fault("kill_controller", 4),
    "the controller is restarted": Fault("stop_controller", 1),
    "the clock steps": Fault("step_clock", 0.5, [-3600.0, 90.0, 86400.0]),
    "the planner crashes": Fault("crash_planner", 0.3, ends=False),
    "a function crashes": Fault("break_function", 0.5),
    "the step crashes": Fault("break_step", 1),
    "an inverter stops forming": Fault("stop_forming", 2, needs_forming=True),
    "diesel-off is forbidden": Fault("forbid_diesel_off", 1, needs_forming=True),
    "a feeder is put in local": Fault("lock_feeder", 0.5),
    "a feeder's breaker jams": Fault("jam_feeder", 0.5),
}


def draw_fault(
    dice: Dice, site: Site, wires: list[Wire], point: Point, at_s: float
) -> tuple[str, list[dict[str, Any]]]:
    """Its name, and the keys of its events."""
    roles = {wire.config.role for wire in wires}
    suited = {n: f for n, f in FAULTS.items() if not (on := ACTIONS[f.do].roles) or roles.intersection(on)}
    suited = {n: f for n, f in suited.items() if site.grid or not ACTIONS[f.do].is_of_the_grid}
    suited = {name: fault for name, fault in suited.items() if site.is_forming or not fault.needs_forming}
    name = dice.weighted({name: fault.weight * factor(point.tags, name) for name, fault in suited.items()})
    fault, rated_kw = FAULTS[name], 1.0
    event: dict[str, Any] = {"at_s": at_s, "do": fault.do}
    if fault.everywhere:
        event["device"] = [wire.name for wire in wires]
    elif on := ACTIONS[fault.do].roles:
        # By role first, or ten inverters would draw the faults away from the one meter.
        role = dice.weighted({role: 2 if role == "genset" else 1 for role in sorted(roles.intersection(on))})
        wire = dice.choices(
            alike := [w for w in wires if w.config.role == role], _weights(alike, point.online)
        )[0]
        event["device"], rated_kw = wire.name, wire.setup.rated_kw
    if (values := fault.values) is not None:
        value = dice.choice(values) if isinstance(values, list) else dice.uniform(*values)
        event["value"] = short(value * rated_kw if fault.of_rating else value)
    if fault.ends:
        event["for_s"] = round(dice.uniform(*dice.weighted(LASTING_S)), 1)
    if fault.meanwhile is None:
        return name, [event]
    within_s = round(at_s + dice.uniform(0.1, 0.9) * event["for_s"], 1)
    return name, [event, {"at_s": within_s, "do": fault.meanwhile, "device": event["device"]}]


def _weights(wires: list[Wire], online: tuple[str, ...]) -> list[int]:
    return [4 if wire.name in online else 1 for wire in wires]
