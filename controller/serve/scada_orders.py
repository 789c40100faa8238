"""The orders that SCADA gives and cancels by writing 1 or 0 to a register."""

from controller.control.switching.records import Stage
from controller.errors import InputError
from controller.runtime.operator.order_kinds import KINDS
from controller.runtime.supervisor import Supervisor
from controller.serve.scada_map import DEVICE_STRIDE, DEVICES_AT, ORDERS_AT, OUT_OF_SERVICE, SWITCHES
from controller.site.model import Site

BY = "SCADA at "
LONGEST_CONSENT_S = 3600.0


def order_at(site: Site, address: int) -> tuple[str, str | None] | None:
    """The kind of order that this register gives, and its device."""
    if 0 <= address - ORDERS_AT < len(SWITCHES):
        return SWITCHES[address - ORDERS_AT], None
    place, offset = divmod(address - DEVICES_AT, DEVICE_STRIDE)
    if offset == OUT_OF_SERVICE and 0 <= place < len(site.devices):
        return "out-of-service", list(site.devices)[place]
    return None


def switch(
    supervisor: Supervisor, kind: str, device: str | None, value: int, lasts_s: float, client: str
) -> None:
    """SCADA may write the same value in every poll, so that changes nothing until a renewal is due."""
    orders = supervisor.orders
    if value not in (0, 1):
        raise InputError(f"{value} is neither 1, to give an order, nor 0, to cancel it")
    standing = next((o for o in orders.status() if (o["kind"], o["value"]) == (kind, device)), None)
    if standing and not standing["by"].startswith(BY):
        # Whoever gave it may be working on the plant, and counts on it.
        raise InputError(f"order {standing['id']} is an operator's, and SCADA may not change it")
    if not value:
        if standing:
            orders.cancel(standing["id"], BY + client)
        return
    if kind == "black-start":
        black_start, lasts_s = supervisor.status()["black_start"], min(lasts_s, LONGEST_CONSENT_S)
        if standing is None and not (black_start and black_start["stage"] == Stage.AWAITING_CONSENT):
            raise InputError("no black start is waiting for consent")
    ends_s = standing["expires_s"] if standing and kind != "black-start" else None
    if standing is None or (ends_s is not None and ends_s - supervisor.clock.utc_s() < lasts_s / 2):
        orders.give(kind, device, None if KINDS[kind].may_be_endless else lasts_s, BY + client)
