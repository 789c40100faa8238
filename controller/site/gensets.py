"""Gensets and their fuels."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from controller.site.fuel_table import fitted
from controller.site.section import Name, NonNegative, Positive, Section

LONG_AGO_S = 1e9


class Fuel(Section):
    price_per_l: Positive
    co2_kg_per_l: NonNegative


class Quadratic(Section):
    """a + b P + c P²."""

    a: float
    b: float
    c: float = 0.0

    def at(self, power: float) -> float:
        return self.a + (self.b + self.c * power) * power


class FuelCurve(Quadratic):
    """Given as it is, or fitted to a datasheet's table."""

    table: list[list[float]] = Field(default_factory=list)  # of kW, and litres an hour

    @model_validator(mode="before")
    @classmethod
    def _fit_a_table(cls, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return dict(zip("abc", fitted(value), strict=True)) | {"table": value}

    @property
    def worst_miss(self) -> tuple[float, float]:
        """The kW of the table's row that the curve is furthest from, and by what share."""
        return max([(kw, self.at(kw) / litres - 1) for kw, litres in self.table], key=lambda row: abs(row[1]))


class GensetKind(Section):
    """Units that are alike in everything but their names."""

    units: Annotated[list[Name], Field(min_length=1, max_length=100)]
    min_kw: NonNegative
    max_kw: Positive
    litres_per_h_at_kw: FuelCurve | None = None
    cost_per_h_at_mw: Quadratic | None = None
    fuel: Name | None = None
    lubricant_l_per_h: NonNegative = 0.0
    lubricant_price_per_l: NonNegative = 0.0
    start_cost: NonNegative = 0.0
    cold_start_cost: NonNegative | None = None
    cold_after_s: NonNegative = 0.0
    start_fuel: Name | None = None
    start_fuel_l: NonNegative = 0.0
    stop_cost: NonNegative = 0.0
    min_up_s: NonNegative = 0.0
    min_down_s: NonNegative = 0.0
    ramp_kw_per_min: Positive | None = None
    start_up_kw: Positive | None = None
    shut_down_kw: Positive | None = None
    must_run: bool = False
    start_s: NonNegative
    warm_up_s: NonNegative = 0.0
    transfer_s: NonNegative = 20.0
    response_s: Annotated[float, Field(ge=1, le=600)] = 20.0
    overload_share: Annotated[float, Field(ge=1.02, le=2)] = 1.05
    overload_s: Positive = 10.0
    cool_down_s: NonNegative = 0.0
    sequenced_by: Literal["controller", "genset"] = "controller"
    online_at_start: list[Name] = Field(default_factory=list)
    unchanged_for_s: NonNegative = LONG_AGO_S

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        if (self.litres_per_h_at_kw is None) == (self.cost_per_h_at_mw is None):
            raise ValueError("give either litres_per_h_at_kw or cost_per_h_at_mw")
        if self.litres_per_h_at_kw is not None and self.fuel is None:
            raise ValueError("litres_per_h_at_kw needs `fuel`, the name of a table under [fuels]")
        for key, curve, unit_kw in (
            ("litres_per_h_at_kw", self.litres_per_h_at_kw, 1),
            ("cost_per_h_at_mw", self.cost_per_h_at_mw, 1000),
        ):
            for power_kw in (self.min_kw, self.max_kw):
                if curve is not None and curve.at(power_kw / unit_kw) < 0:
                    raise ValueError(f"{key} is below zero at {power_kw:g} kW; check its signs and units")
        if self.start_fuel_l and not (self.start_fuel or self.fuel):
            raise ValueError("start_fuel_l needs `start_fuel`, the name of a table under [fuels]")
        if self.warm_up_s > self.start_s:
            raise ValueError(
                f"warm_up_s ({self.warm_up_s:g}) is part of start_s ({self.start_s:g}); lower it"
            )
        for key, limit_kw in (("start_up_kw", self.start_up_kw), ("shut_down_kw", self.shut_down_kw)):
            if limit_kw is not None and limit_kw < self.min_kw:
                raise ValueError(f"{key} ({limit_kw:g}) is below min_kw ({self.min_kw:g})")
        if strangers := set(self.online_at_start) - set(self.units):
            raise ValueError(f"online_at_start names {min(strangers)!r}, which is not in `units`")
        return self


class Curve(NamedTuple):
    """A unit's range and its running cost, a + b P + c P² an hour at P kW, lubricant included."""

    min_kw: float
    max_kw: float
    a: float
    b: float
    c: float

    def cost_per_h(self, power_kw: float) -> float:
        return self.a + (self.b + self.c * power_kw) * power_kw


class Unit(NamedTuple):
    """One genset, with every cost in money."""

    name: str
    kind: int
    spec: GensetKind
    curve: Curve
    start_fuel_cost: float

    def start_cost(self, off_s: float) -> float:
        """A start is hot until the unit has been off for its minimum down time plus `cold_after_s`."""
        spec = self.spec
        if spec.cold_start_cost is not None and off_s > spec.min_down_s + spec.cold_after_s:
            return spec.cold_start_cost + self.start_fuel_cost
        return spec.start_cost + self.start_fuel_cost


def priced_units(kinds: dict[str, GensetKind], fuels: dict[str, Fuel]) -> tuple[Unit, ...]:
    units: list[Unit] = []
    for index, spec in enumerate(kinds.values()):
        if spec.cost_per_h_at_mw is not None:
            cost = spec.cost_per_h_at_mw
            a, b, c = cost.a, cost.b / 1e3, cost.c / 1e6
        else:
            assert spec.litres_per_h_at_kw is not None and spec.fuel is not None
            litres, price = spec.litres_per_h_at_kw, fuels[spec.fuel].price_per_l
            a, b, c = litres.a * price, litres.b * price, litres.c * price
        curve = Curve(spec.min_kw, spec.max_kw, a + spec.lubricant_l_per_h * spec.lubricant_price_per_l, b, c)
        start_fuel = spec.start_fuel or spec.fuel
        start_fuel_cost = spec.start_fuel_l * fuels[start_fuel].price_per_l if start_fuel else 0.0
        units += [Unit(name, index, spec, curve, start_fuel_cost) for name in spec.units]
    return tuple(units)
