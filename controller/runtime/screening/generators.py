"""Trust in gensets, parks and the dump load."""

from controller.control.snapshot import Engine, Genset, Source
from controller.runtime.screening.monitor import Fault, Monitor
from controller.runtime.timers import Debounce, Recent
from controller.site.model import Site
from controller.site.wiring import Wire
from drivers.dump import DumpReading
from drivers.genset import GensetReading
from drivers.park import ParkReading

PARK_RESPONSE_S = 4.0
PARK_TOLERANCE_SHARE = 0.02
# A park that cannot say what it could give is taken to have this much more than its limit lets through.
PARK_GUESS_SHARE = 0.05


class GensetMonitor(Monitor[GensetReading]):
    lowest_share = -0.15

    def __init__(self, site: Site, wire: Wire) -> None:
        super().__init__(site, wire)
        self._counted_s = 0.0
        self._counted_at_s: float | None = None

    def genset(self, now_s: float) -> Genset | None:
        reading = self.reading
        if reading is None:
            return None
        assert reading.state is not None and reading.power_kw is not None
        engine = Engine(reading.state)
        # Our own count stands in for an hour meter that the genset lacks.
        if engine is not Engine.STOPPED and self._counted_at_s is not None:
            self._counted_s += now_s - self._counted_at_s
        self._counted_at_s = now_s
        return Genset(
            engine,
            reading.power_kw,
            reading.ready,
            self._counted_s if reading.run_s is None else reading.run_s,
        )

    def unreadable(self, reading: GensetReading) -> Fault | None:
        if reading.state not in tuple(Engine):
            return "device.implausible", "gives no known state"
        if reading.state == Engine.STOPPED and abs(reading.power_kw or 0.0) > 0.1 * self.rated_kw:
            return "device.implausible", f"says that it is stopped, yet gives {reading.power_kw:,.0f} kW"
        return super().unreadable(reading)


class ParkMonitor(Monitor[ParkReading]):
    lowest_share = -0.05

    def __init__(self, site: Site, wire: Wire) -> None:
        super().__init__(site, wire)
        self._limits = Recent(PARK_RESPONSE_S, held=True)
        self._exceeds = Debounce(2.0, 60.0)
        self._excess = ""

    def source(self, now_s: float) -> Source | None:
        """A park that runs below its limit has no more to give, whatever it says is available."""
        reading = self.reading
        if reading is None:
            return None
        assert reading.power_kw is not None
        limit_kw = self.rated_kw if reading.limit_kw is None else reading.limit_kw
        if self._limits:
            limit_kw = min(limit_kw, self._limits.range(now_s)[0])
        available_kw = reading.available_kw
        if reading.power_kw < limit_kw - PARK_TOLERANCE_SHARE * self.rated_kw:
            available_kw = reading.power_kw
        elif available_kw is None:
            available_kw = reading.power_kw + PARK_GUESS_SHARE * self.rated_kw
        return Source(reading.power_kw, min(self.rated_kw, max(0.0, available_kw)))

    def limited(self, limit_kw: float, now_s: float) -> None:
        self._limits.add(limit_kw, now_s)

    def forget(self) -> None:
        self._limits.clear()

    def misbehaviour(self, reading: ParkReading, now_s: float) -> Fault | None:
        power_kw, limit_kw = (
            reading.power_kw or 0.0,
            self._limits.range(now_s)[1] if self._limits else self.rated_kw,
        )
        if exceeds := power_kw > limit_kw + PARK_TOLERANCE_SHARE * self.rated_kw:
            self._excess = f"gives {power_kw:,.0f} kW when limited to {limit_kw:,.0f} kW"
        return ("device.not_following", self._excess) if self._exceeds.update(exceeds, now_s) else None


class DumpMonitor(Monitor[DumpReading]):
    lowest_share = -0.05
