"""The kinds of order: their words, what each asks of the site, and what the step sees of them."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from controller.control.snapshot import Orders
from controller.errors import InputError
from controller.site.control import STRATEGY_KINDS
from controller.site.model import Site
from controller.site.spelling import suggestion
from controller.wording import power

Value = str | float | None
_SEE_HELP = "`bessctl order --help` lists the orders"


class Kind(NamedTuple):
    field: str  # of `Orders`
    text: str
    check: Callable[[Site, Value], None] = lambda site, value: None
    names_a_device: bool = False
    # Its end could surprise people who are at work on the plant, so it may last until it is cancelled.
    may_be_endless: bool = False


def _has_a_battery(site: Site, value: Value) -> None:
    if site.battery is None:
        raise InputError(f"this site has no battery to hold; {_SEE_HELP}")


def _is_a_genset(site: Site, value: Value) -> None:
    if value not in (names := [unit.name for unit in site.units]):
        raise InputError(f"this site has no genset {value!r}{suggestion(str(value), names)}")


def _is_a_device(site: Site, value: Value) -> None:
    if value not in (names := list(dict.fromkeys([*(unit.name for unit in site.units), *site.devices]))):
        raise InputError(f"this site has no genset or device {value!r}{suggestion(str(value), names)}")


def _is_a_lower_limit(site: Site, value: Value) -> None:
    if site.grid is None:
        raise InputError(f"an island has no export to limit; {_SEE_HELP}")
    if not isinstance(value, int | float) or not 0 <= value <= site.grid.export_limit_kw:
        raise InputError(
            f"an export limit must be from 0 to the site's own, {site.grid.export_limit_kw:,.0f} kW"
        )


def _is_a_strategy(site: Site, value: Value) -> None:
    suited = [name for name, kinds in STRATEGY_KINDS.items() if site.kind in kinds]
    if value not in suited:
        raise InputError(f"{value!r} is not a strategy for this site{suggestion(str(value), suited)}")


def _may_stop_all(site: Site, value: Value) -> None:
    if not (site.units and site.may_stop_all):
        raise InputError(f"this site never stops its last genset anyway; {_SEE_HELP}")


def _has_black_start(site: Site, value: Value) -> None:
    if not site.has_black_start:
        raise InputError(
            "a black start needs consent only with feeders or a grid-forming battery, and this site has"
            " neither; reset its gensets and put them in auto"
        )


KINDS = {
    "hold-battery": Kind("hold_battery", "hold the battery", _has_a_battery),
    "keep-on": Kind("keep_on", "keep {} on", _is_a_genset, names_a_device=True),
    "out-of-service": Kind(
        "out_of_service", "keep {} out of service", _is_a_device, names_a_device=True, may_be_endless=True
    ),
    "export-limit": Kind("export_limit_kw", "export at most {}", _is_a_lower_limit),
    "strategy": Kind("strategy", "use strategy {}", _is_a_strategy),
    "no-diesel-off": Kind("forbid_diesel_off", "keep a genset running", _may_stop_all, may_be_endless=True),
    "black-start": Kind("black_start", "consent to one black start", _has_black_start),
    "by-hand": Kind("by_hand", "leave the plant to be run by hand", may_be_endless=True),
}


def check(site: Site, kind: str, value: Value) -> None:
    if kind not in KINDS:
        raise InputError(f"there is no order {kind!r}{suggestion(kind, KINDS)}")
    KINDS[kind].check(site, value)


def text_of(kind: str, value: Value) -> str:
    return KINDS[kind].text.format(power(float(value or 0)) if kind == "export-limit" else value)


def as_orders(given: Iterable[tuple[str, Any]]) -> Orders:
    """Of two limits, the lower holds."""
    fields: dict[str, Any] = {}
    for name, value in given:
        kind = KINDS[name]
        if kind.names_a_device:
            fields[kind.field] = (*fields.get(kind.field, ()), value)
        elif Orders._field_defaults[kind.field] is False:
            fields[kind.field] = True
        else:
            fields[kind.field] = min(fields[kind.field], value) if kind.field in fields else value
    return Orders(**fields)


def in_words(orders: Orders) -> list[str]:
    texts = []
    for name, kind in KINDS.items():
        held = getattr(orders, kind.field)
        values = held if kind.names_a_device else [] if held is None or held is False else [held]
        texts += [text_of(name, value) for value in values]
    return texts
