"""How often and how far the controller plans."""

from typing import Annotated

from pydantic import Field

from controller.site.section import Positive, Section


class Planning(Section):
    """A key left out takes the planner's own default."""

    replan_s: Annotated[float, Field(ge=10)] | None = None
    horizon_s: Annotated[float, Field(ge=600, le=31 * 86400)] | None = None
    step_s: Annotated[float, Field(ge=60, le=86400)] | None = None
    deadline_s: Positive = 60.0
    shortfall_weight: Positive = 0.9
