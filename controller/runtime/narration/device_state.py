"""Each device in a word, and what lies behind it."""

from collections.abc import Mapping
from enum import StrEnum

from controller.control.commands import Command
from controller.control.memory import STAGE_REST_S, TURBINE_REST_S
from controller.control.trust.samples import Loss, Verdict
from controller.runtime.cycle import Cycle
from controller.runtime.narration.reasons import why
from controller.site.model import Site
from controller.wording import about

# Less than this share of a rating counts as nothing.
NOTICEABLE_SHARE = 0.01


class State(StrEnum):
    WORKING = "working"
    CURTAILED = "curtailed"
    STOPPED = "stopped"  # a turbine for which there is no room
    RESTING = "resting"  # the same, or a flexible load, and it may not be switched on yet
    ASLEEP = "asleep"
    OUT_OF_SERVICE = "out_of_service"
    FAULTY = "faulty"  # it answers, but cannot do all of its job
    LOST = "lost"
    NOT_RESERVE = "not_reserve"  # an inverter that works, but has no droop to count on


def states_of(
    site: Site, cycle: Cycle, commands: Mapping[str, Command]
) -> dict[str, tuple[State, str | None]]:
    verdicts: dict[str, list[Verdict]] = {}
    for verdict in cycle.verdicts:
        verdicts.setdefault(verdict.name, []).append(verdict)
    return {
        name: _state(site, cycle, name, verdicts.get(name, []), commands.get(name)) for name in site.devices
    }


def not_reserve(cycle: Cycle) -> list[str]:
    """The devices that lack nothing else."""
    worse = {
        each.name for each in cycle.verdicts if each.code and each.loss not in (Loss.NOTHING, Loss.RESERVE)
    }
    doubted = {each.name for each in cycle.verdicts if each.code and each.loss is Loss.RESERVE}
    return [name for name in cycle.snapshot.missing if name in doubted - worse]


def available_kw(site: Site, cycle: Cycle, name: str) -> float | None:
    """What a turbine or PV inverter could give, or a flexible load could take."""
    snapshot, role = cycle.snapshot, site.devices[name].role
    if snapshot.members is not None:
        source = snapshot.members.get(name)
    elif role == "dump":
        room_kw = site.ratings_kw[name] if snapshot.dump_room_kw is None else snapshot.dump_room_kw
        return None if snapshot.dump_kw is None else room_kw
    else:
        source = snapshot.wind if role == "wind" else snapshot.pv if role == "pv" else None
    return source.available_kw if source else None


def _state(
    site: Site, cycle: Cycle, name: str, verdicts: list[Verdict], command: Command | None
) -> tuple[State, str | None]:
    snapshot = cycle.snapshot
    if name in snapshot.orders.out_of_service:
        return State.OUT_OF_SERVICE, None
    if name in snapshot.missing:
        worst = next((each for each in verdicts if each.code and each.loss is not Loss.NOTHING), None)
        if worst and all(each.loss in (Loss.NOTHING, Loss.RESERVE) or not each.code for each in verdicts):
            return State.NOT_RESERVE, f"it {worst.detail}"
        is_lost = worst is None or worst.code == "device.silent"
        return State.LOST if is_lost else State.FAULTY, worst and f"it {worst.detail}"
    notes = [each.detail for each in verdicts if not each.code and each.loss is not Loss.READING]
    note = f"it {notes[0]}" if notes else None
    if "is asleep" in notes or "is dark for the night" in notes:
        return State.ASLEEP, note
    role = site.devices[name].role
    if role not in ("wind", "pv", "dump") or snapshot.is_shadow:
        return State.WORKING, note
    if name in site.switched and (switched := _switched_off(site, cycle, name)):
        return switched
    park = cycle.decision.wind if role == "wind" else cycle.decision.pv if role == "pv" else None
    spare_kw = (available_kw(site, cycle, name) or 0.0) - (command[0] or 0.0) if park and command else 0.0
    if park and spare_kw > NOTICEABLE_SHARE * site.ratings_kw[name]:
        return State.CURTAILED, why(park.reason)
    return State.WORKING, note


def _switched_off(site: Site, cycle: Cycle, name: str) -> tuple[State, str] | None:
    device, duty = site.devices[name], (cycle.decision.memory.duties or {}).get(name)
    if duty is None or duty.level:
        return None
    usual_s = STAGE_REST_S if device.stages else TURBINE_REST_S
    left_s = duty.since_s + (usual_s if device.rest_s is None else device.rest_s) - cycle.snapshot.monotonic_s
    if left_s > 0:
        return State.RESTING, f"it may start again in {about(left_s)}"
    return None if device.stages else (State.STOPPED, "the site has no use for its least power")
