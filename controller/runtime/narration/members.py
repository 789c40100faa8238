"""Tells of turbines that stop and start, PV at night, the flexible loads, and the month's peak."""

from collections.abc import Iterator

from controller.control.renewables.sequencing import EVEN_WITHIN_S
from controller.runtime.cycle import Cycle
from controller.runtime.narration.device_state import NOTICEABLE_SHARE
from controller.runtime.narration.gensets import Line
from controller.runtime.narration.settled import Settled
from controller.site.model import Site
from controller.wording import listed, power

DUTY_S = 60.0
NIGHT_S = 300.0
# A peak is told once it is this share above the last that was.
PEAK_STEP_SHARE = 0.05


class MemberStory:
    def __init__(self, site: Site) -> None:
        self._site, cycle_s = site, site.control.cycle_s
        self._turbines = [name for name in site.switched if site.devices[name].min_kw]
        self._dark = Settled([], NIGHT_S, cycle_s)
        self._heating = Settled(False, DUTY_S, cycle_s)
        self._peak: tuple[int, float] | None = None

    def lines(self, cycle: Cycle) -> Iterator[Line]:
        site = self._site
        if self._turbines and not cycle.snapshot.is_shadow:
            yield from self._switches(cycle)
        if site.pv:
            dark = [each.name for each in cycle.verdicts if each.detail == "is dark for the night"]
            if self._dark.changed(dark, cycle.snapshot.monotonic_s):
                yield "renewables.night", "", _night_text(dark)
        if site.dump:
            yield from self._heat(cycle)
        if site.grid and site.grid.demand_charge_per_kw:
            yield from self._new_peak(cycle)

    def _switches(self, cycle: Cycle) -> Iterator[Line]:
        before, after = cycle.memory.duties or {}, cycle.decision.memory.duties or {}
        for name in self._turbines:
            was, now = before.get(name), after.get(name)
            if was is None or now is None or was.level == now.level or not (was.is_known and now.is_known):
                continue
            least = power(self._site.devices[name].min_kw)
            if now.level:
                yield (
                    "renewables.switched",
                    name,
                    f"{name} starting: there is room for its least power, {least}",
                )
            else:
                idle_s = [after[other].run_s for other in self._turbines if not after[other].level]
                is_turn = now.run_s - min(idle_s) > EVEN_WITHIN_S
                cause = "it has run the most" if is_turn else f"there is no room for its least power, {least}"
                yield "renewables.switched", name, f"{name} stopping: {cause}"

    def _heat(self, cycle: Cycle) -> Iterator[Line]:
        dump, taken_kw = self._site.dump, cycle.snapshot.dump_kw
        assert dump is not None
        is_on = (taken_kw or 0.0) > NOTICEABLE_SHARE * dump.rated_kw
        if taken_kw is None or not self._heating.changed(is_on, cycle.snapshot.monotonic_s):
            return
        what, use = ("heaters", "surplus") if dump.heat_value_per_kwh else ("dump load", "excess")
        yield "dump.duty", "", f"{what} taking {power(taken_kw)} of {use}" if is_on else f"{what} off"

    def _new_peak(self, cycle: Cycle) -> Iterator[Line]:
        site, demand = self._site, cycle.decision.memory.connection.demand
        assert site.grid is not None
        if self._peak is None or self._peak[0] != demand.month:
            self._peak = demand.month, demand.peak_kw
        elif demand.peak_kw > (1 + PEAK_STEP_SHARE) * self._peak[1] + 1:
            self._peak, cost = (demand.month, demand.peak_kw), demand.peak_kw * site.grid.demand_charge_per_kw
            text = f"the month's peak import is now {power(demand.peak_kw)}"
            yield "grid.peak", "", f"{text}, which costs {cost:,.0f} {site.currency}"


def _night_text(dark: list[str]) -> str:
    if not dark:
        return "every PV inverter is awake"
    return f"dark for the night: {listed(dark) if len(dark) <= 6 else f'{len(dark)} PV inverters'}"
