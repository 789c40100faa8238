"""A planner's advice to the control step."""

from typing import NamedTuple


class Outlook(NamedTuple):
    """What the rest of the horizon is expected to cost, for whatever the step may measure and choose.

    One table for each `step_s` from `start_s`; the last one stays in force. Only differences count.
    """

    start_s: float
    step_s: float
    expected_kw: tuple[float, ...]  # for each table, the usual load less available renewables
    errors_kw: tuple[float, ...]  # the departures from it that the tables cover, rising
    fleets: tuple[tuple[int, ...], ...]  # how many gensets of each kind
    levels: int  # of charge, evenly from the battery's lowest to its highest
    level_kwh: float
    costs: tuple[int, ...]  # [table, error, fleet, level] in one row, in whole `unit`s to keep it short
    unit: float
    start_costs: tuple[float, ...]  # for each kind, with the least gain that a change must bring
    wear_per_kwh: float  # with the price of the warranty's cycles, when they run short
    lead_s: float  # where starts are quick, how long a fleet runs before the tables' costs begin
    later_errors_kw: tuple[tuple[float, ...], ...] = ()  # for each table after the first, if they differ
    setting_sun: tuple[
        tuple[float, float], ...
    ] = ()  # by table: the usual PV, and its share that will soon go
    bound_costs: tuple[int, ...] = ()  # laid out as `costs`: of the minimum up time, where a kind is started
    heat_per_kwh: float = 0.0  # where heat may be worth more than storing
    peaks_kw: tuple[float, ...] = ()  # under a demand charge, the month's peak that each "fleet" stands for
    import_prices_per_mwh: tuple[float, ...] = ()  # by table, for a site with its own load and no price now
    month: int = 0  # that the peaks are of, as 202504


class Plan(NamedTuple):
    """Plain values only, so that it crosses a process boundary and can be recorded."""

    planner: str
    start_s: float
    step_s: float
    expires_s: float
    battery_kw: tuple[float, ...]
    soc: tuple[float, ...] = ()  # at each period's end
    online: tuple[tuple[int, ...], ...] = ()  # for each period, how many gensets of each kind
    outlook: Outlook | None = None  # where there is one, the step goes by it and not by the set-points

    def period(self, utc_s: float) -> int:
        """The period that holds this time, or the last one."""
        return min(int((utc_s - self.start_s) / self.step_s + 1e-9), len(self.battery_kw) - 1)

    def is_valid(self, utc_s: float) -> bool:
        return self.start_s <= utc_s < self.expires_s
