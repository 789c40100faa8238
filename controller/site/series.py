"""Where the site's series are, and how to read them."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from controller.site.column_units import QUANTITIES, unit_named, unit_names
from controller.site.section import Name, NonNegative, RelativePath, Section, ZoneName
from controller.site.spelling import suggestion

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}


def _one_character(text: str) -> str:
    text = "\t" if text == r"\t" else SEPARATORS.get(text.lower(), text)
    if len(text) != 1 or text.isalnum() or text in '"\r\n\0':
        raise ValueError(f"{text!r} is not a separator; give one mark, or one of {', '.join(SEPARATORS)}")
    return text


def _iso_time(value: Any) -> str:
    """TOML's own dates will do as well as text."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    try:
        if 1900 <= datetime.fromisoformat(text).year < 2200:
            return text
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a date; write it as 2024-01-31 or 2024-01-31T13:45")


def _conditions(value: Any) -> Any:
    """A table, or "HEADER=VALUE" as the flag has it. A value may be a number, such as a turbine's."""
    texts = [value] if isinstance(value, str) else value
    if isinstance(texts, list) and all(isinstance(text, str) and "=" in text for text in texts):
        return dict(text.split("=", 1) for text in texts)
    if isinstance(value, dict):
        return {key: str(cell) if isinstance(cell, int | float) else cell for key, cell in value.items()}
    return value


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; use a name such as 'cp1252'") from None
    return name


class Reading(Section):
    """What a file cannot say for itself. Whatever is left out is worked out from the file."""

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    timezone: ZoneName | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    sheet: Name | None = None
    stamps: Literal["start", "end"] = "start"
    repeats: Literal["refuse", "first", "last"] = "refuse"
    max_gap_s: NonNegative = 7200.0
    price_zone: Name | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    where: Annotated[dict[str, str], BeforeValidator(_conditions)] = Field(default_factory=dict)
    sum_over: Name | None = None
    start: Annotated[str, BeforeValidator(_iso_time)] | None = None
    step_s: Annotated[float, Field(ge=0.001, le=86400)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _step_is_step_s(cls, keys: Any) -> Any:
        """The key may be spelt as its flag is."""
        if isinstance(keys, dict) and "step" in keys:
            return {key: value for key, value in keys.items() if key != "step"} | {"step_s": keys["step"]}
        return keys

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for key, known in (("columns", ["time", "issued", *QUANTITIES]), ("units", list(QUANTITIES))):
            for name in getattr(self, key):
                if name not in known:
                    raise ValueError(f"{key}: {name!r} is not a series column{suggestion(name, known)}")
        for name, text in self.units.items():
            unit = unit_named(text)
            if unit is None or unit.quantity != QUANTITIES[name]:
                raise ValueError(f"units: {text!r} is not a unit of {name}; use {unit_names(name)}")
        return self


class SeriesFiles(Reading):
    """What `demo`, `simulate`, `plan` and the studies run on when no file is named."""

    file: RelativePath | None = None
    prices: RelativePath | None = None
    price_file: Reading | None = None


class FeedFolders(Reading):
    """Folders that `run` watches for prices and for a provider's forecasts."""

    prices: RelativePath | None = None
    forecasts: RelativePath | None = None
    price_file: Reading | None = None
