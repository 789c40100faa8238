"""How the simulated plant differs from what the controller is told. The controller never reads this."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from controller.site.section import Fraction, NonNegative, Positive, Section


def _low_then_high(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("give two numbers, the lowest and then the highest")
    return ends


Range = Annotated[list[Positive], AfterValidator(_low_then_high)]


class Simulation(Section):
    # The battery
    round_trip: Annotated[float, Field(gt=0, le=1)] | None = None
    capacity_share: Annotated[float, Field(gt=0, le=2)] = 1.0
    standby_loss_share: Fraction = 0.0
    bms_taper_soc: Fraction = 0.0
    bms_cut_off_soc: Annotated[float, Field(ge=0, lt=0.5)] = 0.0
    bms_reports_limits: bool = True
    # Its inverters
    inverter_lag_s: Positive = 0.1
    droop_kind: Literal["adds", "standard"] = "adds"
    droop_share_range: Range = Field(default_factory=lambda: [0.02, 0.05])
    droop_response_range_s: Range = Field(default_factory=lambda: [0.2, 10.0])
    frequency_delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    timer_needs_own_write: bool = False
    doze_after_s: Positive | None = None
    wake_s: NonNegative = 0.0
    forming_droop_share: Annotated[float, Field(ge=0.001, le=0.1)] | None = None
    # Gensets and load
    load_power_factor: Annotated[float, Field(ge=0.5, le=1)] = 1.0
    cold_load_factor: Annotated[float, Field(ge=1, le=10)] = 2.0
    cold_load_s: Positive = 120.0
    late_start_s: NonNegative = 0.0
    governor_lag_s: Positive = 0.8
    governor_droop_share: Positive = 0.04
    inertia_s: Positive = 3.0
    shaft_ramp_share_per_s: Positive = 0.25
    genset_step_share: Fraction = 0.0
    genset_step_s: NonNegative = 5.0
    load_damping: Annotated[float, Field(ge=0, le=10)] = 1.0
    sheds_load: bool = True
    # Wind and PV
    wind_lag_s: Positive = 0.7
    wind_delay_s: NonNegative = 0.0
    wind_ramp_share_per_s: Positive | None = None
    wind_min_share: Fraction = 0.0
    wind_restart_s: NonNegative = 0.0
    wind_available_gain: NonNegative = 1.0
    pv_available_gain: NonNegative = 1.0
    pv_leaves_after_s: NonNegative | None = None
    pv_returns_after_s: NonNegative = 0.0
    cut_out_ms: Positive = 25.0
    gust_share: Fraction = 0.0
    seed: int = 0
    # By device name: the SunSpec models that it has, and the points that it leaves out.
    sunspec_models: dict[str, list[int]] = Field(default_factory=dict)
    unimplemented: dict[str, list[str]] = Field(default_factory=dict)
