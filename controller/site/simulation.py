"""How the simulated plant differs from what the controller is told. The controller never reads this."""

from typing import Annotated

from pydantic import Field

from controller.site.section import Fraction, NonNegative, Positive, Section


class Simulation(Section):
    round_trip: Annotated[float, Field(gt=0, le=1)] | None = None
    capacity_share: Annotated[float, Field(gt=0, le=2)] = 1.0
    late_start_s: NonNegative = 0.0
    inverter_lag_s: Positive = 0.1
    governor_lag_s: Positive = 0.8
    governor_droop_share: Positive = 0.04
    inertia_s: Positive = 3.0
    wind_lag_s: Positive = 0.7
    cut_out_ms: Positive = 25.0
    gust_share: Fraction = 0.0
    seed: int = 0
    # By device name: the SunSpec models that it has, and the points that it leaves out.
    sunspec_models: dict[str, list[int]] = Field(default_factory=dict)
    unimplemented: dict[str, list[str]] = Field(default_factory=dict)
