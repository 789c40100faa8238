"""How the studies value a project."""

from typing import Annotated

from pydantic import Field

from controller.site.section import Positive, Section

Share = Annotated[float, Field(ge=0, lt=1)]
Growth = Annotated[float, Field(gt=-1, lt=1)]


class Economics(Section):
    """Rates are fractions a year."""

    years: Annotated[int, Field(ge=1, le=100)] = 10
    discount_rate: Share = 0.07
    upkeep_share: Share = 0.0  # of the investment
    inflation: Growth = 0.0  # of the upkeep
    fuel_price_growth: Growth = 0.0  # of the saving; on a grid, of the selling price
    capacity_decay: Share = 0.0  # lost over the whole project
    price_per_kwh: Positive | None = None
    max_cycles_per_year: Positive | None = None
    reserve_use_alpha: Positive = 2.25
