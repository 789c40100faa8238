"""Where the site's series are, and how to read them."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from controller.site.column_units import QUANTITIES, unit_named, unit_names
from controller.site.section import Name, NonNegative, RelativePath, Section, ZoneName
from controller.site.spelling import suggestion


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

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for key, known in (("columns", ["time", *QUANTITIES]), ("units", list(QUANTITIES))):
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


class FeedFolders(Reading):
    """Folders that `run` watches for prices and for a provider's forecasts."""

    prices: RelativePath | None = None
    forecasts: RelativePath | None = None
