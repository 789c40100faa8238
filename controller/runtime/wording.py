"""Figures, reasons and names, as an operator reads them."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from controller.control.reasons import Reason

_WHY = {
    Reason.IDLE: "nothing to do",
    Reason.HOLD_RESERVE: "holding reserve",
    Reason.COVER_SHORTFALL: "covering load that the gensets cannot",
    Reason.MINIMUM_LOAD: "keeping the gensets at their minimum load",
    Reason.MOVE_GENTLY: "easing off so that the gensets can follow",
    Reason.STORE_SURPLUS: "storing surplus that would be curtailed",
    Reason.FIRM_OUTPUT: "firming the export",
    Reason.BUY_CHEAP: "storing while the price is low",
    Reason.SELL_DEAR: "selling while the price is high",
    Reason.RELIEVE_GENSETS: "relieving the gensets",
    Reason.SMOOTH_RAMP: "smoothing the gensets' ramp",
    Reason.SHIFT_ENERGY: "shifting energy to the peak",
    Reason.CYCLE_BUDGET: "keeping to the warranty's cycles",
    Reason.EXPORT_LIMIT: "keeping to the export limit",
    Reason.NEGATIVE_PRICE: "the price is negative",
    Reason.AS_FOUND: "as it was found",
    Reason.RESERVE_SHORT: "the reserve needs it",
    Reason.RECOVERY: "to take over from the battery",
    Reason.NOT_NEEDED: "not needed",
    Reason.SHARE_HOURS: "to even out running hours",
    Reason.MUST_RUN: "it must always run",
    Reason.TRIPPED: "it tripped",
    Reason.START_FAILED: "it failed to start",
    Reason.NOT_READY: "it is not ready",
    Reason.FOLLOW_PLAN: "following the plan",
    Reason.ORDER: "by order",
    Reason.SAFE_STATE: "for safety, as part of the plant is unseen",
}


def why(reason: Reason) -> str:
    return _WHY.get(reason, reason.replace("_", " "))


def power(kw: float | None) -> str:
    if kw is None:
        return "unknown"
    return f"{kw / 1000:,.1f} MW" if abs(kw) >= 999.5 else f"{round(kw)} kW"


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{round(100 * share)} %"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def local_time(utc_s: float, zone: ZoneInfo) -> str:
    return datetime.fromtimestamp(utc_s, zone).strftime("%Y-%m-%d %H:%M:%S")


def plain(text: str) -> str:
    """On one line, and unable to steer a terminal: what does not print is shown as its escape."""
    return "".join([char if char.isprintable() else ascii(char)[1:-1] for char in text])
