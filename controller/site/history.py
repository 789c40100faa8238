"""What the site box keeps, and how much of it."""

from typing import Annotated

from pydantic import Field

from controller.site.section import Positive, Section


class History(Section):
    """Days and years are of recorded time, so that a wrong clock cannot wipe the history."""

    max_mb: Annotated[float, Field(ge=1, le=1_000_000)] = 500.0
    detail_days: Positive = 7.0
    summary_years: Positive = 10.0
    commit_s: Annotated[float, Field(ge=0.1, le=300)] = 5.0
