"""Holds a request against the site before any of it is done."""

import re

from controller.control.reserve import Conditions
from controller.errors import InputError
from controller.site.model import Site
from controller.site.section import LARGEST
from controller.site.spelling import suggestion
from controller.wording import listed
from sim_hw.bench.requests import Request
from sim_hw.hil.actions import ACTIONS, Action

DEVICE_ACTIONS = {name: action for name, action in ACTIONS.items() if not action.needs_controller}


def checked_action(request: Request, site: Site) -> Action:
    verb = request.verb
    if verb not in ACTIONS:
        hint = suggestion(verb, ["set", "undo", "show", *DEVICE_ACTIONS])
        raise InputError(f"{verb!r} is not an action{hint}")
    if verb not in DEVICE_ACTIONS:
        raise InputError(f"{verb}: it acts on the controller, which sim-hw does not run; use a scenario")
    action = DEVICE_ACTIONS[verb]
    suited = [name for name, device in site.devices.items() if device.role in action.roles]
    if action.is_of_the_grid:
        if request.words or not site.grid:
            raise InputError(f"{verb}: it takes no device, and needs a site of kind 'grid'")
    elif not suited:
        raise InputError(f"{verb}: the site has no {' or '.join(action.roles)}")
    elif not request.words:
        raise InputError(f"{verb}: name a device; choose from {', '.join(suited)}")
    for name in request.words:
        if name not in suited:
            raise InputError(f"{verb}: {name!r} is not a device that can do that{suggestion(name, suited)}")
    refuse_options(request, "value" * action.takes_value, "for" * action.can_be_undone)
    if action.takes_value and request.value is None:
        raise InputError(f"{verb}: it needs --value")
    low, high = action.values
    if request.value is not None and not low <= request.value <= high:
        allowed = f"at least {low:g}" if high == LARGEST else f"from {low:g} to {high:g}"
        raise InputError(f"{verb}: --value must be {allowed}, not {request.value:g}")
    return action


def checked_conditions(request: Request, site: Site, present: Conditions) -> dict[str, float]:
    """The values that `set` asks for, by name."""
    refuse_options(request, "for", "over")
    names = ["load_kw", *(["wind_kw", "wind_speed_ms"] if site.wind else []), *(["pv_kw"] if site.pv else [])]
    if not request.words:
        raise InputError(f"set: say what, such as load_kw=900; this site has {listed(names)}")
    values = {}
    for word in request.words:
        if not (found := re.fullmatch(r"(\w+)([+-]?)=([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)", word)):
            raise InputError(f"set {word}: write it as NAME=NUMBER, NAME+=NUMBER or NAME-=NUMBER")
        name, sign, number = found.groups()
        if name not in names:
            raise InputError(f"set {word}: this site has no {name!r}{suggestion(name, names)}")
        value = float(number)
        if sign:
            value = (getattr(present, name) or 0.0) + (value if sign == "+" else -value)
        if not 0 <= value <= LARGEST:
            raise InputError(f"set {word}: {name} would be {value:g}; it must be from 0 to {LARGEST:g}")
        values[name] = value
    return values


def refuse_options(request: Request, *allowed: str) -> None:
    for option, given in (("value", request.value), ("for", request.for_s), ("over", request.over_s)):
        if given is not None and option not in allowed:
            raise InputError(f"{request.verb}: it takes no --{option}")
