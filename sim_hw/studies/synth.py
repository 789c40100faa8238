"""Long, fine series from a shorter record: a Markov chain by the hour, and white noise for gusts."""

import math
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import InputError
from controller.series.series import Floats, Series
from sim_hw.studies.markov import calendar_of, walk
from sim_hw.studies.move_graph import Indices

ROWS_AT_ONCE = 100_000


class Chain(NamedTuple):
    columns: tuple[str, ...]  # they move together, and the first is the state
    by_weekday: bool = False
    continuous: bool = True


CHAINS = (
    Chain(("load_kw",), by_weekday=True),
    Chain(("wind_kw", "wind_speed_ms")),
    Chain(("pv_kw",)),
    Chain(("other_kw",)),
    Chain(("price_per_mwh",), by_weekday=True, continuous=False),
)


def whole_hours(series: Series, step_s: float) -> Series:
    """The hours that the series covers, at a step that divides an hour."""
    start_s = math.ceil(series.start_s / 3600) * 3600
    hours = int((series.end_s - start_s) // 3600)
    if hours < 23:
        raise InputError("the series is shorter than a day, so it has no daily shape; give a longer one")
    return series.resampled(step_s, start_s, round(hours * 3600 / step_s))


def synthesise(
    record: Series, zone: ZoneInfo, start_s: float, hours: int, step_s: float, gust_share: float, seed: int
) -> Series:
    """`step_s` divides an hour. Gusts are added only if it is finer than the record's own."""
    per_hour = max(1, round(3600 / max(step_s, record.step_s)))
    record = whole_hours(record, 3600 / per_hour)
    known, wanted = (
        calendar_of(record.start_s, len(record) // per_hour, zone),
        calendar_of(start_s, hours, zone),
    )
    rows, columns = round(hours * 3600 / step_s), {}
    for index, chain in enumerate(CHAINS):
        names = [name for name in chain.columns if name in record]
        if not names:
            continue
        random = np.random.default_rng([seed, index])
        picks = walk(record[names[0]].reshape(-1, per_hour), known, wanted, chain.by_weekday, random)
        for name in names:
            by_hour = record[name].reshape(-1, per_hour)
            coarse = _joined(by_hour, picks) if chain.continuous else by_hour[picks].ravel()
            places = (np.arange(rows) + 0.5) * step_s / record.step_s
            if chain.continuous:
                columns[name] = np.interp(places - 0.5, np.arange(len(coarse)), coarse)
            else:
                columns[name] = coarse[places.astype(np.intp)]
            if name == "wind_kw" and step_s < record.step_s and by_hour.max() > 0:
                columns[name] = _with_gusts(columns[name], float(by_hour.max()), gust_share, random)
    return Series(start_s, step_s, columns)


def _joined(by_hour: Floats, picks: Indices) -> Floats:
    """An hour starts from where the last one ended; the difference fades, so that joins make no ramps."""
    hours, per_hour = by_hour[picks], by_hour.shape[1]
    jumps = np.concatenate([[0.0], hours[:-1, -1] - by_hour[np.maximum(0, picks[1:] - 1), -1]])
    faded = hours + (hours != 0) * jumps[:, None] * (1 - np.arange(1, per_hour + 1) / per_hour)
    joined: Floats = np.clip(faded, by_hour.min(), by_hour.max()).ravel()
    return joined


def _with_gusts(wind_kw: Floats, most_kw: float, share: float, random: np.random.Generator) -> Floats:
    """The spread is `share` of the power at half load, and none in a calm or at the turbines' limit."""
    spread_kw = 2 * share * np.maximum(0.0, wind_kw) * (1 - wind_kw / most_kw)
    return np.clip(wind_kw + spread_kw * random.standard_normal(len(wind_kw)), 0, most_kw)


class Likeness(NamedTuple):
    """What a made-up series should share with its record. All but the mean are of hourly means."""

    mean: float
    deviation: float
    persistence: list[float]  # the correlation with itself, from 1 to 24 hours later
    by_hour: list[float]  # the mean at each local hour


def likeness(series: Series, name: str, zone: ZoneInfo) -> Likeness:
    hourly = whole_hours(Series(series.start_s, series.step_s, {name: series[name]}), 3600)
    values, hour = hourly[name], calendar_of(hourly.start_s, len(hourly), zone).hour
    swings = values - values.mean()
    square = float(swings @ swings)
    return Likeness(
        float(series[name].mean()),
        float(values.std()),
        [float(swings[lag:] @ swings[:-lag]) / square if square > 1e-9 else 1.0 for lag in range(1, 25)],
        (np.bincount(hour, values, 24) / np.maximum(1, np.bincount(hour, minlength=24))).tolist(),
    )


def write_series(path: Path, series: Series) -> None:
    """A CSV that every command reads."""
    times = series.times_s.astype("datetime64[s]")
    line = "%sZ" + "".join(",%.1f" if name.endswith("_kw") else ",%.2f" for name in series.columns) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["time", *series.columns]) + "\n")
        for first in range(0, len(series), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            block = [values[rows].tolist() for values in series.columns.values()]
            file.writelines(line % row for row in zip(times[rows].astype(str).tolist(), *block, strict=True))
