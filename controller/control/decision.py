"""What the step wants done, and why. A command of None means: write nothing to that device."""

import math
from typing import NamedTuple

from controller.control.diesel_off.records import DieselOff
from controller.control.down_reserve import DownReserve
from controller.control.memory import Memory
from controller.control.reasons import Reason
from controller.control.switching.records import FeederCommand


class Claim(NamedTuple):
    """A function's share of the battery: power added to earlier claims, and the most that it leaves."""

    reason: Reason
    power_kw: float = 0.0
    leave_charge_kw: float = math.inf
    leave_discharge_kw: float = math.inf


class Capacity(NamedTuple):
    """The battery power claimed so far, and how much further it may go each way."""

    power_kw: float
    charge_kw: float
    discharge_kw: float

    def after(self, claim: Claim) -> "Capacity":
        """A claim can neither exceed what is free nor be taken back by a later one."""
        taken_kw = min(self.discharge_kw, max(-self.charge_kw, claim.power_kw))
        charge_kw = 0.0 if taken_kw > 0 else self.charge_kw + taken_kw
        discharge_kw = 0.0 if taken_kw < 0 else self.discharge_kw - taken_kw
        return Capacity(
            self.power_kw + taken_kw,
            max(0.0, min(charge_kw, claim.leave_charge_kw)),
            max(0.0, min(discharge_kw, claim.leave_discharge_kw)),
        )


class Grant(NamedTuple):
    """What was free, what a function asked for and what it got."""

    free: Capacity
    claim: Claim
    granted_kw: float


class GensetCommand(NamedTuple):
    run: bool
    close: bool
    power_kw: float | None  # None: share load with the others
    reason: Reason


class SourceCommand(NamedTuple):
    limit_kw: float
    fallback_kw: float  # the limit that the device takes if the controller falls silent
    reason: Reason


class Concern(NamedTuple):
    """A condition that holds in this cycle and deserves an alarm."""

    code: str
    subject: str
    detail: str


class ReserveState(NamedTuple):
    needed_kw: float
    gensets_kw: float
    battery_kw: float

    @property
    def margin_kw(self) -> float:
        return self.gensets_kw + self.battery_kw - self.needed_kw


class Decision(NamedTuple):
    memory: Memory
    battery_kw: float = 0.0
    reason: Reason = Reason.IDLE
    module_kw: tuple[float | None, ...] | None = None
    gensets: tuple[GensetCommand | None, ...] = ()
    wind: SourceCommand | None = None
    pv: SourceCommand | None = None
    dump_kw: float | None = None
    reserve: ReserveState | None = None
    grants: tuple[Grant, ...] = ()
    concerns: tuple[Concern, ...] = ()
    module_fallback_kw: tuple[
        float, ...
    ] = ()  # what each gives if the controller falls silent; empty for zeros
    rebase: bool = False  # make inverters that hold their old power take their set-points
    down_reserve: DownReserve | None = None
    # Where `wind`, `pv` and `dump_kw` are shared out: each device's limit and fallback, or its power.
    members: dict[str, tuple[float, ...]] | None = None
    diesel_off: DieselOff | None = None  # where every genset may stop: why one runs, or that none need
    feeders: tuple[FeederCommand | None, ...] = ()
    energise: bool = False  # the inverters are to form a dead bus
    laid_up: tuple[int, ...] = ()  # gensets that are out of service, whose watchdogs must not start them
