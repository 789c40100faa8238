"""Trust in gensets, parks and the dump load."""

import math

from controller.control.decision import GensetCommand
from controller.control.snapshot import Engine, Genset, Source
from controller.runtime.channels import Sample
from controller.runtime.screening.monitor import Fault, Monitor
from controller.runtime.timers import Debounce, Recent
from controller.site.model import Site
from controller.site.wiring import Wire
from drivers.dump import DumpReading
from drivers.genset import GensetReading
from drivers.park import ParkReading

GENSET_RESPONSE_S = 20.0
GENSET_TOLERANCE_SHARE = 0.1
OFF_NOMINAL_HZ = 0.05
# A genset that disobeyed is sent nothing, so it soon looks well. Each relapse puts off its next chance.
DISOBEDIENT = {"device.not_in_force", "device.not_following"}
RELAPSE_PAUSES_S = (0.0, 120.0, 600.0, 3600.0)
FORGIVEN_AFTER_S = 3600.0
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
        self.frequency_hz: float | None = None  # the island's, as of the last cycle
        self.has_tripped = False  # in this cycle
        self._takes_setpoints = "setpoint_kw" in wire.profile.points and not wire.setup.shares_load
        self._setpoints, self._strays = Recent(GENSET_RESPONSE_S, held=True), Debounce(GENSET_RESPONSE_S)
        self._must_stay = False
        self._disobedience: Fault | None = None
        self._relapses, self._next_chance_s = 0, -math.inf

    def genset(self, now_s: float) -> Genset | None:
        reading = self.reading
        self.has_tripped = self._must_stay and reading is not None and reading.state != Engine.ONLINE
        self._must_stay = False
        if reading is None:
            self.forget()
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

    def commanded(self, command: GensetCommand, now_s: float) -> None:
        self._must_stay = command.close and self.reading is not None and self.reading.state == Engine.ONLINE
        if self._must_stay and self._takes_setpoints and command.power_kw is not None:
            self._setpoints.add(command.power_kw, now_s)
        else:
            self.forget()

    def forget(self) -> None:
        self._setpoints.clear()

    def misbehaviour(self, reading: GensetReading, now_s: float) -> Fault | None:
        """A governor rightly leaves its set-point to oppose an error in frequency, but never to feed one."""
        power_kw = asked_kw = reading.power_kw or 0.0
        if self._setpoints and self.frequency_hz is not None and reading.ready:
            low_kw, high_kw = self._setpoints.range(now_s)
            if (error_hz := self.frequency_hz - self.site.frequency_hz) > OFF_NOMINAL_HZ:
                asked_kw = min(power_kw, high_kw)
            elif error_hz < -OFF_NOMINAL_HZ:
                asked_kw = max(power_kw, low_kw)
        if self._strays.update(abs(power_kw - asked_kw) > GENSET_TOLERANCE_SHARE * self.rated_kw, now_s):
            return "device.not_following", f"gives {power_kw:,.0f} kW when set to {asked_kw:,.0f} kW"
        return None

    def _fault(self, sample: Sample, now_s: float) -> Fault | None:
        fault = super()._fault(sample, now_s)
        if fault and fault[0] in DISOBEDIENT and self.reading is not None:
            if now_s - self._next_chance_s > FORGIVEN_AFTER_S:
                self._relapses = 0
            self._disobedience, self._next_chance_s = fault, now_s + RELAPSE_PAUSES_S[self._relapses]
            self._relapses = min(self._relapses + 1, len(RELAPSE_PAUSES_S) - 1)
        return fault or (self._disobedience if now_s < self._next_chance_s else None)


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
