"""A whole case from one seed."""

from contextlib import suppress
from typing import Any

from controller.errors import InputError
from controller.site.reader import changed
from controller.site.wiring import wiring
from sim_hw.devices.hardware import with_devices
from sim_hw.explore.case import SETTLED_S, Case
from sim_hw.explore.draws.aims import mix_factor
from sim_hw.explore.draws.blows import draw_blow
from sim_hw.explore.draws.design import draw_design
from sim_hw.explore.draws.dice import Dice
from sim_hw.explore.draws.faults import draw_fault
from sim_hw.explore.draws.operating_point import draw_point
from sim_hw.explore.draws.plant import draw_plant
from sim_hw.explore.subject import Subject
from sim_hw.hil.scenario import TimedEvent
from sim_hw.plant.swing import STEP_S

# How many blows and faults a run has, with its weight.
MIXES = {
    (0, 0): 14,
    (1, 0): 28,
    (2, 0): 2,
    (0, 1): 22,
    (1, 1): 14,
    (0, 2): 7,
    (1, 2): 6,
    (0, 3): 4,
    (1, 3): 3,
}
# The first event comes within so long of settling, with its weight. Sequences take the longer time.
FIRST_WITHIN_S = {6.0: 3, 30.0: 1}
OTHERS_WITHIN_S = 12.0
# Faults that would undo each other in the wrong order if they overlapped.
CLASHING = {"kill_controller", "stop_controller"}, {"break_function", "break_step"}, {"unplug", "swap_cables"}


def draw_case(subject: Subject, seed: int) -> Case:
    """Each part has dice of its own, so that a new row in one table leaves the other parts as they were."""
    settings = _design(Dice(f"{seed} design"), subject) if subject.varied else {}
    settings |= draw_plant(Dice(f"{seed} plant"), subject.site, subject.states)
    site = with_devices(changed(subject.site, settings))
    point = draw_point(Dice(f"{seed} point"), site, subject.states)

    dice = Dice(f"{seed} events")
    blows, faults = dice.weighted(
        {mix: weight * mix_factor(point.tags, mix) for mix, weight in MIXES.items()}
    )
    first_s = max([SETTLED_S, *(event.at_s + event.over_s + 2 for event in point.lead_in)])
    first_s += dice.uniform(0.0, dice.weighted(FIRST_WITHIN_S))
    times_s = [first_s, *(first_s + dice.uniform(0.0, OTHERS_WITHIN_S) for _ in range(blows + faults - 1))]
    times_s = [round(round(at_s / STEP_S) * STEP_S, 3) for at_s in dice.sample(times_s, len(times_s))]
    events: list[TimedEvent] = []
    tags, wires = list(point.tags), wiring(site)
    for place, at_s in enumerate(times_s[: blows + faults]):
        if place >= blows:
            name, drawn = draw_fault(dice, site, wires, point, at_s)
        elif blow := draw_blow(dice, site, point):
            name, drawn = blow[0], [{"at_s": at_s, **blow[1]}]
        else:
            continue
        new = [TimedEvent.model_validate(keys) for keys in drawn]
        if not any(_clash(one, other) for one in new for other in events):
            events += new
            tags.append(name)
    events.sort(key=lambda event: event.at_s)
    settings |= point.settings
    return Case(subject, seed, settings, point.start, point.prices, point.lead_in, tuple(events), tuple(tags))


def _design(dice: Dice, subject: Subject) -> dict[str, Any]:
    """A variation that the site cannot take, such as a register too small for its rating, is left out."""
    settings: dict[str, Any] = {}
    for variation in draw_design(dice, subject.site):
        if variation and not any(map(subject.states, variation)):
            with suppress(InputError):
                wiring(with_devices(changed(subject.site, settings | variation)))
                settings |= variation
    return settings


def _clash(one: TimedEvent, other: TimedEvent) -> bool:
    if one.do is None or other.do is None:
        # A second change would undo the first, and favour the twin that answered neither.
        return bool(one.given().keys() & other.given().keys())
    if any({one.do, other.do} <= group for group in CLASHING):
        return (
            "unplug" not in (one.do, other.do) or one.do != other.do or bool({*one.device} & {*other.device})
        )
    return one.do == other.do and one.device == other.device
