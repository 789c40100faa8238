"""What each device was sent, in figures and in words."""

from controller.control.commands import Command, commands_of
from controller.runtime.cycle import Cycle
from controller.site.model import Site
from controller.wording import kilowatts

ROUNDING_KW = 0.5


def commands_in(site: Site, cycle: Cycle, shadow: bool) -> dict[str, Command]:
    """Those that were sent or, in shadow mode, would have been."""
    return commands_of(site, cycle.decision, ()) if shadow or cycle.snapshot.is_shadow else cycle.sent


def setpoint_kw(role: str, command: Command | None) -> float | None:
    """A park's is its limit."""
    if command is None or role == "feeder":
        return None
    if role == "genset":
        return command[2] if command[1] else None
    return command[0]


def command_kind(role: str, command: Command | None) -> str:
    """What is left of a command without its figures."""
    if command is None:
        return "nothing"
    if role == "genset":
        run, close, power_kw = command[:3]
        if not run and any(command[3:]):
            return "stop, and do not start if the controller falls silent"
        if not close:
            return "run, with the breaker open" if run else "stop"
        return f"run on the bus, {'sharing the load' if power_kw is None else 'at a set-point'}"
    if role == "feeder":
        return "open" if command[0] else "close" if command[1] else "stay as it is"
    if role == "inverter" and any(command[4:]):
        return "make the dead bus live"
    if role == "inverter" and command[0] is None:
        return "arm the droop"
    return "a limit" if role in ("wind", "pv") else "a set-point"


def command_text(role: str, command: Command | None) -> str:
    kw = setpoint_kw(role, command)
    if command is None or kw is None or (role == "inverter" and any(command[4:])):
        return command_kind(role, command)
    if role == "genset":
        return f"run on the bus at {kilowatts(kw)}"
    if role == "dump":
        return f"take {kilowatts(kw)}"
    fallback_kw = (command[1] if len(command) > 1 else None) or 0.0
    if role != "inverter":
        return f"at most {kilowatts(kw)}, or {kilowatts(fallback_kw)} if the controller falls silent"
    fallback = f", or {battery_text(fallback_kw)} if the controller falls silent" if fallback_kw else ""
    return battery_text(kw) + fallback


def battery_text(kw: float) -> str:
    if abs(kw) < ROUNDING_KW:
        return "0 kW"
    return f"{'discharge' if kw > 0 else 'charge'} {kilowatts(abs(kw))}"
