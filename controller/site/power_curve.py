"""A wind park whose power follows from the wind's speed."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from controller.site.plant import Park
from controller.site.section import NonNegative

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Height = Annotated[float, Field(ge=1, le=400)]
Point = Annotated[list[NonNegative], Field(min_length=2, max_length=2)]
# No turbine runs in more, so such a table is in km/h, or has its columns swapped.
FASTEST_MS = 50


class WindPark(Park):
    """`power_curve` is a datasheet's [m/s, kW] for one turbine, up to its cut-out speed."""

    power_curve: Annotated[list[Point], Field(min_length=2, max_length=1000)] | None = None
    hub_height_m: Height | None = None
    speed_height_m: Height | None = None
    shear: Annotated[float, Field(ge=0, le=0.6)] = 1 / 7
    loss_share: Annotated[float, Field(ge=0, lt=1)] = 0.0

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if self.speed_height_m and not self.hub_height_m:
            raise ValueError("speed_height_m needs hub_height_m, the height that speeds are converted to")
        if self.power_curve is None:
            return self
        if self.power_curve[-1][0] > FASTEST_MS:
            raise ValueError(f"power_curve runs to {self.power_curve[-1][0]:g} m/s; write it as [m/s, kW]")
        for (before, _), (after, _) in pairwise(self.power_curve):
            if after <= before:
                raise ValueError(f"power_curve: {after:g} m/s follows {before:g}; its speeds must rise")
        if not any(kw for _, kw in self.power_curve):
            raise ValueError("power_curve gives no power at any speed; write it as [m/s, kW]")
        return self

    def hub_factor(self, height_m: float | None) -> float:
        """How much faster the wind is at the hub than at this height, by the power law."""
        return float((self.hub_height_m / height_m) ** self.shear) if self.hub_height_m and height_m else 1.0

    def power_kw(self, hub_speeds_ms: "NDArray[np.float64]") -> "NDArray[np.float64]":
        """The whole park's: the curve is scaled to peak at `rated_kw`, and is 0 beyond both its ends."""
        import numpy as np

        assert self.power_curve is not None
        speeds_ms, kw = np.array(self.power_curve).T
        shares: NDArray[np.float64] = np.interp(hub_speeds_ms, speeds_ms, kw / kw.max(), left=0, right=0)
        return shares * self.rated_kw * (1 - self.loss_share)
