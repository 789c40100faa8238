"""The control step and its planners against the plant's physics, called directly in virtual time."""

import math
import warnings
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import repeat

from controller.control.decision import Decision
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.snapshot import Genset, Module, Snapshot, Source
from controller.control.step import remember, step
from controller.errors import InputError
from controller.planning.bill import is_priced
from controller.planning.past import Past
from controller.planning.problem import conditions_of
from controller.planning.request import PlanRequest
from controller.planning.rolling import UnsoundPlanError, make_plan, timing_of
from controller.planning.schedule import Schedule
from controller.series.import_prices import import_prices
from controller.series.issued import IssuedForecasts
from controller.series.series import Series
from controller.site.droop import asked_share
from controller.site.model import Site
from controller.site.reader import changed
from controller.wording import duration
from sim_hw.plant import steady
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.inverter import Droop
from sim_hw.plant.live_bus import make_bus_live
from sim_hw.plant.plant import Plant
from sim_hw.plant.recorder import Recorder
from sim_hw.studies.resolution import averaged, repeated
from sim_hw.studies.skipping import can_skip, is_long, standing_cycles

# A step is decided again each time a genset answers within it; a whole sequence needs fewer turns than this.
MOST_TURNS = 8
MOST_STEPS = 20_000_000
MINUTE_S = 60.0
# A run is a whole number of steps, which may make it this much longer or shorter than its series.
MOST_ROUNDING = 0.01


Prices = tuple[float | None, float | None]  # of exports and of imports


class UnsoundPlanWarning(UserWarning):
    """The backtest went on without a plan that failed its check."""


@contextmanager
def warnings_to(warn: Callable[[str], None]) -> Iterator[None]:
    """Hands what the block warns of to `warn`, when the block has ended."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnsoundPlanWarning)
        yield
    for warning in caught:
        warn(str(warning.message))


def at_step(site: Site, series: Series, step_s: float | None) -> tuple[Site, Series]:
    """The site and the series at one step, by default the series' own."""
    step_s = float(step_s or series.step_s)
    span_s = series.end_s - series.start_s
    if step_s > max(span_s, series.step_s):
        raise InputError(
            f"a step of {step_s:g} s outlasts the series of {duration(span_s)}; pass a shorter --step"
        )
    if abs(math.remainder(span_s, step_s)) > MOST_ROUNDING * span_s:
        raise InputError(
            f"the series of {duration(span_s)} is {span_s / step_s:.1f} steps of {step_s:g} s; "
            f"pass a --step that divides it, such as {series.step_s:g}"
        )
    if span_s / step_s > MOST_STEPS:
        raise InputError(f"a step of {step_s:g} s makes more than {MOST_STEPS:,} steps; use a longer one")
    is_blind = {"economic": "price_per_mwh" not in series, "optimal": not is_priced(site, series)}
    if is_blind.get(site.control.strategy):
        raise InputError(
            f"strategy {site.control.strategy!r} needs prices; add a column price_per_mwh, or pass --prices"
        )
    return changed(site, {"control.cycle_s": step_s}), series.resampled(step_s)


def cycle_of(site: Site, series: Series, step_s: float | None) -> float:
    """The controller's cycle in a backtest. Gensets start in minutes, so by default it is no longer."""
    if step_s or not site.units:
        return float(step_s or series.step_s)
    return series.step_s / math.ceil(series.step_s / MINUTE_S - 1e-9)


def backtest(
    site: Site,
    series: Series,
    step_s: float | None = None,
    foresight: bool = False,
    progress: Callable[[int, int], None] | None = None,
    may_skip: bool | None = None,
    forecasts: IssuedForecasts | None = None,
) -> Schedule:
    """What the plant does under the site's strategy: a row for each step, by default the series' own.

    `progress` hears of the rows done and the total. By default only a long series skips cycles.
    """
    if may_skip is None:
        may_skip = is_long(series.end_s - series.start_s)
    feeds = SeriesFeeds(series, foresight) if forecasts is None else _FeedsAsIssued(series, forecasts)
    rows = at_step(site, series, step_s)[1]
    site, cycles = at_step(site, series, cycle_of(site, series, step_s))
    run, each = _Run(site, feeds, rows, may_skip), len(cycles) // len(rows)
    for row, (conditions, prices) in enumerate(zip(conditions_of(rows), _prices_of(site, rows), strict=True)):
        run.plant.set_conditions(conditions)
        if row == 0:
            make_bus_live(run.plant)
        run.until((row + 1) * each, prices)
        if progress and row % 16 == 0:
            progress(row, len(rows))
    if unsound := run.unsound:
        message = f"{len(unsound)} plans failed their check and were set aside; the first at {unsound[0]}"
        warnings.warn(message, UnsoundPlanWarning, stacklevel=2)
    schedule = run.recorder.schedule(cycles)
    return schedule if each == 1 else averaged(repeated(schedule, run.repeats, cycles), rows)


def _prices_of(site: Site, rows: Series) -> Iterator[Prices]:
    """The means over each row, which are what the bill is made of."""
    columns = (rows.columns.get("price_per_mwh"), import_prices(site, rows))
    selling, buying = (
        repeat(None, len(rows)) if values is None else map(float, values) for values in columns
    )
    return zip(selling, buying, strict=True)


class _FeedsAsIssued(SeriesFeeds):
    def __init__(self, series: Series, forecasts: IssuedForecasts) -> None:
        super().__init__(series)
        self._forecasts = forecasts

    def forecast(self, utc_s: float) -> Series | None:
        return self._forecasts.as_of(utc_s)


class _Run:
    """The controller and the plant, cycle by cycle."""

    def __init__(self, site: Site, feeds: SeriesFeeds, rows: Series, may_skip: bool) -> None:
        self._site, self._feeds, self._may_skip = site, feeds, may_skip and can_skip(site)
        self._start_s, self._cycle_s = rows.start_s, site.control.cycle_s
        self.plant, self._past = Plant(site, lumped=True), Past(self._cycle_s)
        for inverter in self.plant.inverters:
            inverter.droop = Droop(site.control.droop_deadband_hz, asked_share(site))
        self.recorder, self._timing = Recorder(self.plant), timing_of(site, site.control.strategy)
        self.repeats = array("q")  # for how many cycles each record stands
        self.unsound: list[str] = []
        self._cycle, self._memory = 0, Memory()
        self._plan: Plan | None = None
        self._plan_due_s = rows.start_s if self._timing else math.inf

    def until(self, end: int, prices: Prices) -> None:
        """Run up to this cycle, in the plant's present conditions."""
        site, plant, cycle_s = self._site, self.plant, self._cycle_s
        while self._cycle < end:
            utc_s, before = self._start_s + self._cycle * cycle_s, self._memory
            plant.switch(cycle_s)
            snapshot = _measure(plant, utc_s, self._cycle * cycle_s, prices)
            if self._timing:
                self._past.add(snapshot)
                if utc_s >= self._plan_due_s:
                    self._replan(snapshot, self._timing.replan_s)
            decision, cycles = self._decide(snapshot), 1
            if self._may_skip and end - self._cycle > 1:
                news_s = min((end - self._cycle) * cycle_s, self._plan_due_s - utc_s)
                cycles = standing_cycles(
                    site, self._plan, before, plant.conditions, snapshot, decision, news_s
                )
                for _ in range(cycles - 1 if self._timing else 0):
                    self._past.add(snapshot)
            steady.advance(plant, cycles * cycle_s)
            self.recorder.record()
            self.repeats.append(cycles)
            self._cycle += cycles

    def _replan(self, snapshot: Snapshot, replan_s: float) -> None:
        site, feeds, utc_s = self._site, self._feeds, snapshot.utc_s
        self._plan_due_s = (utc_s // replan_s + 1) * replan_s
        # As on site, the planner starts from genset timers that are up to date with this snapshot.
        known = remember(site, self._memory, snapshot)
        self._past.hear(utc_s, forecast := feeds.forecast(utc_s))
        request = PlanRequest(
            site, snapshot, known, self._past.series(), forecast, feeds.prices(utc_s), self._plan
        )
        try:
            self._plan = make_plan(request) or self._plan
        except UnsoundPlanError as error:
            self.unsound.append(f"{datetime.fromtimestamp(utc_s, UTC):%Y-%m-%d %H:%M} UTC, {error}")

    def _decide(self, snapshot: Snapshot) -> Decision:
        plant = self.plant
        for _ in range(MOST_TURNS):
            decision = step(self._site, self._plan, self._memory, snapshot)
            self._memory = decision.memory
            _command(plant, decision)
            if not (plant.gensets and _command_gensets(plant, decision) and plant.switch(self._cycle_s)):
                break
            snapshot = snapshot._replace(gensets=_measure_gensets(plant))
        return decision


def _measure(plant: Plant, utc_s: float, monotonic_s: float, prices: Prices) -> Snapshot:
    site, conditions = plant.site, plant.conditions
    return Snapshot(
        utc_s,
        monotonic_s,
        conditions.load_kw,
        _measure_modules(plant),
        _measure_gensets(plant) if site.units else (),
        Source(plant.wind.power_kw, plant.wind.available_kw) if site.wind else None,
        Source(plant.pv.power_kw, plant.pv.available_kw) if site.pv else None,
        conditions.wind_speed_ms,
        prices[0],
        conditions.reserve_order_kw,
        members=_measure_members(plant) if site.switched else None,
        dump_kw=plant.dump.power_kw if site.dump else None,
        import_price_per_mwh=prices[1],
    )


def _measure_modules(plant: Plant) -> tuple[Module, ...]:
    modules: tuple[Module, ...] = ()
    for inverter in plant.inverters:
        count, (charge_kw, discharge_kw) = _modules_in_each(plant), inverter.limits_kw()
        modules += (
            Module(inverter.power_kw / count, inverter.soc, charge_kw / count, discharge_kw / count),
        ) * count
    return modules


def _modules_in_each(plant: Plant) -> int:
    """Of the plant's inverters, which may be lumped."""
    return plant.site.battery.modules // len(plant.inverters) if plant.site.battery else 0


def _measure_members(plant: Plant) -> dict[str, Source]:
    parks = {name: Source(park.power_kw, park.available_kw) for name, park in plant.parks.items()}
    return parks | {name: Source(dump.power_kw, dump.rated_kw) for name, dump in plant.dumps.items()}


def _measure_gensets(plant: Plant) -> tuple[Genset, ...]:
    return tuple([Genset(genset.engine, genset.power_kw, True, genset.run_s) for genset in plant.gensets])


def _command(plant: Plant, decision: Decision) -> None:
    for concern in decision.concerns:
        if concern.code in ("control.function_crashed", "control.task_crashed", "control.guard"):
            raise RuntimeError(f"{concern.subject} {concern.detail}")
    for inverter, power_kw in zip(plant.inverters, decision.module_kw or (), strict=False):
        inverter.setpoint_kw = (power_kw or 0.0) * _modules_in_each(plant)
    if decision.wind:
        plant.wind.limit_kw = decision.wind.limit_kw
    if decision.pv:
        plant.pv.limit_kw = decision.pv.limit_kw
    if plant.dumps:
        plant.dump.setpoint_kw = decision.dump_kw or 0.0
    for name, (power_kw, *_) in decision.members.items() if decision.members else ():
        if name in plant.parks:
            plant.parks[name].limit_kw = power_kw
        else:
            plant.dumps[name].setpoint_kw = power_kw


def _command_gensets(plant: Plant, decision: Decision) -> bool:
    """True if any was told to start, stop, close or open."""
    told = False
    for genset, command in zip(plant.gensets, decision.gensets, strict=True):
        if command is not None:
            told |= genset.run != command.run or genset.close != command.close
            genset.run, genset.close, genset.setpoint_kw, _ = command
    return told
