"""The scenario file: a site, timed events and expectations."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from controller.errors import InputError
from controller.shipped import shipped_files
from controller.site.section import Fraction, NonNegative, Positive, Section
from controller.site.spelling import suggestion
from controller.site.toml_file import read_toml, validated


class Weather(Section):
    load_kw: float | None = None
    wind_kw: NonNegative | None = None
    pv_kw: NonNegative | None = None
    wind_speed_ms: NonNegative | None = None
    reserve_kw: NonNegative | None = None

    def given(self) -> dict[str, float]:
        return {name: value for name in Weather.model_fields if (value := getattr(self, name)) is not None}


class TimedEvent(Weather):
    """A change in the conditions, or something done to devices or to the controller."""

    at_s: NonNegative
    over_s: NonNegative = 0.0
    do: str | None = None
    device: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = Field(
        default_factory=list
    )
    value: float | None = None
    for_s: Positive | None = None

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.do is None) == (not self.given()):
            raise ValueError("give either `do` or new conditions such as wind_kw")
        if self.do is None and (self.device or self.for_s or self.value is not None):
            raise ValueError("device, value and for_s go with `do`")
        if self.do is not None and self.over_s:
            raise ValueError("over_s goes with new conditions; to undo an action later, use for_s")
        return self


class Expectation(Section):
    from_s: NonNegative = 0.0
    until_s: Positive | None = None
    # Of the plant
    quantity: str | None = None
    min: float | None = None
    max: float | None = None
    sometime: bool = False
    grace_s: NonNegative = 0.0
    mean_over_s: Positive | None = None
    most_travel: NonNegative | None = None
    settle_s: Positive | None = None
    most_overshoot: NonNegative | None = None
    ramps_spared: Fraction | None = None
    # Of the controller
    alarm: str | None = None
    device: str | None = None
    no_alarm: bool = False
    never_alarm: Annotated[list[str], Field(min_length=1)] | None = None
    none_missing: bool = False
    except_for: list[str] = Field(default_factory=list)
    mode: Literal["starting", "normal", "degraded", "safe"] | None = None

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        subjects = (self.quantity, self.ramps_spared, self.alarm, self.no_alarm or None, self.mode)
        if sum(each is not None for each in (*subjects, self.never_alarm, self.none_missing or None)) != 1:
            raise ValueError(
                "give exactly one of quantity, ramps_spared, alarm, no_alarm, never_alarm, none_missing"
                " and mode"
            )
        bounds = (self.min, self.max, self.most_travel, self.most_overshoot)
        if (self.quantity is None) != all(bound is None for bound in bounds):
            raise ValueError("`quantity` goes with min, max, most_travel or most_overshoot")
        if self.device is not None and self.alarm is None:
            raise ValueError("`device` goes with `alarm`")
        if self.except_for and not self.none_missing:
            raise ValueError("`except_for` goes with `none_missing`")
        return self

    @model_validator(mode="after")
    def _settles_into_a_band(self) -> Self:
        if self.settle_s is not None and self.min is None and self.max is None:
            raise ValueError("settle_s needs the band to settle in: give `quantity` with min or max")
        if self.settle_s is not None and (self.sometime or self.grace_s):
            raise ValueError("settle_s does not go with sometime or grace_s; make it two expectations")
        return self


class Scenario(Section):
    format: Literal[1]
    description: str
    site: str  # an example's name, or a path from the scenario's folder
    duration_s: Annotated[float, Field(ge=1, le=7 * 86400)]
    set: dict[str, Any] = Field(default_factory=dict)
    hourly_prices: list[float] = Field(default_factory=list)
    start: Weather
    event: list[TimedEvent] = Field(default_factory=list)
    expect: Annotated[list[Expectation], Field(min_length=1)]

    @model_validator(mode="after")
    def _fits_its_duration(self) -> Self:
        for number, event in enumerate(self.event, 1):
            if event.at_s >= self.duration_s:
                raise ValueError(f"event[{number}].at_s: the scenario has ended by then; raise duration_s")
        for number, expect in enumerate(self.expect, 1):
            until_s = expect.until_s or self.duration_s
            if until_s > self.duration_s or until_s - expect.from_s < max(1.0, expect.mean_over_s or 0.0):
                raise ValueError(
                    f"expect[{number}]: from_s to until_s must be a long enough span within duration_s"
                )
            if expect.settle_s is not None and expect.from_s + expect.settle_s >= until_s:
                raise ValueError(f"expect[{number}].settle_s: the span has ended by then; lengthen it")
        return self

    @property
    def settings(self) -> dict[str, Any]:
        """`set` as dotted keys, whether they were written quoted or not."""
        flat, left = {}, list(self.set.items())
        while left:
            key, value = left.pop(0)
            if isinstance(value, dict):
                left += [(f"{key}.{inner}", item) for inner, item in value.items()]
            else:
                flat[key] = value
        return flat


def scenario_paths(names: tuple[str, ...]) -> list[Path]:
    """Files, folders of them or shipped names. With none, all that are shipped."""
    shipped, paths = shipped_files("scenarios"), []
    for name in names:
        if Path(name).is_file():
            paths.append(Path(name))
        elif name in shipped:
            paths.append(shipped[name])
        elif found := sorted(Path(name).glob("*.toml")):
            paths += found
        else:
            hint = suggestion(name, shipped).partition("; choose")[0] or "; `bessctl hil --list` names them"
            raise InputError(f"{name}: no such scenario file or shipped scenario{hint}")
    return paths or list(shipped.values())


def load_scenario(path: Path) -> Scenario:
    return validated(Scenario, read_toml(path), str(path))
