"""The meter against the sum of the devices: each is the other's check."""

import math
from statistics import median

from controller.runtime.screening.monitor import Fault, Monitor
from controller.runtime.timers import Debounce, Recent
from controller.site.model import Site
from controller.site.wiring import Wire
from drivers.meter import MeterReading

# Shares of the whole plant's rating, and of the power measured.
NOTICEABLE_SHARE = 0.01
LOSSES_SHARE = 0.1
RELEASE_S = 10.0


class MeterMonitor(Monitor[MeterReading]):
    """Call `compare_with` before `judge`."""

    is_commanded = False

    def __init__(self, site: Site, wire: Wire) -> None:
        super().__init__(site, wire)
        # A meter may lag, so its reading is held against every sum of the last while.
        self._sums = Recent(site.control.meter_delay_s + 0.5)
        self._missing: tuple[str, ...] | None = None
        self._comparable_at_s = -math.inf
        self._sum_kw = self._last_sum_kw = 0.0
        self._last_change: tuple[float, float] | None = None  # the reading, and the sum at that time
        self._stands_still = False
        self._frozen, self._disagrees = Debounce(site.control.meter_delay_s + 1), Debounce(3.0, 30.0)
        self._disagreement = ""
        self._unseen_kw, self._unseen_at_s = 0.0, -math.inf

    def compare_with(self, sum_kw: float, missing: tuple[str, ...], now_s: float) -> None:
        """`sum_kw` is what the trusted devices put into the bus, and `missing` names the others."""
        if missing != self._missing:
            self._sums.clear()
            if self._missing is not None:  # a late meter still shows the time before the sum changed
                self._comparable_at_s = now_s + self.site.control.meter_delay_s
            self._missing, self._last_change, self._unseen_kw, self._sum_kw = missing, None, 0.0, sum_kw
        self._last_sum_kw, self._sum_kw = self._sum_kw, sum_kw
        self._sums.add(sum_kw, now_s)

    def agreed_load_kw(self) -> tuple[float, float]:
        """An island's load, and how much more the meter says that it is.

        Devices are read at slightly different times, so in a trip their sum can be far off for one cycle.
        A jump is therefore believed only when the meter or the next cycle confirms it.
        """
        if self.reading is None:
            return self._sum_kw, 0.0
        metered_kw = self._leaving_kw(self.reading)
        load_kw = median((self._sum_kw, self._last_sum_kw, metered_kw))
        doubt_kw = metered_kw - load_kw
        return load_kw, doubt_kw if doubt_kw > NOTICEABLE_SHARE * self.rated_kw else 0.0

    def unseen_kw(self, now_s: float) -> float:
        """Metered power that the trusted devices do not explain. It rises at once and falls slowly."""
        if self.reading is not None:
            metered_kw, (least_kw, most_kw) = self._leaving_kw(self.reading), self._sums.range(now_s)
            if not self._stands_still and metered_kw - most_kw > self._unseen_kw:
                self._unseen_kw = metered_kw - most_kw
            elif (excess_kw := self._unseen_kw - max(0.0, metered_kw - least_kw)) > 0:
                self._unseen_kw -= excess_kw * (1 - math.exp((self._unseen_at_s - now_s) / RELEASE_S))
        self._unseen_at_s = now_s
        return self._unseen_kw

    def misbehaviour(self, reading: MeterReading, now_s: float) -> Fault | None:
        metered_kw, noticeable_kw = self._leaving_kw(reading), NOTICEABLE_SHARE * self.rated_kw
        if self._last_change is None or metered_kw != self._last_change[0]:
            self._last_change, self._stands_still = (metered_kw, self._sum_kw), False
            self._frozen.update(False, now_s)
        # With a device missing, the sum may rightly differ from the meter, so the last verdict stands.
        if not self._missing:
            self._stands_still |= abs(self._sum_kw - self._last_change[1]) > noticeable_kw
            self._frozen.update(self._stands_still, now_s)
            least_kw, most_kw = self._sums.range(now_s)
            tolerance_kw = noticeable_kw + LOSSES_SHARE * abs(self._sum_kw)
            # More export than the devices explain may be real, and is safe to believe.
            too_high = self.site.kind == "island" and metered_kw > most_kw + tolerance_kw
            if disagrees := too_high or metered_kw < least_kw - tolerance_kw:
                self._disagreement = (
                    f"reads {metered_kw:,.0f} kW where the devices add up to {self._sum_kw:,.0f} kW"
                )
            if now_s >= self._comparable_at_s:
                self._disagrees.update(disagrees and not self._stands_still, now_s)
        if self._frozen.on:
            return "device.frozen", f"has stayed at {metered_kw:,.0f} kW while the plant moved"
        return ("meter.disagrees", self._disagreement) if self._disagrees.on else None

    def _leaving_kw(self, reading: MeterReading) -> float:
        """The export, or an island's load."""
        return (-1 if self.site.grid else 1) * (reading.power_kw or 0.0)
