"""The `--trace` file: a CSV with one row a step."""

import csv
from pathlib import Path

import numpy as np

from controller.errors import unwritable
from controller.planning.schedule import Schedule
from controller.series.import_prices import import_prices
from controller.series.series import IMPORT_PRICE
from controller.wording import iso_time

ROWS_AT_ONCE = 10_000


def write_trace(path: Path, schedule: Schedule) -> None:
    series, units = schedule.problem.series, schedule.problem.site.units
    columns = {
        "load_kw": schedule.load_kw,
        "wind_available_kw": series["wind_kw"],
        "wind_kw": schedule.wind_kw,
        "battery_kw": schedule.battery_kw,
        "soc": schedule.soc,
        "export_kw": schedule.export_kw,
        "dump_kw": schedule.dump_kw,
        "unserved_kw": schedule.unserved_kw,
        **{f"genset_{unit.name}_kw": schedule.genset_kw[:, index] for index, unit in enumerate(units)},
        "pv_available_kw": series["pv_kw"],
        "pv_kw": schedule.pv_kw,
        "other_kw": series["other_kw"],
        "reserve_short_kw": schedule.reserve_short_kw,
    }
    if schedule.problem.site.grid:
        prices = {
            "price_per_mwh": series.columns.get("price_per_mwh"),
            IMPORT_PRICE: import_prices(schedule.problem.site, series),
        }
        columns |= {name: values for name, values in prices.items() if values is not None}
    times_s = series.times_s
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["time", *columns])
            for first in range(0, len(series), ROWS_AT_ONCE):
                rows = slice(first, first + ROWS_AT_ONCE)
                # Adding zero turns -0.0 into 0.0.
                block = [
                    (np.round(v[rows], 8 if name == "soc" else 3) + 0.0).tolist()
                    for name, v in columns.items()
                ]
                times = map(iso_time, times_s[rows].tolist())
                writer.writerows(zip(times, *block, strict=True))
    except OSError as error:
        raise unwritable(path, error) from None
