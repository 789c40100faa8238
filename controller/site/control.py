"""How the controller runs."""

from typing import Annotated, Literal

from pydantic import Field

from controller.site.section import Positive, Section

STRATEGY_KINDS = {
    "curtailment": ("grid",),
    "economic": ("grid",),
    "priority-reserve": ("island",),
    "priority": ("island",),
    "weekly": ("island",),
    "multifunction": ("island",),
    "optimal": ("grid", "island"),
}
ClockTrust = Literal["auto", "synchronised", "trusted"]


class Control(Section):
    strategy: str
    cycle_s: Annotated[float, Field(ge=0.1, le=86400)] = 1.0
    stale_after_s: Positive = 3.0
    watchdog_s: Annotated[float, Field(ge=2, le=3600)] = 20.0
    meter_delay_s: Annotated[float, Field(ge=0, le=60)] = 10.0
    clock: ClockTrust = "auto"
    droop_share: Annotated[float, Field(ge=0.001, le=0.1)] | None = None
    droop_deadband_hz: Annotated[float, Field(ge=0, le=1)] = 0.1
    droop_response_s: Annotated[float, Field(ge=0.01, le=10)] = 0.2
    droop_rebase: bool = True
    frequency_delay_s: Annotated[float, Field(ge=0, le=2)] = 0.15
