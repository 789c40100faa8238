"""The status document, and the client of a running controller's local socket.

The document is plain JSON. Times are UTC seconds on the controller's clock. What is unknown is None.
Every name and text is the user's or a device's own, so escape it wherever it is shown.
"""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypedDict, cast

from controller.errors import InputError

FORMAT = 1
SOCKET_NAME = "control.sock"
LONGEST_SOCKET_PATH = 100
TIMEOUT_S = 3.0


class FlowsStatus(TypedDict):
    """As measured. None also where the site has no such part."""

    load_kw: float | None
    wind_kw: float | None
    wind_available_kw: float | None
    pv_kw: float | None
    pv_available_kw: float | None
    genset_kw: float | None
    battery_kw: float | None  # discharge is positive
    export_kw: float | None
    dump_kw: float | None


class ReserveStatus(TypedDict):
    needed_kw: float
    held_kw: float
    gensets_kw: float
    battery_kw: float


class BatteryStatus(TypedDict):
    soc: float | None
    setpoint_kw: float
    reason: str  # a stable code
    why: str  # the same in words
    rated_kw: float
    energy_kwh: float


class ModuleStatus(TypedDict):
    name: str
    power_kw: float | None
    setpoint_kw: float | None
    soc: float | None
    droop_armed: bool | None


class GensetStatus(TypedDict):
    name: str
    phase: str  # a `Phase`, or "unknown"
    power_kw: float | None
    setpoint_kw: float | None
    min_kw: float
    max_kw: float
    ready: bool | None
    run_hours: float | None
    reason: str | None
    why: str | None


class PlanStatus(TypedDict):
    """From the present period on."""

    planner: str
    start_s: float
    step_s: float
    expires_s: float
    battery_kw: list[float]
    soc: list[float]  # at each period's end; may be empty
    gensets_online: list[int]  # may be empty


class AlarmStatus(TypedDict):
    id: int
    code: str
    subject: str
    severity: str  # "WARN" or "ALARM"
    state: str  # "raised", "acknowledged", "shelved", or "cleared" but not yet acknowledged
    text: str
    advice: str
    raised_s: float
    cleared_s: float | None
    acknowledged_by: str | None
    shelved_until_s: float | None
    folded: list[list[str]]  # the code and subject of each consequence


class OrderStatus(TypedDict):
    id: int
    kind: str  # "hold-battery", "keep-on", "out-of-service", "export-limit" or "strategy"
    value: str | float | None  # a genset's name, kW, or a strategy's name
    text: str
    by: str
    given_s: float
    expires_s: float


class DeviceStatus(TypedDict):
    name: str
    role: str
    trusted: bool
    problem: str | None
    read_age_s: float | None
    write_age_s: float | None


class Ages(TypedDict):
    """Seconds since the last completed cycle, read of any device, write to any device, and plan."""

    cycle_s: float | None
    read_s: float | None
    write_s: float | None
    plan_s: float | None


class Cycles(TypedDict):
    period_s: float
    done: int
    lost: int
    lag_s: float


class Status(TypedDict):
    format: int
    site: str
    kind: str  # "grid" or "island"
    zone: str
    currency: str
    running: bool  # False if it was made from history
    shadow: bool
    time_s: float  # of the last cycle
    mode: str
    strategy: str
    frequency_hz: float | None
    price_per_mwh: float | None
    export_limit_kw: float | None  # in force
    flows: FlowsStatus
    reserve: ReserveStatus | None
    battery: BatteryStatus | None
    modules: list[ModuleStatus]
    gensets: list[GensetStatus]
    plan: PlanStatus | None
    alarms: list[AlarmStatus]  # the most urgent first
    orders: list[OrderStatus]
    devices: list[DeviceStatus]
    ages: Ages
    cycles: Cycles


class UnreachableError(InputError):
    """No controller answers. A request that one refuses raises a plain `InputError`."""


def fetch_status(folder: Path) -> Status:
    """Like every call here it blocks, for `TIMEOUT_S` at most."""
    return cast(Status, _ask(folder, "status")["status"])


def give_order(
    folder: Path, kind: str, value: str | float | None, for_s: float, by: str | None = None
) -> str:
    """Returns what was done, in words. The log names the calling user, and `by` beside it."""
    return str(_ask(folder, "order", kind=kind, value=value, for_s=for_s, by=by)["done"])


def cancel_order(folder: Path, order_id: int | None, by: str | None = None) -> str:
    """None cancels all."""
    return str(_ask(folder, "cancel", id=order_id, by=by)["done"])


def acknowledge_alarm(folder: Path, alarm_id: int | None, by: str | None = None) -> str:
    """None acknowledges all."""
    return str(_ask(folder, "acknowledge", id=alarm_id, by=by)["done"])


def shelve_alarm(folder: Path, alarm_id: int, for_s: float, by: str | None = None) -> str:
    """Zero seconds takes it off the shelf."""
    return str(_ask(folder, "shelve", id=alarm_id, for_s=for_s, by=by)["done"])


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """A path that is too long for a socket is reached through the folder's descriptor."""
    if len(os.fsencode(folder / SOCKET_NAME)) <= LONGEST_SOCKET_PATH:
        yield str(folder / SOCKET_NAME)
        return
    handle = os.open(folder, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{handle}/{SOCKET_NAME}"
    finally:
        os.close(handle)


def _ask(folder: Path, verb: str, **fields: object) -> dict[str, Any]:
    """One line of JSON each way."""
    try:
        with socket.socket(socket.AF_UNIX) as connection, socket_address(folder) as address:
            connection.settimeout(TIMEOUT_S)
            connection.connect(address)
            connection.sendall(json.dumps({"format": FORMAT, "do": verb, **fields}).encode() + b"\n")
            with connection.makefile("rb") as stream:
                answer: dict[str, Any] = json.loads(stream.readline())
    except PermissionError:
        raise UnreachableError(
            f"{folder / SOCKET_NAME}: permission denied; join the group that owns it, or use sudo"
        ) from None
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise UnreachableError(f"{folder}: no controller is running here") from None
    except (OSError, ValueError):
        raise UnreachableError(f"{folder}: the controller does not answer; look at its log") from None
    if "error" in answer:
        raise (UnreachableError if answer.get("unreachable") else InputError)(answer["error"])
    return answer
