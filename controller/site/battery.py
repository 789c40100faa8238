"""The battery: its ratings and the one description of its losses."""

import math
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from controller.site.section import Fraction, NonNegative, Positive, Section

# More is a slip of the unit, and the planners' lattices grow with it.
MOST_HOURS = 1000


class Converter(Section):
    """While it works, a converter takes in `idle_share` × its rating + `slope` × its output."""

    idle_share: Annotated[float, Field(ge=0, lt=0.5)]
    slope: Annotated[float, Field(ge=1)]


class ChargeController(Section):
    """Scales charging by 1 − exp(steepness × (s − soc_max) / (power share + offset))."""

    steepness: Positive
    offset: Positive


class Warranty(Section):
    cycles: Positive
    years: Positive


class Battery(Section):
    power_kw: Positive
    energy_kwh: Positive
    modules: Annotated[int, Field(ge=1, le=1000)] = 1
    round_trip: Annotated[float, Field(gt=0, le=1)]
    soc_min: Fraction
    soc_max: Fraction
    soc_start: Fraction
    wear_per_mwh: NonNegative = 0.0
    response_s: Positive = 2.0
    grid_forming: bool = False
    power_kva: Positive | None = None  # by default, `power_kw`
    converter: Converter | None = None
    charge_controller: ChargeController | None = None
    warranty: Warranty | None = None

    @model_validator(mode="after")
    def _range_is_open(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) must be below soc_max ({self.soc_max:g})")
        return self

    @model_validator(mode="after")
    def _ratings_belong_together(self) -> Self:
        if self.power_kva is not None and self.power_kva < self.power_kw:
            raise ValueError(f"power_kva ({self.power_kva:g}) is below power_kw ({self.power_kw:g})")
        if self.energy_kwh > MOST_HOURS * self.power_kw:
            raise ValueError(
                f"energy_kwh ({self.energy_kwh:g}) would last over {MOST_HOURS:,} hours at power_kw "
                f"({self.power_kw:g}); give them in kWh and kW"
            )
        return self

    @cached_property
    def efficiency(self) -> float:
        """One way, without the converter."""
        return math.sqrt(self.round_trip)

    @cached_property
    def module_kw(self) -> float:
        return self.power_kw / self.modules

    @cached_property
    def converter_loss(self) -> tuple[float, float]:
        """The converter's fixed loss in kW, and its input per kW of output."""
        if self.converter is None:
            return 0.0, 1.0
        return self.converter.idle_share * self.power_kw, self.converter.slope

    def drawn_kw(self, power_kw: float) -> float:
        """How fast stored energy falls at this AC power. Negative while charging."""
        idle_kw, slope = self.converter_loss
        if power_kw > 0:
            return (idle_kw + slope * power_kw) / self.efficiency
        return min(0.0, power_kw + idle_kw) / slope * self.efficiency

    def sustained_kw(self, stored_kwh: float, hours: float) -> float:
        """The AC power that this much stored energy gives for so long, ratings aside."""
        idle_kw, slope = self.converter_loss
        power_kw = (stored_kwh * self.efficiency / hours - idle_kw) / slope
        return power_kw if power_kw > 0 else 0.0

    def most_discharge_kw(self, soc: float, hours: float) -> float:
        return min(self.power_kw, self.sustained_kw((soc - self.soc_min) * self.energy_kwh, hours))

    def most_charge_kw(self, soc: float, hours: float) -> float:
        idle_kw, slope = self.converter_loss
        dc_kw = self.accepted_dc_kw(soc, self.power_kw, hours)
        return min(self.power_kw, idle_kw + slope * dc_kw) if dc_kw > 1e-9 else 0.0

    def accepted_dc_kw(self, soc: float, offered_kw: float, hours: float) -> float:
        """The part of an offered DC power that the cells take for a whole step."""
        soc_per_kw = self.efficiency * hours / self.energy_kwh
        accepted_kw = max(0.0, min(offered_kw, (self.soc_max - soc) / soc_per_kw))
        if self.charge_controller is None or accepted_kw == 0:
            return accepted_kw
        # The taper depends on the charge at the step's end. The equation is convex, so Newton's
        # method comes down on its root from above.
        rate = self.charge_controller.steepness / (offered_kw / self.power_kw + self.charge_controller.offset)
        for _ in range(50):
            refused_kw = offered_kw * math.exp(rate * (soc + accepted_kw * soc_per_kw - self.soc_max))
            correction_kw = (accepted_kw + refused_kw - offered_kw) / (1 + refused_kw * rate * soc_per_kw)
            accepted_kw -= correction_kw
            if abs(correction_kw) < 1e-9:
                break
        return max(0.0, accepted_kw)
