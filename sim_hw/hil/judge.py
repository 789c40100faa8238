"""Holds what happened against a scenario's expectations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.runtime.events import Event, Severity
from controller.series.series import Floats
from controller.site.model import Site
from sim_hw.hil.live_plant import TICK_S
from sim_hw.hil.scenario import Expectation
from sim_hw.hil.step_response import overshoot, settled_at_s

# Registers round to a watt or so, which is no breach of a limit in kW.
ROUNDING_KW = 0.05
RAMP_WINDOW_S = 60.0
# The value that an overshoot passes is the mean over this last part of the span.
FINAL_S = 1.0


class Record(NamedTuple):
    """A run: a value for each tick, and the controller's events with their times."""

    site: Site
    columns: dict[str, Floats]
    modes: list[str]
    events: list[tuple[float, Event]]
    missing: Sequence[tuple[str, ...]] = ()  # the devices that the controller does without


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str


def is_about_the_controller(expect: Expectation) -> bool:
    return expect.quantity is None and expect.ramps_spared is None


def judge(expect: Expectation, record: Record) -> Check:
    times_s = record.columns["time_s"]
    until_s = expect.until_s or float(times_s[-1])
    span = (times_s >= expect.from_s) & (times_s <= until_s)
    if expect.quantity is not None:
        check = _quantity(expect, record, span)
    elif expect.ramps_spared is not None:
        check = _ramps(expect.ramps_spared, record, span)
    elif expect.none_missing:
        ever = dict.fromkeys(name for tick in np.flatnonzero(span).tolist() for name in record.missing[tick])
        names = [name for name in ever if name not in expect.except_for]
        check = Check("no device is missing", not names, f"missing: {', '.join(names) or 'none'}")
    elif expect.mode is not None:
        seen = list(dict.fromkeys(mode for mode, within in zip(record.modes, span, strict=True) if within))
        passed = expect.mode in seen if expect.sometime else seen == [expect.mode]
        check = Check(f"mode is {expect.mode}", passed, f"it was {', '.join(seen)}")
    else:
        check = _alarm(
            expect, [(at_s, event) for at_s, event in record.events if expect.from_s <= at_s <= until_s]
        )
    when = f" from {expect.from_s:g} to {until_s:g} s" if expect.from_s or expect.until_s else ""
    return check._replace(name=f"{check.name}{' at some time' if expect.sometime else ''}{when}")


def _alarm(expect: Expectation, events: list[tuple[float, Event]]) -> Check:
    raised = [(at_s, event) for at_s, event in events if event.severity is not Severity.INFO]
    listed = (
        "; ".join(f"{event.code} {event.subject} at {at_s:.0f} s" for at_s, event in raised[:6]) or "none"
    )
    if expect.no_alarm:
        return Check("no alarm or warning", not raised, f"raised: {listed}")
    causes = [cause for _, event in raised for cause in ((event.code, event.subject), *event.folded)]
    if expect.never_alarm:
        barred = [f"{code} {subject}".strip() for code, subject in causes if code in expect.never_alarm]
        name = f"no alarm {' or '.join(expect.never_alarm)}"
        return Check(name, not barred, f"raised: {'; '.join(dict.fromkeys(barred)) or 'none'}")
    found = any(code == expect.alarm and expect.device in (None, subject) for code, subject in causes)
    return Check(f"alarm {expect.alarm} {expect.device or ''}".strip(), found, f"raised: {listed}")


def _quantity(expect: Expectation, record: Record, span: np.typing.NDArray[np.bool_]) -> Check:
    name, columns = expect.quantity or "", record.columns
    # Frequency can dip and recover between two ticks.
    lows, highs = (
        columns[f"{end}_hz" if name == "frequency_hz" else name][span] for end in ("lowest", "highest")
    )
    values, times_s = columns[name][span], columns["time_s"][span]
    if expect.mean_over_s:
        ticks = min(len(values), max(1, round(expect.mean_over_s / TICK_S)))
        sums = np.cumsum(np.r_[0.0, values])
        lows = highs = values = (sums[ticks:] - sums[:-ticks]) / ticks
        times_s, name = times_s[ticks - 1 :], f"every {expect.mean_over_s:g} s mean of {name}"
    slack = ROUNDING_KW if name.endswith("_kw") else 0.0
    floor = -np.inf if expect.min is None else expect.min - slack
    ceiling = np.inf if expect.max is None else expect.max + slack
    bounds = [
        f"{word} {limit:g}" for word, limit in (("≥", expect.min), ("≤", expect.max)) if limit is not None
    ]
    detail = f"from {round(lows.min(), 6) + 0.0:.6g} to {round(highs.max(), 6) + 0.0:.6g}"
    if expect.sometime:
        passed = bool(((highs >= floor) & (lows <= ceiling)).any())
    elif expect.settle_s is not None:
        settled_s = settled_at_s(times_s, (lows < floor) | (highs > ceiling))
        passed = settled_s is not None and settled_s - expect.from_s <= expect.settle_s + 1e-9
        bounds.append(f"settles within {expect.settle_s:g} s")
        detail += (
            "; never settled" if settled_s is None else f"; settled in {settled_s - expect.from_s:.1f} s"
        )
    else:
        outside = (lows < floor) | (highs > ceiling)
        edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
        lengths_s = (edges[:, 1] - edges[:, 0]) * TICK_S
        passed = bool((lengths_s <= expect.grace_s + 1e-9).all())
        if len(edges):
            detail += (
                f"; outside for {lengths_s.max():.1f} s from {times_s[edges[lengths_s.argmax(), 0]]:g} s"
            )
    if expect.grace_s:
        bounds.append(f"back within {expect.grace_s:g} s")
    if expect.most_travel is not None:
        travel = float(np.abs(np.diff(values)).sum())
        bounds.append(f"travels at most {expect.most_travel:g}")
        passed, detail = passed and travel <= expect.most_travel, f"{detail}; travelled {travel:.6g}"
    if expect.most_overshoot is not None:
        final = float(values[-round(FINAL_S / TICK_S) :].mean())
        # A step at from_s has begun by the span's first tick, so the tick before says where it came from.
        before = columns[expect.quantity or ""][: span.argmax()][-1:]
        beyond = overshoot(np.r_[before, np.column_stack((lows, highs)).ravel()], final)
        bounds.append(f"overshoots by at most {expect.most_overshoot:g}")
        passed = passed and beyond <= expect.most_overshoot + slack
        detail += f"; passed its final {final:.6g} by {beyond:.6g}"
    return Check(f"{name} {' and '.join(bounds)}", passed, detail)


def _ramps(least_share: float, record: Record, span: np.typing.NDArray[np.bool_]) -> Check:
    """With no battery, the same gensets would carry the load less all the wind, down to their minimum."""
    columns, ticks = record.columns, round(RAMP_WINDOW_S / TICK_S)
    limit_kw, floor_kw = np.zeros(int(span.sum())), np.zeros(int(span.sum()))
    for unit in record.site.units:
        online = columns[f"genset_{unit.name}_online"][span]
        limit_kw += online * (unit.spec.ramp_kw_per_min or unit.spec.max_kw) * RAMP_WINDOW_S / 60
        floor_kw += online * unit.spec.min_kw
    bare_kw = np.maximum(
        floor_kw, (columns["load_kw"] - columns["wind_available_kw"] - columns["pv_available_kw"])[span]
    )
    bare, actual = (
        np.abs(kw[ticks:] - kw[:-ticks]) > limit_kw[ticks:] for kw in (bare_kw, columns["genset_kw"][span])
    )
    name = f"gensets keep their ramp limit in {least_share:.0%} of the minutes that would break it"
    if not bare.any():
        return Check(name, False, "no minute would have broken it, so nothing was shown")
    share = float((bare & ~actual).sum() / bare.sum())
    return Check(name, share >= least_share, f"{share:.1%}, of {bare.mean():.0%} of all rolling minutes")
