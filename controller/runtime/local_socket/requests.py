"""What each request on the local socket does, and its reply."""

from collections.abc import Callable
from typing import Any, NamedTuple

from controller.runtime.operator.alarms import Alarms
from controller.runtime.operator.call_outs import CallOutWatch
from controller.runtime.operator.orders import OrderBook
from controller.runtime.operator.saving import Book, SavedAlarmsAndOrders
from controller.runtime.status_document import FORMAT, Status

LONGEST_NAME = 80


class Requests(NamedTuple):
    status: Callable[[], Status]
    warnings: Callable[[], list[str]]  # about the orders as they stand
    alarms: Alarms
    orders: OrderBook
    saved: SavedAlarmsAndOrders
    call_outs: CallOutWatch

    async def answer(self, request: dict[str, Any], user: str) -> dict[str, Any]:
        if request["format"] != FORMAT:
            raise ValueError
        # The kernel vouches for the user; the name beside it is only the caller's word.
        by = f"{str(request['by'])[:LONGEST_NAME]} (as {user})" if request.get("by") else user
        match request["do"]:
            case "status":
                if "call_out_faults" in request:
                    self.call_outs.hear([str(fault) for fault in request["call_out_faults"]])
                return {"status": self.status()}
            case "order":
                for_s = None if request["for_s"] is None else float(request["for_s"])
                done = self.orders.give(str(request["kind"]), request["value"], for_s, by)
                return await self._reply(self.orders, done, self.warnings())
            case "cancel":
                return await self._reply(self.orders, self.orders.cancel(request["id"], by), [])
            case "acknowledge":
                return await self._reply(self.alarms, self.alarms.acknowledge(request["id"], by), [])
            case "shelve":
                done = self.alarms.shelve(request["id"], float(request["for_s"]), by)
                return await self._reply(self.alarms, done, [])
        raise ValueError

    async def _reply(self, book: Book, done: str, warnings: list[str]) -> dict[str, Any]:
        """`done` says everything, since it is all that some callers show."""
        parts = [done]
        if failure := await self.saved.save_now(book):
            parts.append(f"NOT SAVED: it holds now, but a restart would undo it ({failure})")
        parts += [f"Warning: {warning}" for warning in warnings]
        return {"done": ". ".join(parts), "saved": failure is None, "warnings": warnings}
