"""The orders of operators and SCADA. The step treats them as wishes within its own limits."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from controller.control.snapshot import Orders
from controller.errors import InputError
from controller.runtime.events import Event, said
from controller.runtime.operator.clock import Clock
from controller.runtime.operator.order_kinds import KINDS, Value, as_orders, check, text_of
from controller.runtime.status_document import OrderStatus
from controller.site.model import Site
from controller.wording import counted, duration

LONGEST_ORDER_S = 7 * 86400.0
LONGEST_ABSENCE_S = 366 * 86400.0
# SCADA may renew its limit every second, which is too often to write to an SD card.
RENEWAL_SAVED_EVERY_S = 60.0

_SCADA = ("scada", None)


class Order(NamedTuple):
    id: int
    kind: str
    value: Value
    by: str
    given_s: float
    until_s: float  # monotonic; infinite if it stands until cancelled

    @property
    def is_endless(self) -> bool:
        return self.until_s == math.inf

    @property
    def text(self) -> str:
        return text_of(self.kind, self.value) if self.kind in KINDS else self.kind  # of a later release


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
        return as_orders([(order.kind, order.value) for order in self._orders.values()])

    def give(self, kind: str, value: Value, for_s: float | None, by: str) -> str:
        """With no `for_s` it stands until it is cancelled."""
        check(self._site, kind, value)
        _check_length(kind, for_s)
        # Release 0.1.0 saved the slot under this word, when only gensets could be named.
        slot = ("genset", value) if KINDS[kind].names_a_device else (kind, None)
        if (replaced := self._orders.get(slot)) and replaced.is_endless and for_s is not None:
            raise InputError(
                f"order {replaced.id} ({replaced.text}) by {replaced.by} stands until cancelled, and this one"
                f" would end it; if that is meant, cancel order {replaced.id} first"
            )
        until_s = math.inf if for_s is None else self._clock.now_s() + for_s
        order = Order(self._next_id, kind, value, by, self._clock.utc_s(), until_s)
        self._next_id, self._orders[slot] = self._next_id + 1, order
        what = f"given by {by} {'until cancelled' if for_s is None else f'for {duration(for_s)}'}"
        if replaced:
            left_s = replaced.until_s - self._clock.now_s()
            cut = f", which had {duration(round(left_s))} to run" if replaced.until_s > until_s else ""
            what += f", in place of order {replaced.id} ({replaced.text}){cut}"
        return self._changed(order, "order.given", what)

    def limit_from_scada(self, limit_kw: float, for_s: float, by: str) -> bool:
        """Says whether that changed the limit, or only renewed it."""
        check(self._site, "export-limit", limit_kw)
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

    def use_up(self, kind: str) -> None:
        if order := self._orders.pop((kind, None), None):
            self._changed(order, "order.expired", "has been used")

    def status(self) -> list[OrderStatus]:
        return [
            OrderStatus(
                id=order.id,
                kind=order.kind,
                value=order.value,
                text=order.text,
                by=order.by,
                given_s=order.given_s,
                expires_s=None if order.is_endless else self._clock.utc_of(order.until_s),
            )
            for order in sorted(self._orders.values())
        ]

    def document(self) -> dict[str, Any]:
        """An endless order is also given an end, so that release 0.2.0 keeps it after a rollback."""
        week_on_s = self._clock.now_s() + LONGEST_ORDER_S
        orders = [
            [slot, o._asdict() | {"until_s": self._clock.saved(week_on_s if o.is_endless else o.until_s)}]
            for slot, o in self._orders.items()
        ]
        endless = [order.id for order in self._orders.values() if order.is_endless]
        return {"next_id": self._next_id, "orders": orders, "endless": endless}

    def restore(self, document: dict[str, Any]) -> None:
        self._next_id = int(document["next_id"])
        for (topic, name), saved in document["orders"]:
            is_endless = saved["id"] in document.get("endless", ())
            until_s = math.inf if is_endless else self._clock.restored(saved["until_s"])
            order = Order(**saved | {"until_s": until_s})
            if (left_s := until_s - self._clock.now_s()) <= 0:
                self._changed(order, "order.expired", "has expired")
            elif self._fits(order):
                self._orders[topic, name] = order
                length = "until cancelled" if is_endless else f"for {duration(round(left_s))} more"
                self._changed(order, "order.restored", f"by {order.by} stands {length}")
            else:
                self._changed(order, "order.cancelled", "no longer fits the site file")

    def _fits(self, order: Order) -> bool:
        with contextlib.suppress(InputError):
            check(self._site, order.kind, order.value)
            return True
        return False

    def _changed(self, order: Order, code: str, what: str) -> str:
        self.revision += 1
        subject = str(order.value) if order.kind in KINDS and KINDS[order.kind].names_a_device else ""
        text = f"order {order.id} ({order.text}) {what}"
        self._log(said(self._clock.utc_s(), code, subject, text))
        return text


def _check_length(kind: str, for_s: float | None) -> None:
    if KINDS[kind].may_be_endless:
        if for_s is not None and not 0 < for_s <= LONGEST_ABSENCE_S:
            raise InputError("give this order a time of up to a year, or let it stand until cancelled")
    elif for_s is None or not 0 < for_s <= LONGEST_ORDER_S:
        raise InputError(f"this order must expire: give it a time of up to {duration(LONGEST_ORDER_S)}")
