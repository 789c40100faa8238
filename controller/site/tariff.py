"""What a grid site pays for imports, by the hour of its own clock."""

import re
from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from controller.site.section import LARGEST

_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")


def _all_day(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError('give one price, or prices from times of day, as { "07:00" = 180, "22:00" = 90 }')
    return {"00:00": value}


def _by_the_clock(prices: dict[str, float]) -> dict[str, float]:
    padded: dict[str, float] = {}
    for text, price in prices.items():
        if not _CLOCK.fullmatch(text):
            raise ValueError(f'{text!r} is not a time of day; write when the price begins, as "07:00"')
        if text.zfill(5) in padded:
            raise ValueError(f"two prices begin at {text}; remove one")
        padded[text.zfill(5)] = price
    return dict(sorted(padded.items()))


# Each price holds from its time until the next one's, and the last one past midnight.
Tariff = Annotated[
    dict[str, Annotated[float, Field(ge=-LARGEST, le=LARGEST)]],
    Field(min_length=1),
    BeforeValidator(_all_day),
    AfterValidator(_by_the_clock),
]


def price_at(tariff: dict[str, float], zone: ZoneInfo, utc_s: float) -> float:
    *_, price = tariff.values()
    if len(tariff) > 1:
        clock = f"{datetime.fromtimestamp(utc_s, zone):%H:%M}"
        for begins, later_price in tariff.items():
            if begins <= clock:
                price = later_price
    return price
