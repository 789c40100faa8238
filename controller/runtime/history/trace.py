"""`run --trace`: a CSV row for each cycle, of what was measured."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from controller.control.decision import Concern
from controller.control.snapshot import Snapshot
from controller.errors import unwritable
from controller.runtime.cycle import Cycle
from controller.runtime.measured import flows_of, soc_of
from controller.runtime.spool import Spool
from controller.site.model import Site
from controller.wording import iso_time


@contextmanager
def live_trace(
    path: Path, site: Site, standing: dict[str, list[Concern]]
) -> Iterator[Callable[[Cycle], None]]:
    """Yields an observer. A cell is empty where its value is unknown."""
    try:
        file = path.open("wb", buffering=0)
    except OSError as error:
        raise unwritable(path, error) from None
    spool = Spool(file.fileno())

    def write(cycle: Cycle) -> None:
        time = iso_time(cycle.snapshot.utc_s, timespec="milliseconds")
        values = [
            None if value is None else round(value, 6 if name == "soc" else 3) + 0.0
            for name, value in _columns(site, cycle.snapshot).items()
        ]
        is_taken = spool.put(_line([time, *values]))
        cause = spool.error.strerror if spool.error else None if is_taken else "the disk is too slow"
        standing["trace"] = [Concern("trace.failed", "", f"cannot write {path}: {cause}")] if cause else []

    spool.put(_line(["time", *_columns(site, Snapshot(0, 0, None, gensets=(None,) * len(site.units)))]))
    try:
        yield write
    finally:
        spool.close()
        file.close()


def _columns(site: Site, snapshot: Snapshot) -> dict[str, float | None]:
    flows, gensets = flows_of(site, snapshot), zip(site.units, snapshot.gensets, strict=True)
    return {
        "load_kw": 0.0 if site.grid and not site.grid.peak_load_kw else flows["load_kw"],
        "wind_available_kw": flows["wind_available_kw"] if site.wind else 0.0,
        "wind_kw": flows["wind_kw"] if site.wind else 0.0,
        "battery_kw": flows["battery_kw"] if site.battery else 0.0,
        "soc": soc_of(snapshot) if site.battery else 0.0,
        "export_kw": flows["export_kw"] if site.grid else 0.0,
        "dump_kw": flows["dump_kw"] if site.dump else 0.0,
        "unserved_kw": 0.0,  # no device measures it
        **{f"genset_{unit.name}_kw": genset.power_kw if genset else None for unit, genset in gensets},
        "pv_available_kw": flows["pv_available_kw"] if site.pv else 0.0,
        "pv_kw": flows["pv_kw"] if site.pv else 0.0,
    }


def _line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().removesuffix("\r\n") + "\n"
