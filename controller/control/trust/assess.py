"""The first stage of a cycle: from the devices' samples to a snapshot."""

from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from controller.control.commands import Command
from controller.control.decision import Concern
from controller.control.snapshot import Snapshot
from controller.control.trust import device
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.genset import GensetTrust, Witnesses, assess_genset
from controller.control.trust.inverter import InverterTrust, assess_inverter
from controller.control.trust.load import Sums, load_and_unseen_kw
from controller.control.trust.meter import MeterTrust, assess_meter, leaving_kw
from controller.control.trust.outage import Outage, concerns_of, review
from controller.control.trust.park import ParkTrust, assess_park
from controller.control.trust.samples import Loss, Sample, Verdict
from controller.site.model import Site
from drivers.readings import GensetReading, InverterReading, MeterReading

DUMP_LOWEST_SHARE = -0.05


class Trust(NamedTuple):
    """All that the judging carries from one cycle to the next."""

    last_s: float | None = None
    told: dict[str, Command] | None = None  # what was sent after that cycle: the loop puts it here
    inverters: tuple[InverterTrust, ...] = ()
    gensets: tuple[GensetTrust, ...] = ()
    wind: ParkTrust | None = None
    pv: ParkTrust | None = None
    dump: DeviceTrust | None = None
    meter: MeterTrust | None = None
    outage: Outage | None = None
    sum_kw: float | None = None  # of all devices, if every one was believed
    served_kw: float | None = None  # the same, when that was last so


class Assessment(NamedTuple):
    trust: Trust
    snapshot: Snapshot
    verdicts: tuple[Verdict, ...] = ()
    barred: frozenset[str] = frozenset()  # the devices that must not be written to

    @property
    def concerns(self) -> list[Concern]:
        found = [Concern(each.code, each.name, each.detail) for each in self.verdicts if each.code]
        return found + (concerns_of(self.trust.outage) if self.trust.outage else [])


def assess(site: Site, trust: Trust, samples: Mapping[str, Sample], utc_s: float, now_s: float) -> Assessment:
    """Pass `Trust()` at first, and then each assessment's `trust` with what was sent as its `told`."""
    told, last_s = trust.told or {}, now_s if trust.last_s is None else trust.last_s
    cases = {name: Case(site, name, samples[name], now_s, last_s, told.get(name)) for name in site.devices}
    wind_case, pv_case, dump_case, meter_case = (
        next((cases[name] for name in site.device_names(role)), None)
        for role in ("wind", "pv", "dump", "meter")
    )
    names = site.device_names("inverter")
    bank_kw = sum([told[name][0] or 0.0 for name in names if name in told])
    inverters = [
        assess_inverter(cases[name], was, index, bank_kw)
        for index, (name, was) in enumerate(
            zip(names, trust.inverters or [InverterTrust()] * len(names), strict=True)
        )
    ]
    wind, pv = (
        assess_park(case, was or ParkTrust(), park, utc_s, trust.meter) if case and park else None
        for case, was, park in ((wind_case, trust.wind, site.wind), (pv_case, trust.pv, site.pv))
    )
    frequency_hz = _frequency_hz([view.trust.device for view in inverters if view.module], trust, meter_case)
    witnesses = Witnesses(
        None if frequency_hz is None else frequency_hz - site.frequency_hz,
        _unexplained_kw(site, trust, cases, meter_case) if site.units else 0.0,
        _metered_kw(site, trust, meter_case) is not None,
        _are_all_reversed(site, cases),
    )
    gensets = [
        assess_genset(cases[unit.name], was, unit, witnesses)
        for unit, was in zip(site.units, trust.gensets or [GensetTrust()] * len(site.units), strict=True)
    ]
    verdicts: list[Verdict] = []
    barred, powers_kw = set(), {}
    for name, part, found, is_barred in (
        *((name, v.module, v.verdicts, v.is_barred) for name, v in zip(names, inverters, strict=True)),
        *(
            (unit.name, v.genset, v.verdicts, v.is_barred)
            for unit, v in zip(site.units, gensets, strict=True)
        ),
        *(
            (case.name, v.source, v.verdicts, v.is_barred)
            for case, v in ((wind_case, wind), (pv_case, pv))
            if case and v
        ),
    ):
        verdicts += found
        powers_kw[name] = part.power_kw if part else None
        if is_barred:
            barred.add(name)
    dump, dump_kw = None, None
    if dump_case:
        fresh = dump_case.fresh
        nonsense = fresh and device.out_of_range(dump_case, fresh.power_kw, DUMP_LOWEST_SHARE)
        heard = device.hear(dump_case, trust.dump or DeviceTrust(), nonsense)
        dump = device.conclude(dump_case, heard)
        verdicts += device.verdicts_of(dump_case, heard, dump)
        dump_kw = heard.reading.power_kw if heard.reading and not dump.doubt else None
        powers_kw[dump_case.name] = None if dump_kw is None else -dump_kw
        if device.is_barred(heard):
            barred.add(dump_case.name)
    unknown = tuple([name for name, kw in powers_kw.items() if kw is None])
    stopped = {each.name for each in verdicts if each.code == "device.unavailable"}
    sums = Sums(sum(filter(None, powers_kw.values())), trust.sum_kw, unknown, stopped.issuperset(unknown))
    meter = None
    if meter_case:
        meter = assess_meter(meter_case, trust.meter or MeterTrust(), sums.now_kw, sums.unknown)
        verdicts += meter.verdicts
    lacking = [each.name for each in verdicts if each.code and each.loss is not Loss.NOTHING]
    snapshot = Snapshot(
        utc_s,
        now_s,
        None,
        tuple([view.module for view in inverters]),
        tuple([view.genset for view in gensets]),
        wind.source if wind else None,
        pv.source if pv else None,
        wind.wind_speed_ms if wind and wind.source else None,
        frequency_hz=frequency_hz,
        dump_kw=dump_kw,
        missing=tuple(dict.fromkeys(lacking)),
        doubted=tuple([view.doubted for view in inverters if view.doubted]),
        is_arming=any(view.is_arming for view in inverters),
    )
    load_kw, unseen_kw = load_and_unseen_kw(site, snapshot, sums, meter)
    snapshot, outage = snapshot._replace(load_kw=load_kw, unseen_kw=unseen_kw), None
    if site.units:
        outage, snapshot = review(
            site, trust.outage or Outage(), snapshot, any(v.has_tripped for v in gensets)
        )
    trust = Trust(
        now_s,
        None,
        tuple([view.trust for view in inverters]),
        tuple([view.trust for view in gensets]),
        wind.trust if wind else None,
        pv.trust if pv else None,
        dump,
        meter.trust if meter else None,
        outage,
        None if sums.unknown else sums.now_kw,
        trust.served_kw if sums.unknown else sums.now_kw,
    )
    return Assessment(trust, snapshot, tuple(verdicts), frozenset(barred))


def _frequency_hz(inverters: list[DeviceTrust], trust: Trust, meter: Case | None) -> float | None:
    """Inverters measure it sooner than a meter reports it."""
    readings = [each.good for each in inverters if isinstance(each.good, InverterReading)]
    if values := [reading.frequency_hz for reading in readings if reading.frequency_hz is not None]:
        return median(values)
    reading = meter and meter.fresh
    if not isinstance(reading, MeterReading) or (trust.meter and trust.meter.device.doubt):
        return None
    return None if reading.health.is_blank else reading.frequency_hz


def _are_all_reversed(site: Site, cases: Mapping[str, Case]) -> bool:
    readings = [cases[unit.name].fresh for unit in site.units]
    return all(
        (each.power_kw or 0.0) < 0
        for each in readings
        if isinstance(each, GensetReading) and each.state == "online"
    )


def _metered_kw(site: Site, trust: Trust, meter: Case | None) -> float | None:
    """The meter's latest word, unless it was doubted in the last cycle."""
    reading = meter and meter.fresh
    return leaving_kw(site, reading) if reading and not (trust.meter and trust.meter.device.doubt) else None


def _unexplained_kw(site: Site, trust: Trust, cases: Mapping[str, Case], meter: Case | None) -> float:
    """The load, by the meter or else as last known, less every device's latest word on its power."""
    metered_kw = _metered_kw(site, trust, meter)
    served_kw = trust.served_kw if metered_kw is None else metered_kw
    if served_kw is None:
        return 0.0
    for case in cases.values():
        if (reading := case.sample.reading) and reading.role != "meter":
            served_kw -= (-1 if reading.role == "dump" else 1) * (reading.power_kw or 0.0)
    return served_kw
