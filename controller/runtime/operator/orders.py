"""The orders of operators and SCADA. The step treats them as wishes within its own limits."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from controller.control.snapshot import Orders
from controller.errors import InputError
from controller.runtime.events import Event, said
from controller.runtime.operator.clock import Clock
from controller.runtime.status_document import OrderStatus
from controller.site.control import STRATEGY_KINDS
from controller.site.model import Site
from controller.site.spelling import suggestion
from controller.wording import counted, duration, power

KINDS = ("hold-battery", "keep-on", "out-of-service", "export-limit", "strategy")
LONGEST_ORDER_S = 7 * 86400.0
# SCADA may renew its limit every second, which is too often to write to an SD card.
RENEWAL_SAVED_EVERY_S = 60.0

Value = str | float | None
_SCADA = ("scada", None)


class Order(NamedTuple):
    id: int
    kind: str
    value: Value
    by: str
    given_s: float
    until_s: float  # monotonic

    @property
    def text(self) -> str:
        return _text(self.kind, self.value)


def in_words(orders: Orders) -> list[str]:
    texts = [_text("hold-battery", None)] * orders.hold_battery
    texts += [_text("keep-on", name) for name in orders.keep_on]
    texts += [_text("out-of-service", name) for name in orders.out_of_service]
    others = (("export-limit", orders.export_limit_kw), ("strategy", orders.strategy))
    return texts + [_text(kind, value) for kind, value in others if value is not None]


def _text(kind: str, value: Value) -> str:
    match kind:
        case "hold-battery":
            return "hold the battery"
        case "keep-on":
            return f"keep {value} on"
        case "out-of-service":
            return f"keep {value} out of service"
        case "export-limit":
            return f"export at most {power(float(value or 0))}"
    return f"use strategy {value}"


class OrderBook:
    """An order replaces the last one about the same thing. SCADA's limit stands beside an operator's."""

    def __init__(self, site: Site, clock: Clock, log: Callable[[Event], None]) -> None:
        self._site, self._clock, self._log = site, clock, log
        self._orders: dict[tuple[str, Value], Order] = {}
        self._next_id = 1
        self._revised_s = -math.inf
        self.revision = 0  # rises with whatever a restart should remember

    @property
    def scada_order(self) -> Order | None:
        return self._orders.get(_SCADA)

    def in_force(self) -> Orders:
        for slot, order in list(self._orders.items()):
            if self._clock.now_s() >= order.until_s:
                del self._orders[slot]
                self._changed(order, "order.expired", "has expired")
        values: dict[str, list[Any]] = {kind: [] for kind in KINDS}
        for order in self._orders.values():
            values[order.kind].append(order.value)
        return Orders(
            bool(values["hold-battery"]),
            tuple(values["keep-on"]),
            tuple(values["out-of-service"]),
            min(values["export-limit"], default=None),
            next(iter(values["strategy"]), None),
        )

    def give(self, kind: str, value: Value, for_s: float, by: str) -> str:
        self._check(kind, value)
        if not 0 < for_s <= LONGEST_ORDER_S:
            raise InputError(f"an order must expire: give it a time of up to {duration(LONGEST_ORDER_S)}")
        order = Order(self._next_id, kind, value, by, self._clock.utc_s(), self._clock.now_s() + for_s)
        self._next_id += 1
        slot = ("genset", value) if kind in ("keep-on", "out-of-service") else (kind, None)
        replaced, self._orders[slot] = self._orders.get(slot), order
        what = f"given by {by} for {duration(for_s)}"
        return self._changed(
            order, "order.given", f"{what}, in place of order {replaced.id}" if replaced else what
        )

    def limit_from_scada(self, limit_kw: float, for_s: float, by: str) -> bool:
        """Says whether that changed the limit, or only renewed it."""
        self._check("export-limit", limit_kw)
        before, now_s = self.scada_order, self._clock.now_s()
        order_id = before.id if before else self._next_id
        self._next_id += before is None
        self._orders[_SCADA] = Order(
            order_id, "export-limit", limit_kw, by, self._clock.utc_s(), now_s + for_s
        )
        if before is None or now_s - self._revised_s >= min(RENEWAL_SAVED_EVERY_S, for_s / 2):
            self.revision, self._revised_s = self.revision + 1, now_s
        return before is None or before.value != limit_kw

    def release_from_scada(self) -> bool:
        """Says whether there was a limit."""
        had_limit = self._orders.pop(_SCADA, None) is not None
        self.revision += had_limit
        return had_limit

    def cancel(self, order_id: int | None, by: str) -> str:
        """None cancels all but SCADA's, which may be the grid operator's."""
        slots = [
            slot
            for slot, order in self._orders.items()
            if order.id == order_id or (order_id is None and slot != _SCADA)
        ]
        if order_id is not None and not slots:
            raise InputError(f"there is no order {order_id}; `bessctl order` lists them")
        for slot in slots:
            self._changed(self._orders.pop(slot), "order.cancelled", f"cancelled by {by}")
        return f"cancelled {counted(len(slots), 'order')}"

    def status(self) -> list[OrderStatus]:
        return [
            OrderStatus(
                id=order.id,
                kind=order.kind,
                value=order.value,
                text=order.text,
                by=order.by,
                given_s=order.given_s,
                expires_s=self._clock.utc_of(order.until_s),
            )
            for order in sorted(self._orders.values())
        ]

    def document(self) -> dict[str, Any]:
        orders = [
            [slot, order._asdict() | {"until_s": self._clock.saved(order.until_s)}]
            for slot, order in self._orders.items()
        ]
        return {"next_id": self._next_id, "orders": orders}

    def restore(self, document: dict[str, Any]) -> None:
        self._next_id = int(document["next_id"])
        for (topic, name), saved in document["orders"]:
            order = Order(**saved | {"until_s": self._clock.restored(saved["until_s"])})
            if (left_s := order.until_s - self._clock.now_s()) <= 0:
                self._changed(order, "order.expired", "has expired")
            elif self._fits(order):
                self._orders[topic, name] = order
                self._changed(
                    order, "order.restored", f"by {order.by} stands for {duration(round(left_s))} more"
                )
            else:
                self._changed(order, "order.cancelled", "no longer fits the site file")

    def _fits(self, order: Order) -> bool:
        with contextlib.suppress(InputError):
            self._check(order.kind, order.value)
            return True
        return False

    def _check(self, kind: str, value: Value) -> None:
        site = self._site
        if kind not in KINDS:
            raise InputError(f"there is no order {kind!r}{suggestion(kind, KINDS)}")
        if kind == "hold-battery":
            if site.battery is None:
                raise InputError("this site has no battery to hold; `bessctl order --help` lists the orders")
        elif kind == "export-limit":
            if site.grid is None:
                raise InputError("an island has no export to limit; `bessctl order --help` lists the orders")
            if not isinstance(value, int | float) or not 0 <= value <= site.grid.export_limit_kw:
                raise InputError(
                    f"an export limit must be from 0 to the site's own, {site.grid.export_limit_kw:,.0f} kW"
                )
        elif kind == "strategy":
            suited = [name for name, kinds in STRATEGY_KINDS.items() if site.kind in kinds]
            if value not in suited:
                raise InputError(f"{value!r} is not a strategy for this site{suggestion(str(value), suited)}")
        elif value not in (names := [unit.name for unit in site.units]):
            raise InputError(f"this site has no genset {value!r}{suggestion(str(value), names)}")

    def _changed(self, order: Order, code: str, what: str) -> str:
        self.revision += 1
        subject = str(order.value) if order.kind in ("keep-on", "out-of-service") else ""
        text = f"order {order.id} ({order.text}) {what}"
        self._log(said(self._clock.utc_s(), code, subject, text))
        return text
