"""Sums cycles into the rows that plots and reports read."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from controller.control.reserve import TOLERANCE_KW
from controller.control.snapshot import Engine, Snapshot
from controller.runtime.cycle import Cycle
from controller.runtime.history.schema import COARSE, MEANS, SECURE_HOURS, STEPS_S
from controller.runtime.measured import export_limit_kw, flows_of, soc_of
from controller.runtime.narration.island import are_gensets_off
from controller.site.model import Site

# A reading stands until the next, but not through a stall of the loop.
LONGEST_GAP_S = 10.0
# So little of a cycle is not worth a row of its own.
SLIVER_S = 1.0


@dataclass(eq=False, slots=True)
class Summary:
    """One row. It is stored again for as long as it grows."""

    table: str
    time_s: float
    first_s: float
    tape_s: float  # since the run began
    seconds: float = 0.0
    sums: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    known_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    totals: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    row_id: int | None = None

    def means(self) -> list[float | None]:
        return [self.sums[name] / self.known_s[name] if name in self.known_s else None for name in MEANS]


class Summaries:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.tape_s = 0.0
        self.changed: dict[Summary, None] = {}  # in order; whoever stores them empties it
        self._open: dict[str, Summary] = {}
        self._last: Cycle | None = None
        self._switches: defaultdict[str, float] = defaultdict(float)
        self._online: dict[int, bool] = {}

    def add(self, cycle: Cycle) -> None:
        """A cycle counts once the next one shows how long it stood."""
        if last := self._last:
            longest_s = max(LONGEST_GAP_S, 2 * self._site.control.cycle_s)
            self._count(last, min(longest_s, cycle.snapshot.monotonic_s - last.snapshot.monotonic_s))
        self._last = cycle
        self._note_switches(cycle)

    def settle(self, snapshot: Snapshot) -> None:
        """This reading stands for the last cycle, in place of the one from before its commands."""
        if self._last and self._last.snapshot.monotonic_s == snapshot.monotonic_s:
            self._last = self._last._replace(snapshot=snapshot)

    def finish(self) -> None:
        if self._last:
            self._count(self._last, self._site.control.cycle_s)
            self._last = None

    def forget_ids(self) -> None:
        """The rows are going into another file."""
        for row in (*self.changed, *self._open.values()):
            row.row_id = None

    def _count(self, cycle: Cycle, seconds: float) -> None:
        """Where a demand charge goes by quarter-hours, each gets its own part of a cycle."""
        utc_s, grid = cycle.snapshot.utc_s, self._site.grid
        while seconds > 0:
            left_s = STEPS_S[COARSE] - utc_s % STEPS_S[COARSE]
            part_s = left_s if grid and grid.demand_charge_per_kw and seconds > left_s + SLIVER_S else seconds
            self._count_part(cycle, utc_s, part_s)
            utc_s, seconds = utc_s + part_s, seconds - part_s

    def _count_part(self, cycle: Cycle, utc_s: float, seconds: float) -> None:
        values = self._values(cycle)
        for table, step_s in STEPS_S.items():
            row, time_s = self._open.get(table), utc_s // step_s * step_s
            if row is None or row.time_s != time_s:
                row = self._open[table] = Summary(table, time_s, utc_s, self.tape_s)
            row.seconds += seconds
            for name, value in values.items():
                if value is not None:
                    row.sums[name] += value * seconds
                    row.known_s[name] += seconds
            self.changed[row] = None
        totals = self._open[COARSE].totals
        for name, rate in self._rates(cycle, values).items():
            totals[name] += rate * seconds / 3600
        while self._switches:
            name, amount = self._switches.popitem()
            totals[name] += amount
        if values["soc"] is not None:
            totals["final_soc"] = values["soc"]
        self.tape_s += seconds

    def _values(self, cycle: Cycle) -> dict[str, Any]:
        snapshot, reserve = cycle.snapshot, cycle.decision.reserve
        return {
            **flows_of(self._site, snapshot),
            "soc": soc_of(snapshot),
            "reserve_needed_kw": reserve and reserve.needed_kw,
            "reserve_held_kw": reserve and reserve.gensets_kw + reserve.battery_kw,
            "frequency_hz": snapshot.frequency_hz,
            "price_per_mwh": snapshot.price_per_mwh,
            "wind_speed_ms": snapshot.wind_speed_ms,
            "reserve_order_kw": snapshot.reserve_order_kw,
            "export_limit_kw": export_limit_kw(self._site, snapshot),
        }

    def _rates(self, cycle: Cycle, values: dict[str, Any]) -> dict[str, float]:
        """For each hour. What is unknown adds nothing."""
        site, snapshot, reserve = self._site, cycle.snapshot, cycle.decision.reserve
        sources = [source for source in (snapshot.wind, snapshot.pv) if source]
        available_kw = sum([source.available_kw for source in sources])
        used_kw = sum([source.power_kw for source in sources])
        battery_kw, export_kw = values["battery_kw"] or 0.0, values["export_kw"] or 0.0
        rates = defaultdict(
            float,
            load_kwh=values["load_kw"] or 0.0,
            renewable_available_kwh=available_kw,
            curtailed_kwh=max(0.0, available_kw - used_kw),
            charged_kwh=max(0.0, -battery_kw),
            discharged_kwh=max(0.0, battery_kw),
            exported_kwh=export_kw,
            imported_kwh=max(0.0, -export_kw),
            dumped_kwh=snapshot.dump_kw or 0.0,
            wear_cost=max(0.0, battery_kw) / 1000 * site.battery.wear_per_mwh if site.battery else 0.0,
            reserve_short_hours=float(reserve is not None and reserve.margin_kw < -2 * TOLERANCE_KW),
            partial_hours=float(bool(snapshot.missing)),
        )
        if values["export_kw"] is not None:
            # With no battery, the same wind would be sold up to the limit, and spilled when it is now.
            is_spilling = cycle.decision.wind is not None and cycle.decision.wind.reason == "negative_price"
            bare_kw = min(export_kw - battery_kw + available_kw - used_kw, values["export_limit_kw"])
            rates |= _money(snapshot, export_kw, min(0.0, bare_kw) if is_spilling else bare_kw)
        online = []
        for index, (unit, genset) in enumerate(zip(site.units, snapshot.gensets, strict=True)):
            if genset and genset.engine is Engine.ONLINE:
                online.append(str(index))
                spec, cost = unit.spec, unit.curve.cost_per_h(max(0.0, genset.power_kw))
                rates[f"genset_{unit.name}_kwh"] = genset.power_kw
                rates["running_cost"] += cost
                if spec.fuel is not None:
                    fuel_cost = cost - spec.lubricant_l_per_h * spec.lubricant_price_per_l
                    self._burn(rates, spec.fuel, fuel_cost / site.fuels[spec.fuel].price_per_l)
        is_diesel_off = site.may_stop_all and are_gensets_off(cycle)
        if is_diesel_off:
            rates["diesel_off_hours"] = 1.0
        if (
            (online or is_diesel_off)
            and site.battery
            and not snapshot.missing
            and not rates["reserve_short_hours"]
        ):
            rates[SECURE_HOURS + " ".join(online)] = 1.0
        return rates

    def _note_switches(self, cycle: Cycle) -> None:
        for index, (unit, genset) in enumerate(zip(self._site.units, cycle.snapshot.gensets, strict=True)):
            if genset is None:
                continue
            online, spec = genset.engine is Engine.ONLINE, unit.spec
            was_online, self._online[index] = self._online.get(index, online), online
            if online and not was_online:
                track = cycle.memory.tracks[index] if cycle.memory.tracks else None
                off_s = cycle.snapshot.monotonic_s - track.switched_s if track else 0.0
                self._switches["starts"] += 1
                self._switches["switching_cost"] += unit.start_cost(off_s)
                if fuel := spec.start_fuel or spec.fuel:
                    self._burn(self._switches, fuel, spec.start_fuel_l)
            elif was_online and not online:
                self._switches["switching_cost"] += spec.stop_cost

    def _burn(self, account: defaultdict[str, float], fuel: str, litres: float) -> None:
        account["fuel_l"] += litres
        account["co2_kg"] += litres * self._site.fuels[fuel].co2_kg_per_l


def _money(snapshot: Snapshot, export_kw: float, bare_kw: float) -> dict[str, float]:
    """For each hour, as it is and as it would be with no battery."""
    rates, price, import_price = {}, snapshot.price_per_mwh, snapshot.import_price_per_mwh
    for prefix, kw in (("", export_kw), ("bare_", bare_kw)):
        if price is not None:
            rates[f"{prefix}revenue"] = (kw if import_price is None else max(0.0, kw)) / 1000 * price
        if import_price is not None:
            rates[f"{prefix}import_cost"] = max(0.0, -kw) / 1000 * import_price
    return rates | {"bare_imported_kwh": max(0.0, -bare_kw)}
