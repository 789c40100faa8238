"""What the other devices say of the bus, before a genset or a park is judged."""

from collections.abc import Mapping
from statistics import median

from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.genset import Witnesses
from controller.control.trust.meter import MeterTrust, leaving_kw
from controller.site.model import Site
from drivers.readings import GensetReading, InverterReading, MeterReading


def witnesses_of(
    site: Site,
    cases: Mapping[str, Case],
    meters: list[Case],
    meter: MeterTrust | None,
    frequency_hz: float | None,
    served_kw: float | None,
) -> Witnesses:
    """`served_kw` is the load when every device was last believed."""
    metered_kw = _metered_kw(site, meter, meters)
    return Witnesses(
        None if frequency_hz is None else frequency_hz - site.frequency_hz,
        _unexplained_kw(served_kw, cases, metered_kw),
        metered_kw is not None,
        _are_all_reversed(site, cases),
    )


def reactive_kvar_of(inverters: list[DeviceTrust], meter: MeterTrust | None) -> float:
    """Only a meter shows the part that the gensets carry, and that the inverters would be left with."""
    sums_kvar = []
    for group in (inverters, meter.devices if meter else ()):
        readings = [each.good for each in group if not each.doubt]
        sums_kvar.append(
            sum([r.reactive_kvar or 0.0 for r in readings if isinstance(r, InverterReading | MeterReading)])
        )
    return max(map(abs, sums_kvar))


def frequency_of(inverters: list[DeviceTrust], meter: MeterTrust | None, meters: list[Case]) -> float | None:
    """Inverters measure it sooner than a meter reports it."""
    readings = [each.good for each in inverters if isinstance(each.good, InverterReading)]
    if values := [reading.frequency_hz for reading in readings if reading.frequency_hz is not None]:
        return median(values)
    doubts = [each.doubt for each in meter.devices] if meter else [None] * len(meters)
    shown = [case.fresh for case, doubt in zip(meters, doubts, strict=True) if not doubt]
    # The meter of an open feeder shows none.
    seen = [
        each.frequency_hz for each in shown if isinstance(each, MeterReading) and not each.health.is_blank
    ]
    return max([value for value in seen if value is not None], default=None)


def _are_all_reversed(site: Site, cases: Mapping[str, Case]) -> bool:
    readings = [cases[unit.name].fresh for unit in site.units]
    return all(
        (each.power_kw or 0.0) < 0
        for each in readings
        if isinstance(each, GensetReading) and each.state == "online"
    )


def _metered_kw(site: Site, meter: MeterTrust | None, meters: list[Case]) -> float | None:
    """The meters' latest word, unless one was doubted in the last cycle."""
    return None if meter and meter.is_doubted else leaving_kw(site, [each.fresh for each in meters])


def _unexplained_kw(served_kw: float | None, cases: Mapping[str, Case], metered_kw: float | None) -> float:
    """The load, by the meter or else as last known, less every device's latest word on its power."""
    served_kw = served_kw if metered_kw is None else metered_kw
    if served_kw is None:
        return 0.0
    for case in cases.values():
        if (reading := case.sample.reading) and reading.role not in ("meter", "feeder"):
            served_kw -= (-1 if reading.role == "dump" else 1) * (reading.power_kw or 0.0)
    return served_kw
