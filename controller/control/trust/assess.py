"""The first stage of a cycle: from the devices' samples to a snapshot."""

from collections.abc import Callable, Collection, Iterator, Mapping
from statistics import median_high
from typing import NamedTuple, TypeVar

from controller.control.commands import Command
from controller.control.decision import Concern
from controller.control.snapshot import Doubted, Snapshot
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.dump import DumpTrust, DumpView, assess_dump
from controller.control.trust.feeder import assess_feeder
from controller.control.trust.genset import GensetTrust, assess_genset
from controller.control.trust.inverter import InverterTrust, InverterView, assess_inverter
from controller.control.trust.load import Sums, load_and_unseen_kw
from controller.control.trust.meter import MeterTrust, assess_meters
from controller.control.trust.outage import Outage, concerns_of, review
from controller.control.trust.park import ParkTrust, ParkView, assess_park, most_kw
from controller.control.trust.pools import pooled
from controller.control.trust.samples import Loss, Sample, Verdict
from controller.control.trust.witnesses import frequency_of, reactive_kvar_of, witnesses_of
from controller.site.model import Site

Part = TypeVar("Part")
Kind = TypeVar("Kind")


class Trust(NamedTuple):
    """All that the judging carries from one cycle to the next."""

    last_s: float | None = None
    told: dict[str, Command] | None = None  # what was sent after that cycle: the loop puts it here
    inverters: tuple[InverterTrust, ...] = ()
    gensets: tuple[GensetTrust, ...] = ()
    turbines: tuple[ParkTrust, ...] = ()
    pv_inverters: tuple[ParkTrust, ...] = ()
    dumps: tuple[DumpTrust, ...] = ()
    meter: MeterTrust | None = None
    outage: Outage | None = None
    sum_kw: float | None = None  # of all devices, if every one was believed
    served_kw: float | None = None  # the same, when that was last so
    feeders: tuple[DeviceTrust, ...] = ()


class Assessment(NamedTuple):
    trust: Trust
    snapshot: Snapshot
    verdicts: tuple[Verdict, ...] = ()
    barred: frozenset[str] = frozenset()  # the devices that must not be written to

    @property
    def concerns(self) -> list[Concern]:
        found = [Concern(each.code, each.name, each.detail) for each in self.verdicts if each.code]
        return found + (concerns_of(self.trust.outage) if self.trust.outage else [])


def assess(
    site: Site,
    trust: Trust,
    samples: Mapping[str, Sample],
    utc_s: float,
    now_s: float,
    out_of_service: Collection[str] = (),
) -> Assessment:
    """Pass `Trust()` at first, and then each assessment's `trust` with what was sent as its `told`."""
    told, last_s = trust.told or {}, now_s if trust.last_s is None else trust.last_s
    cases = {name: Case(site, name, samples[name], now_s, last_s, told.get(name)) for name in site.devices}
    # A genset that is out of service may still be on the bus, so it is judged as ever.
    out = [name for name in out_of_service if name in cases and site.devices[name].role != "genset"]
    meter_cases = [cases[name] for name in site.device_names("meter")]
    if any(case.name in out for case in meter_cases):
        meter_cases, trust = [], trust._replace(meter=None)
    inverters = _inverters(site, trust, cases, out)
    believed = [view.trust.device for view in inverters.values() if view.module]
    frequency_hz = frequency_of(believed, trust.meter, meter_cases)
    turbines, pv_inverters = (
        {
            name: assess_park(cases[name], was, park, utc_s, trust.meter, frequency_hz)
            for name, was in _paired(names, trusts, ParkTrust)
            if park
        }
        for names, trusts, park in (
            (site.device_names("wind"), trust.turbines, site.wind),
            (site.device_names("pv"), trust.pv_inverters, site.pv),
        )
    )
    dumps = {
        n: assess_dump(cases[n], was) for n, was in _paired(site.device_names("dump"), trust.dumps, DumpTrust)
    }
    feeders = {
        n: assess_feeder(cases[n], was) for n, was in _paired(site.feeders, trust.feeders, DeviceTrust)
    }
    gensets = {}
    if site.units:
        witnesses = witnesses_of(site, cases, meter_cases, trust.meter, frequency_hz, trust.served_kw)
        for unit, was in _paired(site.units, trust.gensets, GensetTrust):
            gensets[unit.name] = assess_genset(cases[unit.name], was, unit, witnesses)
    verdicts: list[Verdict] = []
    barred, powers_kw = set(), {}
    for name, sign, part, found, is_barred in (
        *((name, 1, v.module, v.verdicts, v.is_barred) for name, v in inverters.items()),
        *((name, 1, v.genset, v.verdicts, v.is_barred) for name, v in gensets.items()),
        *((name, 1, v.source, v.verdicts, v.is_barred) for name, v in (turbines | pv_inverters).items()),
        *((name, -1, v.source, v.verdicts, v.is_barred) for name, v in dumps.items()),
    ):
        verdicts += () if name in out else found
        powers_kw[name] = sign * part.power_kw if part else 0.0 if name in out else None
        if is_barred:
            barred.add(name)
    for name, feeder in feeders.items():
        verdicts += () if name in out else feeder.verdicts
        if feeder.is_barred or name in out:
            barred.add(name)
    verdicts += [Verdict(name, Loss.NOTHING, "", "is out of service") for name in out]
    wind, pv = (
        pooled(site, {n: v.source for n, v in views.items()}, out) for views in (turbines, pv_inverters)
    )
    dump = pooled(site, {n: v.source for n, v in dumps.items()}, [*out, *_overdrawing(dumps)])
    # What is measured but cannot be steered
    aside_kw = wind.aside_kw + pv.aside_kw
    for index, (name, view) in enumerate(inverters.items()):
        if name in out and view.module:
            aside_kw += view.module.power_kw
            inverters[name] = view._replace(
                module=None, doubted=Doubted(index, True, view.module.power_kw, None)
            )
    unknown = tuple([name for name, kw in powers_kw.items() if kw is None])
    stopped = {each.name for each in verdicts if each.code == "device.unavailable"}
    lost_kw = sum(
        [
            most_kw(cases[name], view.trust, park)
            for views, park in ((turbines, site.wind), (pv_inverters, site.pv))
            for name, view in views.items()
            if park and name in unknown
        ]
    )
    sums = Sums(
        sum(filter(None, powers_kw.values())), trust.sum_kw, unknown, stopped.issuperset(unknown), lost_kw
    )
    meter = None
    if meter_cases:
        meter = assess_meters(meter_cases, trust.meter or MeterTrust(), sums.now_kw, sums.unknown)
        verdicts += meter.verdicts
    own_load = meter.trust.own_load if meter and meter.leaving_kw is not None else None
    lacking = [each.name for each in verdicts if each.code and each.loss is not Loss.NOTHING]
    snapshot = Snapshot(
        utc_s,
        now_s,
        None,
        tuple([view.module for view in inverters.values()]),
        tuple([view.genset for view in gensets.values()]),
        wind.total,
        pv.total,
        _wind_speed_ms(turbines),
        frequency_hz=frequency_hz,
        dump_kw=dump.total and dump.total.power_kw,
        missing=tuple(dict.fromkeys(lacking)),
        doubted=tuple([view.doubted for view in inverters.values() if view.doubted]),
        is_arming=any(view.is_arming for view in inverters.values()),
        is_load_guessed=bool(site.grid and site.grid.peak_load_kw) and own_load is None,
        export_cap_kw=own_load and own_load.export_cap_kw,
        dump_room_kw=dump.total and dump.total.available_kw,
        members=wind.members | pv.members | dump.members if site.has_members or out else None,
        feeders=tuple([None if name in out else view.feeder for name, view in feeders.items()]),
        reactive_kvar=reactive_kvar_of(believed, meter and meter.trust) if site.is_forming else 0.0,
    )
    load_kw, unseen_kw = load_and_unseen_kw(site, snapshot, sums, meter)
    if load_kw is not None:
        load_kw += dump.aside_kw - aside_kw
    snapshot = snapshot._replace(load_kw=load_kw, unseen_kw=unseen_kw + (aside_kw if site.units else 0.0))
    outage = None
    if site.units:
        tripped = any(view.has_tripped for view in gensets.values())
        outage, snapshot = review(site, trust.outage or Outage(), snapshot, tripped)
    trust = Trust(
        now_s,
        None,
        tuple([view.trust for view in inverters.values()]),
        tuple([view.trust for view in gensets.values()]),
        tuple([view.trust for view in turbines.values()]),
        tuple([view.trust for view in pv_inverters.values()]),
        tuple([view.trust for view in dumps.values()]),
        meter.trust if meter else None,
        outage,
        None if sums.unknown else sums.now_kw,
        trust.served_kw if sums.unknown else sums.now_kw,
        tuple([view.trust for view in feeders.values()]),
    )
    return Assessment(trust, snapshot, tuple(verdicts), frozenset(barred))


def _paired(
    parts: Collection[Part], trusts: tuple[Kind, ...], kind: Callable[[], Kind]
) -> Iterator[tuple[Part, Kind]]:
    """Each with its trust, which at first is a new one."""
    return zip(parts, trusts or [kind() for _ in parts], strict=True)


def _inverters(
    site: Site, trust: Trust, cases: Mapping[str, Case], out: list[str]
) -> dict[str, InverterView]:
    """One that is out of service and cannot be heard is taken to be switched off."""
    names = site.device_names("inverter")
    bank_kw = sum([told[0] or 0.0 for name in names if (told := cases[name].told)])
    views = {}
    for index, (name, was) in enumerate(_paired(names, trust.inverters, InverterTrust)):
        view = assess_inverter(cases[name], was, index, bank_kw)
        if name in out:
            doubted = view.doubted and view.doubted._replace(power_kw=0.0, test_kw=None)
            view = view._replace(doubted=doubted, is_arming=False)
        views[name] = view
    return views


def _overdrawing(dumps: Mapping[str, DumpView]) -> list[str]:
    return [name for name, view in dumps.items() if view.source and not view.source.obeys]


def _wind_speed_ms(turbines: Mapping[str, ParkView]) -> float | None:
    """One iced or sheltered anemometer must not hide a storm, nor one broken one make it up."""
    speeds_ms = [v.wind_speed_ms for v in turbines.values() if v.source and v.wind_speed_ms is not None]
    return median_high(speeds_ms) if speeds_ms else None
