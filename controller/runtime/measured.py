"""A snapshot's totals."""

from collections.abc import Sequence

from controller.control.connection import measured_export_kw
from controller.control.snapshot import Genset, Module, Snapshot
from controller.runtime.status_document import FlowsStatus
from controller.site.model import Site


def flows_of(site: Site, snapshot: Snapshot) -> FlowsStatus:
    wind, pv, battery_kw = snapshot.wind, snapshot.pv, _total_kw(snapshot.modules)
    load_kw = export_kw = None
    if snapshot.load_kw is not None and not _is_guessed(site, snapshot):
        if site.grid:
            export_kw = measured_export_kw(snapshot)
            load_kw = snapshot.load_kw if site.grid.peak_load_kw else None
        else:
            load_kw = snapshot.load_kw + snapshot.unseen_kw
    return FlowsStatus(
        load_kw=load_kw,
        wind_kw=wind.power_kw if wind else None,
        wind_available_kw=wind.available_kw if wind else None,
        pv_kw=pv.power_kw if pv else None,
        pv_available_kw=pv.available_kw if pv else None,
        genset_kw=_total_kw(snapshot.gensets),
        battery_kw=battery_kw,
        export_kw=export_kw,
        dump_kw=snapshot.dump_kw,
    )


def soc_of(snapshot: Snapshot) -> float | None:
    """The mean of the trusted modules."""
    known = [module.soc for module in snapshot.modules if module]
    return sum(known) / len(known) if known else None


def export_limit_kw(site: Site, snapshot: Snapshot) -> float | None:
    ordered_kw = snapshot.orders.export_limit_kw
    if site.grid is None:
        return None
    return site.grid.export_limit_kw if ordered_kw is None else min(site.grid.export_limit_kw, ordered_kw)


def _is_guessed(site: Site, snapshot: Snapshot) -> bool:
    """With no meter to show what an untrusted inverter does, the snapshot holds the worst case."""
    if snapshot.is_load_guessed:
        return True
    return None in snapshot.modules and set(site.device_names("meter")) <= set(snapshot.missing)


def _total_kw(parts: Sequence[Module | Genset | None]) -> float | None:
    known = [part.power_kw for part in parts if part]
    return sum(known) if known else None
