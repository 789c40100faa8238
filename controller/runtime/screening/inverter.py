"""Trust in a battery inverter."""

from controller.control.decision import Concern
from controller.control.snapshot import Module
from controller.runtime.screening.monitor import Fault, Monitor
from controller.runtime.screening.outage import DARK_SHARE
from controller.runtime.timers import Debounce, Recent
from controller.site.model import Site
from controller.site.wiring import Wire
from drivers.inverter import InverterReading

TOLERANCE_SHARE = 0.06
NOT_FOLLOWING_S = 2.0
# An inverter that did not follow would seem to follow a set-point of zero, so it must pass a small test.
TEST_SHARE = 0.15
TEST_EVERY_S = 60.0
# Near empty and near full, a battery may give less than its limits say.
TAPER_SOC = 0.03
SOC_ROUNDING = 0.00005
LIMIT_RELEASE_S = 10.0
# Droop is judged only while this share of the rating is due from it, and is dead if under half comes.
DROOP_DUE_SHARE = 0.25
DROOP_RESPONSE_S = 1.0
# The reported charge may part from the energy counted by this much; the count yields to it over a day.
SOC_DOUBT = 0.1
SOC_COUNT_S = 86400.0


class InverterMonitor(Monitor[InverterReading]):
    def __init__(self, site: Site, wire: Wire) -> None:
        super().__init__(site, wire)
        assert site.battery is not None
        self._battery = site.battery
        self._commands = Recent(site.battery.response_s, held=True)
        self._frequencies = Recent(site.battery.response_s)
        self._limits = Recent(LIMIT_RELEASE_S), Recent(LIMIT_RELEASE_S)
        self._strays = Debounce(NOT_FOLLOWING_S)
        self._droop_missing, self._droop_is_dead = Debounce(DROOP_RESPONSE_S), False
        self._failed: Fault | None = None
        self._test_at_s = 0.0
        self._test_kw: float | None = None
        self._counted: tuple[float, float] | None = None  # the charge by counting energy, and as of when

    def module(self, now_s: float) -> Module | None:
        """Limits tighten at once and are released late, so that a chattering one does not move the plant."""
        reading = self.reading
        if reading is None:
            self._counted = None
            return None
        assert reading.power_kw is not None and reading.soc is not None
        for recent, limit_kw in zip(self._limits, (reading.charge_kw, reading.discharge_kw), strict=True):
            recent.add(limit_kw, now_s)
        charge_kw, discharge_kw = (recent.range(now_s)[0] for recent in self._limits)
        # In a long cycle, rounding alone could overstate the room left, and the rest would be exported.
        hours = self.site.control.cycle_s / 3600
        room_kw = self._battery.most_charge_kw(reading.soc + SOC_ROUNDING, hours) / self._battery.modules
        charge_kw = min(charge_kw, room_kw)
        soc = min(reading.soc, self._count(reading.power_kw, reading.soc, now_s) + SOC_DOUBT)
        return Module(
            reading.power_kw, soc, charge_kw, discharge_kw, reading.droop_armed and not self._droop_is_dead
        )

    @property
    def is_unarmed(self) -> bool:
        """Trusted, but not the reserve that the site counts on."""
        rule = self.site.reserve
        if not (rule and rule.battery_counts and self.reading):
            return False
        return self._droop_is_dead or not self.reading.droop_armed

    @property
    def test_kw(self) -> float:
        """The discharge that a test under way asks for."""
        return max(0.0, self._test_kw or 0.0)

    def warnings(self) -> list[Concern]:
        """Conditions under which the module still works."""
        reading, found = self.reading, []
        if reading is None or reading.soc is None or self._counted is None:
            return []
        if abs(reading.soc - self._counted[0]) > SOC_DOUBT:
            detail = f"reports {reading.soc:.0%} charge where the energy counted gives {self._counted[0]:.0%}"
            found.append(Concern("battery.soc_doubtful", self.name, detail))
        if self.is_unarmed:
            cause = "did not answer a change in frequency" if reading.droop_armed else "has no droop armed"
            found.append(Concern("battery.droop_unarmed", self.name, f"{cause}, so it is not reserve"))
        return found

    def setpoint(self, power_kw: float, bank_kw: float, now_s: float) -> float:
        """Note the step's set-point, and return the one to send. A test goes the bank's way if it can."""
        if self._failed and self._good and now_s >= self._test_at_s:
            if self._test_kw is None:
                prefers_discharge = bank_kw > 0 if bank_kw else (self._good.soc or 0.0) > 0.5
                discharge = self._good.discharge_kw > 0 and (prefers_discharge or not self._good.charge_kw)
                self._test_kw, self._test_at_s = (1 if discharge else -1) * TEST_SHARE * self.rated_kw, now_s
            power_kw = self._test_kw
        if not self._commands and self._good:
            self._commands.add(self._good.power_kw or 0.0, now_s)  # where it sets out from
        self._commands.add(power_kw, now_s)
        return power_kw

    def unreadable(self, reading: InverterReading) -> Fault | None:
        if reading.unavailable:
            return "device.unavailable", reading.unavailable
        if reading.soc is None or not 0 <= reading.soc <= 1.005:
            return "device.implausible", "gives no plausible state of charge"
        return super().unreadable(reading)

    def forget(self) -> None:
        self._commands.clear()
        self._test_kw = None

    def misbehaviour(self, reading: InverterReading, now_s: float) -> Fault | None:
        assert reading.power_kw is not None
        power_kw, tolerance_kw = reading.power_kw, TOLERANCE_SHARE * self.rated_kw
        if self._failed:
            if self._test_kw is not None and now_s - self._test_at_s > self._battery.response_s:
                if abs(power_kw - self._test_kw) <= tolerance_kw:
                    self._failed, self._strays = None, Debounce(NOT_FOLLOWING_S)
                self._test_kw, self._test_at_s = None, now_s + TEST_EVERY_S
        elif self._commands:
            self._watch_droop(reading, now_s)
            low_kw, high_kw = self._expected_kw(reading, now_s)
            if self._strays.update(not low_kw - tolerance_kw <= power_kw <= high_kw + tolerance_kw, now_s):
                asked_kw = low_kw if power_kw < low_kw else high_kw
                self._failed = (
                    "device.not_following",
                    f"gives {power_kw:,.0f} kW when set to {asked_kw:,.0f} kW",
                )
                self._test_at_s = now_s + TEST_EVERY_S
        return self._failed

    def _watch_droop(self, reading: InverterReading, now_s: float) -> None:
        """A real swing in frequency is the only test of a droop. The verdict stands until the next one."""
        nominal_hz, control, battery = self.site.frequency_hz, self.site.control, self._battery
        error_hz = (reading.frequency_hz or nominal_hz) - nominal_hz
        # From here on, power is counted in the direction that would help.
        sign, soc = (1 if error_hz < 0 else -1), reading.soc or 0.0
        commands_kw = sorted(sign * kw for kw in self._commands.range(now_s))
        limit_kw = min(self.rated_kw, reading.discharge_kw if sign > 0 else reading.charge_kw)
        due_share = (abs(error_hz) - control.droop_deadband_hz) / (control.droop_share * nominal_hz)
        due_kw = min(due_share * self.rated_kw, limit_kw - commands_kw[0])
        is_a_test = (
            self.site.kind == "island"
            and reading.droop_armed
            and abs(error_hz) < (1 - DARK_SHARE) * nominal_hz
            and battery.soc_min + TAPER_SOC < soc < battery.soc_max - TAPER_SOC
            and due_kw >= DROOP_DUE_SHARE * self.rated_kw
        )
        power_kw = sign * (reading.power_kw or 0.0)
        is_missing = is_a_test and power_kw < commands_kw[0] + due_kw / 2
        # Once the whole rating is due, a droop that is still on its way is too late to be reserve.
        if self._droop_missing.update(is_missing, now_s) or (is_missing and due_share >= 1):
            self._droop_is_dead = True
        elif is_a_test and power_kw > commands_kw[1] + due_kw / 2:
            self._droop_is_dead = False

    def _expected_kw(self, reading: InverterReading, now_s: float) -> tuple[float, float]:
        low_kw, high_kw = self._commands.range(now_s)
        soc, battery = reading.soc or 0.0, self._battery
        low_kw = min(low_kw, 0.0 if soc < battery.soc_min + TAPER_SOC else reading.discharge_kw)
        high_kw = max(high_kw, 0.0 if soc > battery.soc_max - TAPER_SOC else -reading.charge_kw)
        if self.site.kind == "island" and reading.frequency_hz is not None:
            # Off nominal frequency, droop rightly moves the power away from the set-point.
            self._frequencies.add(reading.frequency_hz - self.site.frequency_hz, now_s)
            lowest_hz, highest_hz = self._frequencies.range(now_s)
            if lowest_hz < -self.site.control.droop_deadband_hz:
                high_kw = self.rated_kw
            if highest_hz > self.site.control.droop_deadband_hz or lowest_hz < -self.site.frequency_hz / 2:
                low_kw = -self.rated_kw
        return low_kw, high_kw

    def _count(self, power_kw: float, soc: float, now_s: float) -> float:
        counted, since_s = self._counted or (soc, now_s)
        battery, elapsed_s = self._battery, now_s - since_s
        step = battery.drawn_kw(power_kw * battery.modules) * elapsed_s / 3600 / battery.energy_kwh
        # A cycle in which the whole range could pass says nothing about drift.
        if elapsed_s * battery.power_kw / 3600 > SOC_DOUBT / 4 * battery.energy_kwh:
            counted = soc
        else:
            counted += (soc - counted) * elapsed_s / SOC_COUNT_S - step
        self._counted = min(1.0, max(0.0, counted)), now_s
        return self._counted[0]
