"""A planner's advice to the control step."""

from typing import NamedTuple


class Plan(NamedTuple):
    """Plain values only, so that it crosses a process boundary and can be recorded."""

    planner: str
    start_s: float
    step_s: float
    expires_s: float
    battery_kw: tuple[float, ...]
    soc: tuple[float, ...] = ()  # at each period's end
    online: tuple[tuple[int, ...], ...] = ()  # for each period, how many gensets of each kind

    def period(self, utc_s: float) -> int:
        """The period that holds this time, or the last one."""
        return min(int((utc_s - self.start_s) / self.step_s + 1e-9), len(self.battery_kw) - 1)

    def is_valid(self, utc_s: float) -> bool:
        return self.start_s <= utc_s < self.expires_s
