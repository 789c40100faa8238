"""The series ahead, as far as the controller can know it."""

import numpy as np

from controller.planning.request import PlanRequest
from controller.series.series import Series


def persistence(request: PlanRequest, step_s: float, horizon_s: float) -> Series:
    """Things stay as they are measured now, except where a provider's forecast says otherwise."""
    snapshot, rows = request.snapshot, max(1, round(horizon_s / step_s))
    start_s = snapshot.utc_s // step_s * step_s
    present = {
        "load_kw": (snapshot.load_kw or 0.0) + snapshot.unseen_kw,
        "wind_kw": snapshot.wind.available_kw if snapshot.wind else None,
        "pv_kw": snapshot.pv.available_kw if snapshot.pv else None,
        "wind_speed_ms": snapshot.wind_speed_ms,
        "reserve_kw": snapshot.reserve_order_kw,
    }
    flat = {name: np.full(rows, float(value)) for name, value in present.items() if value is not None}
    return with_provided(Series(start_s, step_s, flat), request.forecast)


def with_provided(own: Series, provided: Series | None) -> Series:
    """A provider's columns take over in the periods that they cover."""
    if provided is None or provided.end_s <= own.start_s or provided.start_s >= own.end_s:
        return own
    theirs = provided.between(own.start_s, own.end_s).resampled(own.step_s, own.start_s, len(own))
    covered = (own.times_s + own.step_s > provided.start_s) & (own.times_s < provided.end_s)
    columns = {}
    for name in ("load_kw", "wind_kw", "pv_kw", "wind_speed_ms", "reserve_kw"):
        if name in theirs:
            values = theirs.demand_kw if name == "load_kw" else theirs[name]
            columns[name] = np.where(covered, values, own[name]) if name in own else values
    return own.with_columns(**columns)
