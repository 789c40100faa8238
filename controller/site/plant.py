"""The rest of the plant: the connection or the island, its reserve rule and its renewables."""

from typing import Annotated

from pydantic import Field

from controller.site.section import Fraction, NonNegative, Positive, Section


class Grid(Section):
    export_limit_kw: NonNegative
    import_limit_kw: NonNegative = 0.0
    firming_kw: NonNegative = 0.0
    trading_ceiling: Fraction = 1.0


class Island(Section):
    min_online: Annotated[int, Field(ge=1)] = 1
    start_margin_kw: NonNegative = 0.0
    stop_margin_kw: NonNegative = 0.0
    rotate_after_s: Positive = 250 * 3600.0
    start_attempts: Annotated[int, Field(ge=1, le=10)] = 2
    lockout_s: Positive = 3600.0


class Reserve(Section):
    """The larger of the largest online genset's rating, if asked for, and the sum of the shares."""

    largest_genset: bool
    load_share: Fraction = 0.0
    wind_share: Fraction = 0.0
    discharge_share: Fraction = 0.0
    storm_speed_ms: Positive | None = None
    storm_share_of_rating: Fraction = 1.0
    battery_counts: bool = True
    hold_s: Positive = 3600.0


class Rated(Section):
    """A wind park, a PV plant or a dump load."""

    rated_kw: Positive
