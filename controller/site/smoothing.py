"""How the battery spares the gensets' ramps."""

from typing import Annotated

from pydantic import Field

from controller.site.section import Positive, Section


class Smoothing(Section):
    ramp_kw_per_min: Positive | None = None  # for each genset; its own limit holds if that is lower
    energy_share: Annotated[float, Field(ge=0, le=0.5)] = 0.1  # of the usable energy, kept each way
