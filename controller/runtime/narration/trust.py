"""What a device said, and what was believed of it, in words."""

from controller.control.trust.samples import Loss
from controller.runtime.cycle import Cycle
from controller.wording import duration, figure, percent
from drivers.readings import GensetReading, InverterReading, MeterReading, ParkReading

_LOSSES = {
    Loss.NOTHING: "believed",
    Loss.READING: "this reading is set aside for the last good one",
    Loss.CHARGE: "not counted on to charge",
    Loss.DISCHARGE: "not counted on to discharge",
    Loss.RESERVE: "not counted as reserve",
    Loss.OBEDIENCE: "believed, but not counted on to obey",
    Loss.EVERYTHING: "not believed",
}
# A reading that is older than this is shown with its age.
LATE_S = 1.0


def belief_text(cycle: Cycle, name: str) -> str:
    doubts = [f"{_LOSSES[each.loss]}: it {each.detail}" for each in cycle.verdicts if each.name == name]
    return "; ".join(doubts) or "believed"


def reading_text(cycle: Cycle, name: str) -> str:
    """As the device gave it, before any judging."""
    sample = (cycle.samples or {}).get(name)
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
    if isinstance(reading, ParkReading) and reading.available_kw is not None:
        parts.append(f"{figure(reading.available_kw)} kW available")
    if (age_s := cycle.snapshot.monotonic_s - sample.at_s) >= LATE_S:
        parts.append(f"{duration(round(age_s))} ago")
    return ", ".join(parts)
