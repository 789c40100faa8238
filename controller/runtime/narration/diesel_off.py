"""Why a genset runs on an island that could stop them all."""

from controller.control.diesel_off.records import Why
from controller.control.snapshot import Engine
from controller.runtime.cycle import Cycle
from controller.wording import energy, power

_WHY = {
    Why.OFF: "the battery can carry the island alone, and that pays",
    Why.DOES_NOT_PAY: "it would be safe to stop them all, but it would not pay now",
    Why.MIN_UP: "{it} is still starting, or within its least running time",
    Why.MUST_RUN: "{it} must run, by the site file or by order",
    Why.ORDER: "an order forbids stopping them all",
    Why.SAFE_STATE: "the site is in its safe state",
    Why.BLACK_START: "a black start is under way",
    Why.LOAD_SHED: "load that was shed is not back yet",
    Why.DEVICE_UNKNOWN: "{it} is not trusted",
    Why.NOT_FORMING: "too few inverters say that they form the grid",
    Why.POWER: "without its largest module the battery could not carry the load",
    Why.ENERGY: "the battery holds too little energy to last until a genset is back",
    Why.NO_ROOM: "the battery could not take the surplus if a feeder tripped",
    Why.NO_GENSET_READY: "the gensets that could be started again would not carry the load",
    Why.BREAKER_UNKNOWN: "{it} does not report its breaker",
    Why.LIMIT_UNPROVEN: "{it} has not yet been seen to keep to a limit",
}
_UNNAMED = {Why.DEVICE_UNKNOWN: "a device", Why.LIMIT_UNPROVEN: "the wind or PV"}


def blocker_text(cycle: Cycle) -> str:
    found = cycle.decision.diesel_off
    assert found is not None
    words = _WHY.get(found.why, found.why.replace("_", " "))
    if found.why is Why.ORDER and not cycle.snapshot.orders.forbid_diesel_off:
        words = "the battery is held by order"
    text = words.format(it=found.subject or _UNNAMED.get(found.why, "the last one"))
    figures = [found.subject] if found.subject and "{it}" not in words else []
    if found.has is not None and found.needs is not None and found.why is not Why.OFF:
        has, needs = map(energy if found.why is Why.ENERGY else power, (found.has, found.needs))
        figures.append(f"just under the {needs} needed" if has == needs else f"{has} of the {needs} needed")
    return f"{text} ({'; '.join(figures)})" if figures else text


def diesel_off_text(cycle: Cycle) -> str:
    found, snapshot = cycle.decision.diesel_off, cycle.snapshot
    assert found is not None
    runs = any(genset is None or genset.engine is Engine.ONLINE for genset in snapshot.gensets)
    if found.why is not Why.OFF:
        lead = "a genset keeps running" if runs and not snapshot.is_shadow else "a genset is needed"
    elif runs:
        lead = "every genset could stop" if snapshot.is_shadow else "the gensets are stopping"
    else:
        lead = "every genset is off"
    return f"{lead}: {blocker_text(cycle)}"
