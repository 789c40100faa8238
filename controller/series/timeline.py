"""Puts rows on an even time step: jitter, mixed resolutions and gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.series.series import PRICES, Floats, Ints
from controller.series.source import Source, first_few, moment
from controller.wording import counted, duration

_USUAL_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 86400])
_STEADY_ROWS = 3
_LONGEST_WORTH_FILLING_S = 86400


@dataclass(frozen=True)
class Timeline:
    """Each row starts in a slot, and holds for a number of slots."""

    start_s: float
    step_s: float
    slots: Ints
    spans: Ints
    lines: Ints

    @property
    def steps(self) -> int:
        return int(self.slots[-1] + self.spans[-1])


def timeline_of(source: Source, times_s: Floats, lines: Ints, are_ends: bool) -> Timeline:
    """`times_s` rise strictly."""
    if len(times_s) == 1 and (lone_s := source.settings.step_s):
        return Timeline(float(times_s[0]) - are_ends * lone_s, lone_s, np.array([0]), np.array([1]), lines)
    if len(times_s) < 2:
        raise source.error(
            "only one row of data, so its length in time is unknown; add the next row", lines[0]
        )
    apart_ms = np.rint(np.diff(times_s) * 1000).astype(np.int64)
    usual_ms = int(np.quantile(apart_ms, 0.5, method="lower"))
    step_ms = int(np.gcd.reduce(apart_ms))
    steady = _steady(apart_ms)
    if 4 * step_ms >= usual_ms or (steady & (apart_ms == step_ms) & (step_ms > 1000)).any():
        step_s, start_s = step_ms / 1000, float(times_s[0])
        slots = np.rint((times_s - start_s) / step_s).astype(np.int64)
        spans = _spans(
            apart_ms // step_ms, steady & (apart_ms <= max(usual_ms, 3_600_000)), usual_ms // step_ms
        )
    else:
        start_s, step_s, slots = _snapped(source, times_s, lines, usual_ms / 1000)
        spans = np.ones(len(slots), dtype=np.int64)
    if are_ends:
        spans = np.append(
            spans[0], np.minimum(np.maximum(spans[:-1], spans[1:]), np.maximum(1, np.diff(slots)))
        )
        start_s, slots = start_s - spans[0] * step_s, slots - spans + spans[0]
    if (spans > 1).any():
        longest, line = duration(spans.max() * step_s), lines[spans.argmax()]
        source.warn(f"rows of {duration(step_s)} and {longest} are mixed; each holds until the next", line)
    timeline = Timeline(start_s, step_s, slots, spans, lines)
    if timeline.steps > source.max_rows:
        row = int(np.diff(slots).argmax())
        raise source.error(
            f"a gap from {moment(times_s[row])} to {moment(times_s[row + 1])} takes the series past "
            f"the limit of {source.max_rows:,} steps; correct the date, or split the file",
            lines[row + 1],
        )
    return timeline


def _steady(apart: Ints) -> NDArray[np.bool_]:
    """Which intervals are part of a run of equal ones, and so a resolution and not a gap."""
    lengths = np.diff(np.flatnonzero(np.concatenate([[True], np.diff(apart) != 0, [True]])))
    return np.repeat(lengths >= _STEADY_ROWS, lengths)


def _spans(apart: Ints, steady: NDArray[np.bool_], usual: int) -> Ints:
    """A row before a gap lasts as long as the steady rows before it."""
    before = np.maximum.accumulate(np.where(steady, np.arange(len(apart)), -1))
    expected = np.where(before >= 0, apart[before], usual)
    spans = np.where(apart <= usual, apart, np.minimum(apart, expected))
    return np.append(spans, spans[-1])


def _snapped(source: Source, times_s: Floats, lines: Ints, usual_s: float) -> tuple[float, float, Ints]:
    nearest_s = float(_USUAL_STEPS_S[np.abs(_USUAL_STEPS_S - usual_s).argmin()])
    step_s = nearest_s if abs(nearest_s - usual_s) <= 0.15 * usual_s else usual_s
    phase_s = float(np.angle(np.exp(2j * np.pi * (times_s % step_s) / step_s).mean())) * step_s / (2 * np.pi)
    phase_s = 0.0 if abs(phase_s) < step_s / 4 else round(phase_s)
    slots = np.rint((times_s - phase_s) / step_s).astype(np.int64)
    moved_s = np.abs(times_s - phase_s - slots * step_s)
    if len(moved := np.flatnonzero(moved_s > min(0.5, step_s / 10))):
        source.warn(
            f"uneven times: moved {counted(len(moved), 'row')} by up to {duration(round(moved_s.max(), 1))} "
            f"onto a step of {duration(step_s)}; rows that share a step are averaged",
            lines[moved[0]],
        )
    return float(slots[0] * step_s + phase_s), step_s, slots - slots[0]


def spread(source: Source, timeline: Timeline, columns: dict[str, Floats]) -> dict[str, Floats]:
    """A value for every step. Short gaps are filled and long ones refused."""
    filled, notes = {}, dict[tuple[str, int], list[str]]()
    is_even = timeline.steps == len(timeline.slots) and bool((np.diff(timeline.slots) == 1).all())
    for name, values in columns.items():
        if is_even and not np.isnan(values).any():
            filled[name] = values
            continue
        even, counts = _step_means(timeline, values)
        filled[name] = even
        if not counts.all():
            notes.setdefault(_check_gaps(source, timeline, name, counts == 0), []).append(name)
            have, lack = np.flatnonzero(counts), np.flatnonzero(counts == 0)
            # Prices and orders change in steps.
            if name in (*PRICES, "reserve_kw"):
                even[lack] = even[have[np.maximum(0, np.searchsorted(have, lack) - 1)]]
            else:
                even[lack] = np.interp(lack, have, even[have])
    for (note, line), names in notes.items():
        source.warn(f"{first_few(names)}: {note}", line)
    return filled


def _step_means(timeline: Timeline, values: Floats) -> tuple[Floats, Ints]:
    """The mean of the rows that hold in each step, and their number."""
    spans = timeline.spans
    slots = np.repeat(timeline.slots - np.cumsum(spans) + spans, spans) + np.arange(spans.sum())
    held = np.repeat(values, spans)
    known = ~np.isnan(held)
    counts = np.bincount(slots[known], minlength=timeline.steps)
    return np.bincount(slots[known], held[known], timeline.steps) / np.maximum(counts, 1), counts


def _check_gaps(source: Source, timeline: Timeline, name: str, missing: NDArray[np.bool_]) -> tuple[str, int]:
    """A note on the gaps, and the line of the longest."""
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    longest = int((ends - starts).argmax())
    length_s = (ends[longest] - starts[longest]) * timeline.step_s
    line = int(
        timeline.lines[min(len(timeline.lines) - 1, int(np.searchsorted(timeline.slots, starts[longest])))]
    )
    gap = f"{duration(length_s)} from {moment(timeline.start_s + starts[longest] * timeline.step_s)}"
    if length_s > source.settings.max_gap_s:
        way = "add the missing values, or cut the file there"
        if length_s <= _LONGEST_WORTH_FILLING_S:
            way += (
                f"; if a straight line will do, allow it with {source.option('max_gap_s', f'{length_s:.0f}')}"
            )
        limit = duration(source.settings.max_gap_s)
        raise source.error(f"{name}: a gap of {gap}, and at most {limit} is filled; {way}", line)
    return f"filled {counted(missing.sum(), 'step')} in {counted(len(starts), 'gap')}, at most {gap}", line
