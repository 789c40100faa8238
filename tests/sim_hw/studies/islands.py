"""Seeded islands, each with a series by the hour or by ten minutes."""

import numpy as np

from controller.site.model import Site
from tests.support import series_of

STRATEGIES = ("optimal", "multifunction", "priority", "optimal", "weekly", "priority-reserve")


def wandering(seed, rows, mean, spread, memory_rows):
    """Noise that forgets its past over `memory_rows`."""
    value, values = 0.0, []
    for shock in np.random.default_rng(seed).normal(0, spread * (2 / memory_rows) ** 0.5, rows):
        value += shock - value / memory_rows
        values.append(mean + value)
    return np.maximum(0, values)


def random_island(seed, hours):
    random = np.random.default_rng(seed)

    def one_of(*values):
        return values[random.integers(len(values))]

    unit_kw, gensets = one_of(200, 1000, 3000), {}
    for name in "ABC"[: one_of(1, 2, 3)]:
        max_kw = unit_kw * one_of(1, 1.5, 2.2)
        units = [f"{name}{number}" for number in range(one_of(1, 2) if gensets else one_of(2, 3))]
        gensets[name] = {
            "units": units,
            "min_kw": max_kw * one_of(0.3, 0.4),
            "max_kw": max_kw,
            "cost_per_h_at_mw": {"a": 0.04 * max_kw, "b": one_of(250, 300), "c": one_of(0, 10)},
            "start_cost": max_kw * one_of(0, 0.02, 0.1),
            "min_up_s": one_of(0, 1200, 3600),
            "min_down_s": one_of(0, 120, 1800),
            "start_s": one_of(30, 120, 600),
            "ramp_kw_per_min": one_of(None, None, 0.2 * max_kw),
            "online_at_start": [] if gensets else units,
        }
    load_kw = one_of(0.3, 0.45) * sum(len(kind["units"]) * kind["max_kw"] for kind in gensets.values())
    power_kw, may_stop_all = load_kw * one_of(0.3, 0.7, 1.2), one_of(False, False, False, True)
    battery = {
        "power_kw": 2 * load_kw if may_stop_all else power_kw,
        "energy_kwh": power_kw * one_of(0.5, 1, 3),
    }
    battery |= {"modules": 4, "round_trip": 0.88, "soc_min": 0.1, "soc_max": 0.95, "soc_start": 0.5}
    reserve = {
        "largest_genset": one_of(True, False),
        "wind_share": one_of(0.5, 1.0),
        "hold_s": one_of(600, 1800),
    }
    reserve |= {"load_share": one_of(0, 0.1), "battery_counts": one_of(True, True, False) or may_stop_all}
    site = Site.model_validate(
        {
            "format": 1,
            "name": "Random",
            "timezone": "UTC",
            "kind": "island",
            "gensets": gensets,
            "reserve": reserve,
        }
        | {"control": {"strategy": STRATEGIES[seed % len(STRATEGIES)]}, "wind": {"rated_kw": 2 * load_kw}}
        | {"battery": battery | {"wear_per_mwh": one_of(0, 40), "grid_forming": may_stop_all}}
        | {"island": {"min_online": 0 if may_stop_all else 1}}
    )
    step_s = one_of(600, 3600)
    rows = hours * 3600 // step_s
    daily = 1 + 0.25 * np.sin(np.arange(rows) * step_s / 43200 * np.pi)
    loads_kw = daily * wandering(seed, rows, load_kw, 0.06 * load_kw, 7200 / step_s)
    winds_kw = wandering(seed + 1, rows, 0.8 * load_kw, 0.5 * load_kw, 21600 / step_s).clip(max=2 * load_kw)
    return site, series_of(step_s, load_kw=loads_kw, wind_kw=winds_kw)
