"""The rest of the plant: the connection or the island, its reserve rule and its renewables."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from controller.site.section import Fraction, NonNegative, Positive, Section
from controller.site.tariff import Tariff


class Grid(Section):
    export_limit_kw: NonNegative
    import_limit_kw: NonNegative = 0.0
    firming_kw: NonNegative = 0.0
    trading_ceiling: Fraction = 1.0
    peak_load_kw: Positive | None = None
    import_price_per_mwh: Tariff | None = None
    demand_charge_per_kw: NonNegative = 0.0
    export_ramp_kw_per_min: Positive | None = None
    frequency_deadband_hz: Annotated[float, Field(ge=0.01, le=2)] = 0.2

    @model_validator(mode="before")
    @classmethod
    def _may_import_its_own_load(cls, keys: Any) -> Any:
        peak_kw = keys.get("peak_load_kw") if isinstance(keys, dict) else None
        return (
            {"import_limit_kw": peak_kw} | keys if isinstance(peak_kw, int | float) and peak_kw > 0 else keys
        )


class Island(Section):
    min_online: Annotated[int, Field(ge=0)] = 1
    start_margin_kw: NonNegative = 0.0
    stop_margin_kw: NonNegative = 0.0
    rotate_after_s: Positive = 250 * 3600.0
    start_attempts: Annotated[int, Field(ge=1, le=10)] = 2
    lockout_s: Positive = 3600.0
    shed_below_share: Annotated[float, Field(ge=0.9, le=0.995)] = 0.98
    shed_after_s: Annotated[float, Field(ge=0.05, le=60)] = 0.5
    protection_studied: bool = False  # for the little fault current that inverters give alone
    black_start: bool = False  # standing consent to energise a dead bus
    load_step_share: Annotated[float, Field(gt=0, le=1)] = 0.3  # of their rating, that gensets take at once
    cold_load_factor: Annotated[float, Field(ge=1, le=10)] = 2.0


class Reserve(Section):
    """The larger of the largest online genset's rating, if asked for, and the sum of the shares."""

    largest_genset: bool
    load_share: Fraction = 0.0
    wind_share: Fraction = 0.0
    pv_share: Fraction = 0.0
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


class Dump(Rated):
    """The flexible loads: a dump load, a boiler or stoves."""

    heat_value_per_kwh: Positive | None = None


class Park(Rated):
    """A wind park or a PV plant."""

    response_s: Annotated[float, Field(ge=1, le=600)] = 15.0
