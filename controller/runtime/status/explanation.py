"""One cycle in an operator's words, for `explain` and the incident file."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.control.battery.bank import bank_of
from controller.control.decision import Claim, Grant
from controller.runtime.cycle import Cycle
from controller.runtime.narration.decisions import limited_by
from controller.runtime.narration.device_state import State
from controller.runtime.narration.devices import ROUNDING_KW, battery_text, command_text, commands_in
from controller.runtime.narration.narrator import battery_cause
from controller.runtime.narration.reasons import why
from controller.runtime.narration.trust import belief_text, reading_text
from controller.runtime.operator.order_kinds import in_words
from controller.runtime.status.builder import status_of
from controller.runtime.status.overview import plant_lines
from controller.runtime.status_document import Status
from controller.site.model import Site
from controller.wording import counted, kilowatts, sentence

# The states that our own commands bring about.
_OURS = (State.CURTAILED, State.STOPPED, State.RESTING)


class DeviceRow(NamedTuple):
    name: str
    said: str
    belief: str
    sent: str


class Explanation(NamedTuple):
    status: Status
    overview: list[tuple[str, str]]  # labels and texts
    battery: list[str]  # sentences, from what it could do to what it is set to
    devices: list[DeviceRow]
    problems: list[str]


def explanation_of(site: Site, cycle: Cycle, shadow: bool) -> Explanation:
    status = status_of(site, cycle, shadow, [], [])
    commands = commands_in(site, cycle, shadow)
    causes = {device["name"]: device["why"] for device in status["devices"] if device["state"] in _OURS}
    causes |= {genset["name"]: genset["why"] for genset in status["gensets"]}
    causes |= {feeder["name"]: feeder["why"] for feeder in status["feeders"]}
    devices = [
        DeviceRow(
            name,
            reading_text(site, cycle, name),
            belief_text(cycle, name),
            ("" if device.role == "meter" else command_text(device.role, commands.get(name)))
            + (f" ({causes[name]})" if causes.get(name) else ""),
        )
        for name, device in site.devices.items()
    ]
    return Explanation(
        status,
        [*plant_lines(status, kilowatts), *_plan_and_orders(status, cycle)],
        list(_battery_steps(site, cycle, status["shadow"])),
        devices,
        [f"{each.subject} {each.detail} ({each.code})".strip() for each in cycle.concerns],
    )


def _plan_and_orders(status: Status, cycle: Cycle) -> Iterator[tuple[str, str]]:
    if plan := status["plan"]:
        parts = [f"battery: {battery_text(plan['battery_kw'][0])}"] if status["battery"] else []
        if status["gensets"] and plan["gensets_online"]:
            parts.append(f"{counted(plan['gensets_online'][0], 'genset')} online")
        yield "Plan", "; ".join(parts) or "nothing to do"
    if orders := in_words(cycle.snapshot.orders):
        yield "Orders", "; ".join(orders)


def _battery_steps(site: Site, cycle: Cycle, shadow: bool) -> Iterator[str]:
    if site.battery is None:
        return
    bank, decision = bank_of(site, cycle.snapshot.modules), cycle.decision
    yield f"It can {_range(bank.charge_kw, bank.discharge_kw)}."
    if decision.grants:
        _, charge_kw, discharge_kw = decision.grants[0].free
        if max(bank.charge_kw - charge_kw, bank.discharge_kw - discharge_kw) >= ROUNDING_KW:
            yield f"The rest of the plant leaves it room to {_range(charge_kw, discharge_kw)}."
    for place, grant in enumerate(decision.grants):
        if effects := list(_effects(grant, limited_by(site, cycle, place))):
            yield f"{sentence(why(grant.claim.reason))}: {'; '.join(effects)}."
    set_to = f"{'would be' if shadow else 'is'} set to {battery_text(decision.battery_kw)}"
    yield f"So it {set_to}: {battery_cause(site, cycle)}."


def _range(charge_kw: float, discharge_kw: float) -> str:
    return f"charge {kilowatts(charge_kw)} or discharge {kilowatts(discharge_kw)}"


def _effects(grant: Grant, limit: str | None) -> Iterator[str]:
    free, claim = grant.free, grant.claim
    left, unbounded = free.after(claim), free.after(Claim(claim.reason, claim.power_kw))
    if abs(claim.power_kw) >= ROUNDING_KW:
        more = " more" if free.power_kw * claim.power_kw > 0 else ""
        wish = f"it should {battery_text(claim.power_kw)}{more}"
        allowed = "none of that" if abs(grant.granted_kw) < ROUNDING_KW else kilowatts(abs(grant.granted_kw))
        room_kw = unbounded.discharge_kw if claim.power_kw > 0 else unbounded.charge_kw
        if limit:
            yield f"{wish}, but can do {allowed} because of {limit}"
        else:
            yield wish + f", which leaves room for {kilowatts(room_kw)} more" * (room_kw >= ROUNDING_KW)
    for way, kw, was_kw in (
        ("charging", left.charge_kw, unbounded.charge_kw),
        ("discharging", left.discharge_kw, unbounded.discharge_kw),
    ):
        if kw < was_kw - ROUNDING_KW:
            further = "further " if abs(left.power_kw) >= ROUNDING_KW else ""
            yield f"no {further}{way}" if kw < ROUNDING_KW else f"{further}{way} is held to {kilowatts(kw)}"
