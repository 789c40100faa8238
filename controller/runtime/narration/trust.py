"""What a device said, and what was believed of it, in words."""

from controller.control.snapshot import Genset, Module, Snapshot, Source
from controller.control.trust.samples import Loss
from controller.runtime.cycle import Cycle
from controller.site.model import Site
from controller.wording import duration, figure, percent
from drivers.readings import FeederReading, GensetReading, InverterReading, MeterReading, ParkReading

_LOSSES = {
    Loss.NOTHING: "believed",
    Loss.READING: "this reading is set aside for the last good one",
    Loss.CHARGE: "not counted on to charge",
    Loss.DISCHARGE: "not counted on to discharge",
    Loss.RESERVE: "not counted as reserve",
    Loss.OBEDIENCE: "believed, but not counted on to obey",
    Loss.EVERYTHING: "not believed",
}
_SAID_ALREADY = ", so it is not reserve"
# A reading that is older than this is shown with its age.
LATE_S = 1.0


def belief_text(cycle: Cycle, name: str) -> str:
    doubts = [
        f"{_LOSSES[each.loss]}: it {each.detail.removesuffix(_SAID_ALREADY)}"
        for each in cycle.verdicts
        if each.name == name
    ]
    return "; ".join(doubts) or ("not believed" if name in cycle.snapshot.missing else "believed")


def said_kw(site: Site, cycle: Cycle, name: str) -> float | None:
    """None once it has fallen silent."""
    if cycle.samples is None:
        part = _believed(site, cycle.snapshot, name)
        return part.power_kw if part else None
    sample = cycle.samples.get(name)
    if sample is None or sample.reading is None:
        return None
    is_stale = cycle.snapshot.monotonic_s - sample.at_s > site.control.stale_after_s and sample.error
    return None if is_stale else sample.reading.power_kw


def reading_text(site: Site, cycle: Cycle, name: str) -> str:
    """As the device gave it, before any judging."""
    if cycle.samples is None:
        return _believed_text(_believed(site, cycle.snapshot, name))
    sample = cycle.samples.get(name)
    if sample is None or sample.reading is None:
        return "nothing"
    reading = sample.reading
    parts = ["no power" if reading.power_kw is None else f"{figure(reading.power_kw)} kW"]
    if isinstance(reading, InverterReading):
        parts.append(percent(reading.soc))
    if isinstance(reading, InverterReading | MeterReading) and reading.frequency_hz is not None:
        parts.append(f"{reading.frequency_hz:.2f} Hz")
    if isinstance(reading, GensetReading):
        parts += [reading.state or "no state", *([] if reading.ready else ["not ready"])]
    if isinstance(reading, InverterReading) and site.is_forming:
        parts.append("forming the grid" if reading.is_forming else "not forming the grid")
    if isinstance(reading, FeederReading):
        parts.append({True: "closed", False: "open", None: "no state"}[reading.is_closed])
        parts += ["tripped"] * bool(reading.has_tripped) + ["in local"] * (not reading.is_remote)
    if isinstance(reading, ParkReading) and reading.available_kw is not None:
        parts.append(f"{figure(reading.available_kw)} kW available")
    if (age_s := cycle.snapshot.monotonic_s - sample.at_s) >= LATE_S:
        parts.append(f"{duration(round(age_s))} ago")
    return ", ".join(parts)


def _believed(site: Site, snapshot: Snapshot, name: str) -> Module | Genset | Source | None:
    """For a cycle recorded with no readings, as by release 0.1.0."""
    role = site.devices[name].role
    if role == "inverter":
        return snapshot.modules[site.device_names(role).index(name)]
    if role == "genset":
        return snapshot.gensets[[unit.name for unit in site.units].index(name)]
    return snapshot.wind if role == "wind" else snapshot.pv if role == "pv" else None


def _believed_text(part: Module | Genset | Source | None) -> str:
    if isinstance(part, Module):
        return f"{figure(part.power_kw)} kW, {percent(part.soc)}"
    if isinstance(part, Genset):
        return f"{figure(part.power_kw)} kW, {part.engine}{'' if part.ready else ', not ready'}"
    return f"{figure(part.power_kw)} of {figure(part.available_kw)} kW" if part else "not recorded"
