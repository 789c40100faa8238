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
    shed_below_share: Annotated[float, Field(ge=0.9, le=0.995)] = 0.98
    shed_after_s: Annotated[float, Field(ge=0.05, le=60)] = 0.5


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
    # Room for power that must go somewhere: the larger of these two losses.
    largest_charging_inverter: bool = False
    load_loss_share: Fraction = 0.0


class Rated(Section):
    rated_kw: Positive


class Park(Rated):
    """A wind park or a PV plant."""

    response_s: Annotated[float, Field(ge=1, le=600)] = 15.0
