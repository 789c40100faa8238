"""What a planner is asked: a site, the series ahead, and the state that it starts from."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

from controller.control.reserve import Conditions
from controller.series.series import Series
from controller.site.model import Site

_OPTIONAL = ("wind_speed_ms", "reserve_kw")
_ROWS_AT_ONCE = 1000


class UnitState(NamedTuple):
    online: bool
    unchanged_s: float  # how long it has been online, or off
    power_kw: float | None = None  # None: any output may follow
    available: bool = True


@dataclass(frozen=True)
class Problem:
    site: Site
    series: Series
    soc: float  # 0 at a site with no battery
    units: tuple[UnitState, ...]
    month_peak_kw: float = 0.0  # the highest quarter-hour mean of import so far in the series' first month

    @property
    def hours(self) -> float:
        """The length of a period."""
        return self.series.step_s / 3600


def from_the_start(site: Site, series: Series) -> Problem:
    """The problem with the plant as the site file starts it."""
    units = tuple(
        UnitState(unit.name in unit.spec.online_at_start, unit.spec.unchanged_for_s) for unit in site.units
    )
    return Problem(site, series, site.battery.soc_start if site.battery else 0.0, units)


def conditions_of(series: Series) -> Iterator[Conditions]:
    """Each row, as the reserve rule takes it."""
    # In parts, so that years of rows never stand in memory as Python objects.
    for first in range(0, len(series), _ROWS_AT_ONCE):
        part = series.rows(first, first + _ROWS_AT_ONCE)
        optional = (part[name].tolist() if name in part else repeat(None) for name in _OPTIONAL)
        columns = (part.demand_kw.tolist(), part["wind_kw"].tolist(), part["pv_kw"].tolist(), *optional)
        yield from map(Conditions._make, zip(*columns, strict=False))
