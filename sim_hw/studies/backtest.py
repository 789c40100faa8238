"""The control step and its planners against the plant's physics, called directly in virtual time."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from controller.control.decision import Decision
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.snapshot import Genset, Module, Snapshot, Source
from controller.control.step import remember, step
from controller.errors import InputError
from controller.planning.past import Past
from controller.planning.problem import conditions_of
from controller.planning.request import PlanRequest
from controller.planning.rolling import UnsoundPlanError, make_plan, timing_of
from controller.planning.schedule import Schedule
from controller.series.import_prices import import_price_at
from controller.series.series import Series
from controller.site.droop import asked_share
from controller.site.model import Site
from controller.site.reader import changed
from controller.wording import duration
from sim_hw.plant import steady
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.inverter import Droop
from sim_hw.plant.plant import Plant
from sim_hw.plant.recorder import Recorder

# A step is decided again each time a genset answers within it; a whole sequence needs fewer turns than this.
MOST_TURNS = 8
MOST_STEPS = 20_000_000
# A run is a whole number of steps, which may make it this much longer or shorter than its series.
MOST_ROUNDING = 0.01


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
    if site.control.strategy in ("economic", "optimal") and site.grid and "price_per_mwh" not in series:
        raise InputError(
            f"strategy {site.control.strategy!r} needs prices; add a column price_per_mwh, or pass --prices"
        )
    return changed(site, {"control.cycle_s": step_s}), series.resampled(step_s)


def backtest(
    site: Site,
    series: Series,
    step_s: float | None = None,
    foresight: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Schedule:
    """What the plant does under the site's strategy. `progress` hears of the steps done and the total."""
    feeds = SeriesFeeds(series, foresight)
    site, series = at_step(site, series, step_s)
    plant, past, step_s = Plant(site, lumped=not site.switched), Past(series.step_s), series.step_s
    recorder, timing = Recorder(plant), timing_of(site, site.control.strategy)
    for inverter in plant.inverters:
        inverter.droop = Droop(site.control.droop_deadband_hz, asked_share(site))
    memory, planned_for = Memory(), None
    unsound: list[str] = []
    plan: Plan | None = None
    for row, conditions in enumerate(conditions_of(series)):
        utc_s = series.start_s + row * step_s
        plant.set_conditions(conditions)
        plant.switch(step_s)
        snapshot = _measure(plant, utc_s, row * step_s, feeds.price_at(utc_s), series)
        if timing is not None:
            past.add(snapshot)
            if planned_for != (slot := utc_s // timing.replan_s):
                # As on site, the planner starts from genset timers that are up to date with this snapshot.
                known = remember(site, memory, snapshot)
                request = PlanRequest(
                    site, snapshot, known, past.series(), feeds.forecast(utc_s), feeds.prices(utc_s), plan
                )
                planned_for = slot
                try:
                    plan = make_plan(request) or plan
                except UnsoundPlanError as error:
                    unsound.append(f"{datetime.fromtimestamp(utc_s, UTC):%Y-%m-%d %H:%M} UTC, {error}")
        for _ in range(MOST_TURNS):
            decision = step(site, plan, memory, snapshot)
            memory = decision.memory
            _command(plant, decision)
            if not (_command_gensets(plant, decision) and plant.switch(step_s)):
                break
            snapshot = snapshot._replace(gensets=_measure_gensets(plant))
        steady.advance(plant, step_s)
        recorder.record()
        if progress and row % 256 == 0:
            progress(row, len(series))
    if unsound:
        message = f"{len(unsound)} plans failed their check and were set aside; the first at {unsound[0]}"
        warnings.warn(message, UnsoundPlanWarning, stacklevel=2)
    return recorder.schedule(series)


def _measure(plant: Plant, utc_s: float, monotonic_s: float, price: float | None, series: Series) -> Snapshot:
    site, conditions = plant.site, plant.conditions
    return Snapshot(
        utc_s,
        monotonic_s,
        conditions.load_kw,
        tuple(
            [Module(inverter.power_kw, inverter.soc, *inverter.limits_kw()) for inverter in plant.inverters]
        ),
        _measure_gensets(plant),
        Source(plant.wind.power_kw, plant.wind.available_kw) if site.wind else None,
        Source(plant.pv.power_kw, plant.pv.available_kw) if site.pv else None,
        conditions.wind_speed_ms,
        price,
        conditions.reserve_order_kw,
        members=_measure_members(plant) if site.switched else None,
        dump_kw=plant.dump.power_kw if site.dump else None,
        import_price_per_mwh=import_price_at(site, series, utc_s),
    )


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
        inverter.setpoint_kw = power_kw or 0.0
    if decision.wind:
        plant.wind.limit_kw = decision.wind.limit_kw
    if decision.pv:
        plant.pv.limit_kw = decision.pv.limit_kw
    plant.dump.setpoint_kw = decision.dump_kw or 0.0
    for name, (power_kw, *_) in (decision.members or {}).items():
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
