"""The judging stage on readings written by hand, a second at a time."""

from controller.control.trust.assess import Trust, assess
from controller.control.trust.samples import Sample
from controller.site.reader import load_site
from drivers.readings import (
    Droop,
    DumpReading,
    GensetReading,
    Health,
    InverterReading,
    MeterReading,
    ParkReading,
)

# With no heartbeat, as on most vendors' devices.
WELL = Health(("maker", "model", "1.0", "serial"), None, True, None)
DROOP = Droop(0.1, 0.01, 0.1, 0.01, 0.2)


class Judge:
    """`small-island` carries 900 kW: 325 on each of two gensets and 250 of wind.

    Its modules have 150 kW, 150 kWh.
    """

    def __init__(self, name="small-island", **settings):
        self.site = site = load_site(name, {key.replace("__", "."): value for key, value in settings.items()})
        self.trust, self.now_s, self.told, self.silent, self.errors = Trust(), 100.0, {}, set(), {}
        self.readings, self._samples, self.out_of_service = {}, {}, ()
        for name, device in site.devices.items():
            rated_kw, is_online = site.ratings_kw[name], name in ("G1", "G2")
            self.readings[name] = {
                "inverter": InverterReading(
                    WELL, 0.0, 50.0, 0.6, rated_kw, rated_kw, None if site.grid else DROOP, None
                ),
                "genset": GensetReading(
                    WELL, 325.0 * is_online, "online" if is_online else "stopped", True, 0.0
                ),
                "wind": ParkReading(WELL, 250.0, 250.0, 9.0, None),
                "pv": ParkReading(WELL, 0.0, 0.0, None, None),
                "meter": MeterReading(WELL, -250.0 if site.grid else 900.0, 50.0),
                "dump": DumpReading(WELL, 0.0),
            }[device.role]
        self.run()

    def show(self, names, **fields):
        for name in names.split():
            reading = self.readings[name]
            health = reading.health._replace(**{key: v for key, v in fields.items() if key in Health._fields})
            own = {key: value for key, value in fields.items() if key not in Health._fields}
            self.readings[name] = reading._replace(health=health, **own)
        return self

    def at_hz(self, frequency_hz):
        names = [name for name, each in self.readings.items() if hasattr(each, "frequency_hz")]
        return self.show(" ".join(names), frequency_hz=frequency_hz)

    def tell(self, name, *command):
        self.told[name] = command
        return self

    def run(self, seconds=1):
        for _ in range(round(seconds / self.site.control.cycle_s)):
            self.now_s += self.site.control.cycle_s
            for name, reading in self.readings.items():
                if name in self.silent:
                    self._samples[name] = self._samples.get(name, Sample())._replace(error="no reply")
                else:
                    self._samples[name] = Sample(reading, self.now_s, None, self.errors.get(name))
            self.found = assess(
                self.site,
                self.trust._replace(told=dict(self.told)),
                self._samples,
                0.0,
                self.now_s,
                self.out_of_service,
            )
            self.trust, self.snapshot = self.found.trust, self.found.snapshot
        return self

    def doubts(self, name):
        return [(each.loss.value, each.code) for each in self.found.verdicts if each.name == name]

    def detail(self, name):
        return next(each.detail for each in self.found.verdicts if each.name == name)

    def until(self, condition, most_s=5000):
        """The seconds that it takes."""
        for seconds in range(1, most_s + 1):
            if condition(self.run()):
                return seconds
        return None

    def until_doubted(self, name, most_s=200):
        return self.until(lambda judge: any(code for _, code in judge.doubts(name)), most_s)

    def until_believed(self, name):
        return self.until(lambda judge: not judge.doubts(name))
