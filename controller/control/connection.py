"""What a grid site remembers: the export's pace, the grid's frequency and the month's peak."""

from typing import NamedTuple

from controller.control.demand import Demand, metered
from controller.control.frequency import LONGEST_CYCLE_S
from controller.control.snapshot import Snapshot
from controller.site.model import Site

# The export may be so much of its ramp ahead or behind, since a park lags its limit.
LEEWAY_S = 3.0


class Connection(NamedTuple):
    export_kw: float | None = None  # what the last commands were to bring
    paced_kw: float | None = None  # follows the export no faster than it may change
    side: int = 0  # -1 while the grid's frequency is low, 1 while it is high
    calm_kw: float = 0.0  # the battery's set-point when that began
    demand: Demand = Demand()


def followed(site: Site, was: Connection, snapshot: Snapshot, told_kw: float, elapsed_s: float) -> Connection:
    """`told_kw` is the battery's last set-point."""
    grid = site.grid
    assert grid is not None
    error_hz = (snapshot.frequency_hz or site.frequency_hz) - site.frequency_hz
    # The way back is longer, so that a frequency at the edge does not begin a new event in each cycle.
    band_hz = grid.frequency_deadband_hz * (0.9 if was.side * error_hz > 0 else 1.0)
    side = 0 if abs(error_hz) <= band_hz else 1 if error_hz > 0 else -1
    if side != was.side:
        was = was._replace(side=side, calm_kw=told_kw if side else 0.0)
    if not is_watched(site):
        return was
    # A long cycle begins with the last one's battery beside this one's weather, which never were together.
    export_kw = was.export_kw if site.control.cycle_s > LONGEST_CYCLE_S else measured_export_kw(snapshot)
    paced_kw = _paced_kw(site, was, export_kw, elapsed_s) if grid.export_ramp_kw_per_min else None
    if not grid.demand_charge_per_kw:
        return was._replace(paced_kw=paced_kw)
    import_kw = 0.0 if export_kw is None or snapshot.is_load_guessed else -export_kw
    return was._replace(
        paced_kw=paced_kw, demand=metered(site, was.demand, import_kw, snapshot.utc_s, elapsed_s)
    )


def standing_limit_kw(site: Site, snapshot: Snapshot) -> float:
    """The export limit before passing needs such as the ramp, less what sleeping PV could add."""
    limit_kw, ordered_kw = site.grid.export_limit_kw if site.grid else 0.0, snapshot.orders.export_limit_kw
    if ordered_kw is not None and ordered_kw < limit_kw:
        limit_kw = ordered_kw
    return limit_kw - snapshot.pv.hidden_kw if snapshot.pv else limit_kw


def export_limit_kw(site: Site, connection: Connection, snapshot: Snapshot) -> float:
    """For this cycle. Zero on an island, and below zero while a grid site must be sure to import."""
    if site.grid is None:
        return 0.0
    limit_kw = standing_limit_kw(site, snapshot)
    if connection.paced_kw is not None:
        limit_kw = min(limit_kw, connection.paced_kw + leeway_kw(site))
    if snapshot.export_cap_kw is not None:
        limit_kw = min(limit_kw, snapshot.export_cap_kw)
    return limit_kw if limit_kw >= 0 else max(limit_kw, -max(0.0, snapshot.load_kw or 0.0))


def is_watched(site: Site) -> bool:
    """Whether anything depends on the export's past."""
    grid = site.grid
    return grid is not None and bool(grid.demand_charge_per_kw or grid.export_ramp_kw_per_min)


def leeway_kw(site: Site) -> float:
    """How far the export may be from `paced_kw`."""
    return _ramp_kw(site, max(LEEWAY_S, site.control.cycle_s))


def _ramp_kw(site: Site, seconds: float) -> float:
    assert site.grid is not None and site.grid.export_ramp_kw_per_min is not None
    return site.grid.export_ramp_kw_per_min * seconds / 60


def _paced_kw(site: Site, was: Connection, measured_kw: float | None, elapsed_s: float) -> float | None:
    """It follows what was commanded. The measured export lags, and would slow a rise to a halt."""
    if measured_kw is None:
        return None
    if was.paced_kw is None or was.export_kw is None:
        return max(0.0, measured_kw)
    step_kw = _ramp_kw(site, elapsed_s)
    paced_kw = min(was.paced_kw + step_kw, max(was.paced_kw - step_kw, was.export_kw))
    # A fall that the battery could not smooth has happened, and the way back up is a ramp too.
    return max(0.0, min(paced_kw, was.export_kw + leeway_kw(site) - step_kw))


def measured_export_kw(snapshot: Snapshot) -> float | None:
    if snapshot.load_kw is None:
        return None
    parts = (snapshot.wind, snapshot.pv, *snapshot.modules)
    return sum([part.power_kw for part in parts if part]) - (snapshot.dump_kw or 0.0) - snapshot.load_kw
