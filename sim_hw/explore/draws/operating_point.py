"""Where a run begins. What is online can carry the start by itself."""

from collections.abc import Callable
from typing import Any, NamedTuple

from controller.control.diesel_off import margins
from controller.control.reserve import Conditions, firm_kw
from controller.errors import InputError
from controller.site.gensets import Unit
from controller.site.model import Site
from sim_hw.explore.draws.dice import Dice, short
from sim_hw.hil.scenario import TimedEvent

CHARGES = {"nearly full": 1, "full": 1.5, "nearly empty": 1, "empty": 0.5, "part charged": 5}
LOADINGS = {"gensets at their minimum": 1, "gensets part loaded": 3, "gensets nearly full": 2}
WINDS = {"no wind": 1, "some wind": 4, "strong wind": 4}
CARRYING, SURPLUS, ONE_GENSET = "the battery carries load", "wind to spare", "one genset online"
NO_GENSET, LAST_LEAVES = "no genset online", "the last genset may stop"
# Where every genset may stop.
OFF_EDGES = {NO_GENSET: 5, LAST_LEAVES: 2, None: 3}
OFF_CHARGES = {"nearly full": 2, "full": 1, "at its reserve": 3, "part charged": 3}
EDGES = {CARRYING: 2, SURPLUS: 3.5, None: 4.5}
# Gensets online beyond the fewest allowed. A battery charges hard only while they hold the reserve.
SPARE, SPARE_UNDER_WIND = {0: 5, 1: 3, 2: 1}, {0: 3, 1: 5, 2: 1}
HIGHEST_LOADING = 0.92
# Of all the gensets' rating. No island is built with less to spare.
HIGHEST_LOAD = 0.8
# Of the rating that is online. Nobody leaves a small genset alone under a large park.
MOST_LOAD_ONLINE = 2.5
# At full power a battery that is nearly full or empty gets there within these times.
EDGE_S = (8.0, 35.0)
LEAD_IN_AT_S, LEAD_IN_S = 5.0, 20.0


class Point(NamedTuple):
    settings: dict[str, Any]
    start: dict[str, float]
    tags: list[str]
    prices: list[float]
    lead_in: tuple[TimedEvent, ...] = ()
    online: tuple[str, ...] = ()
    genset_kw: float = 0.0


def draw_point(dice: Dice, site: Site, is_stated: Callable[[str], bool]) -> Point:
    is_free = not any(is_stated(f"gensets.{kind}.online_at_start") or "." in kind for kind in site.gensets)
    can_stop = site.may_stop_all and firm_kw(site) and not any(unit.spec.must_run for unit in site.units)
    if can_stop and is_free and (edge := dice.weighted(OFF_EDGES)):
        return _diesel_off(dice, site, edge, is_stated)
    point = _grid(dice, site) if site.grid else _island(dice, site, is_stated)
    if site.battery and not is_stated("battery.soc_start"):
        # Only a battery that charges can fill, and only one that discharges can empty.
        towards = "nearly full" if SURPLUS in point.tags or site.grid else "nearly empty"
        charge = "part charged" if CARRYING in point.tags else dice.weighted(CHARGES | {towards: 4})
        point.settings["battery.soc_start"] = _soc(dice, site, charge)
        point.tags.append(f"battery {charge}")
    return point


def _diesel_off(dice: Dice, site: Site, edge: str, is_stated: Callable[[str], bool]) -> Point:
    """The battery has its reserve, or only just lacks it. The last genset can carry the start alone."""
    battery = site.battery
    assert battery is not None
    last = dice.choice(site.units) if edge == LAST_LEAVES else None
    wind = "strong wind" if last else dice.weighted(WINDS)
    start = _renewables(dice, site, wind)
    load_kw = dice.uniform(0.3, 1.0) * min(
        firm_kw(site), HIGHEST_LOAD * sum(u.spec.max_kw for u in site.units)
    )
    if last:
        load_kw = max(1.5 * last.spec.min_kw, min(load_kw, sum(start.values()) + 0.5 * last.spec.max_kw))
    start = {name: short(kw) for name, kw in (start | {"load_kw": load_kw}).items()}
    online = (last.name,) if last else ()
    settings: dict[str, Any] = {
        f"gensets.{kind}.online_at_start": [name for name in spec.units if name in online]
        for kind, spec in site.gensets.items()
    }
    tags = [edge, *[wind] * bool(site.wind)]
    if not is_stated("battery.soc_start"):
        charge = dice.weighted(OFF_CHARGES)
        needed_kwh = margins.needed_kwh(site, Conditions(load_kw, start.get("wind_kw", 0.0)), bool(last))
        least = min(
            battery.soc_max, battery.soc_min + dice.uniform(0.98, 1.03) * needed_kwh / battery.energy_kwh
        )
        soc = least if charge == "at its reserve" else max(least, _soc(dice, site, charge))
        settings["battery.soc_start"] = round(soc, 4)
        tags.append(f"battery {charge}")
    return Point(settings, start, tags, [], (), online, last.spec.min_kw if last else 0.0)


def _soc(dice: Dice, site: Site, charge: str) -> float:
    battery = site.battery
    assert battery is not None
    cut_off = site.simulation.bms_cut_off_soc
    low, high = battery.soc_min + cut_off, battery.soc_max - cut_off
    near = min((high - low) / 2, dice.uniform(*EDGE_S) / 3600 * battery.power_kw / battery.energy_kwh)
    middle = low + dice.uniform(0.2, 0.9) * (high - low)
    socs = {"nearly full": high - near, "full": high, "nearly empty": low + near, "empty": low}
    return round(socs.get(charge, middle), 4)


def _renewables(dice: Dice, site: Site, wind: str) -> dict[str, float]:
    shares = {"no wind": (0.0, 0.0), "some wind": (0.1, 0.7), "strong wind": (0.7, 1.0)}[wind]
    start = {"wind_kw": dice.uniform(*shares) * site.wind.rated_kw} if site.wind else {}
    return start | ({"pv_kw": dice.choice([0.0, dice.random(), 1.0]) * site.pv.rated_kw} if site.pv else {})


def _grid(dice: Dice, site: Site) -> Point:
    wind = dice.weighted(WINDS | {"strong wind": 8})
    start = {name: short(kw) for name, kw in _renewables(dice, site, wind).items()}
    if site.grid and site.grid.peak_load_kw:
        start["load_kw"] = short(dice.uniform(0.1, 1.0) * site.grid.peak_load_kw)
    now, later = dice.choice([(20.0, 120.0), (120.0, 20.0), (-10.0, 60.0), (60.0, 60.0)])
    return Point({}, start, [wind] * bool(site.wind), [now, now, *[later] * 4])


def _island(dice: Dice, site: Site, is_stated: Callable[[str], bool]) -> Point:
    edge = dice.weighted(EDGES) if site.wind or site.pv else None
    spare = dice.weighted(SPARE_UNDER_WIND if edge == SURPLUS else SPARE)
    online, settings = _online(dice, site, spare, is_stated)
    least_kw, rating_kw = (sum(getattr(u.spec, key) for u in online) for key in ("min_kw", "max_kw"))
    least_kw = max(least_kw, 0.1 * rating_kw)
    carrying, surplus = edge == CARRYING and bool(site.battery and site.wind), edge == SURPLUS
    wind = "strong wind" if edge else dice.weighted(WINDS)
    loading = "gensets part loaded" if carrying else dice.weighted(LOADINGS)
    loading = "gensets at their minimum" if surplus else loading
    start = _renewables(dice, site, wind)
    available_kw = sum(start.values())

    most_kw = HIGHEST_LOADING * rating_kw - 3 * site.simulation.gust_share * start.get("wind_kw", 0.0)
    shares = {"gensets at their minimum": (0.0, 0.05), "gensets part loaded": (0.1, 0.8)}
    genset_kw = least_kw + dice.uniform(*shares.get(loading, (0.85, 1.0))) * max(0.0, most_kw - least_kw)
    load_kw = genset_kw + available_kw
    if surplus:
        # Enough to charge at full power, and to leave the parks much of the load.
        spare_kw = site.battery.power_kw if site.battery else 0.3 * available_kw
        load_kw -= min(0.9 * available_kw, dice.uniform(0.7, 1.5) * spare_kw)
    peak_kw = min(HIGHEST_LOAD * sum(unit.spec.max_kw for unit in site.units), MOST_LOAD_ONLINE * rating_kw)
    start["load_kw"] = load_kw = max(1.02 * least_kw, min(load_kw, peak_kw))

    tags = [loading, *[wind] * bool(site.wind), *[ONE_GENSET] * (len(online) == 1)]
    tags += [SURPLUS] * (surplus and available_kw > 0)
    lead_in: tuple[TimedEvent, ...] = ()
    if carrying and site.battery:
        net_kw = rating_kw + dice.uniform(0.1, 0.5) * site.battery.power_kw
        wind_kw = max(0.0, load_kw - start.get("pv_kw", 0.0) - net_kw)
        if load_kw - start.get("pv_kw", 0.0) > rating_kw and wind_kw < start["wind_kw"]:
            lead_in = (TimedEvent(at_s=LEAD_IN_AT_S, wind_kw=short(wind_kw), over_s=LEAD_IN_S),)
            tags.append(CARRYING)
    start = {name: short(kw) for name, kw in start.items()}
    return Point(settings, start, tags, [], lead_in, tuple(unit.name for unit in online), genset_kw)


def _online(
    dice: Dice, site: Site, spare: int, is_stated: Callable[[str], bool]
) -> tuple[list[Unit], dict[str, Any]]:
    """Often too few or too many for the reserve, so that a start or a stop is under way."""
    keys = {kind: f"gensets.{kind}.online_at_start" for kind in site.gensets}
    if any("." in kind or is_stated(key) for kind, key in keys.items()):
        if online := [unit for unit in site.units if unit.name in unit.spec.online_at_start]:
            return online, {}
        raise InputError(
            f"{site.name}: gensets: the search cannot choose the units online, since a kind has a dot in its"
            " name or --set names them; list at least one in online_at_start"
        )
    count = max(1, site.island.min_online) + spare
    units = dice.sample(site.units, len(site.units))
    # The largest unit is often the one that a site runs on.
    if dice.chance(0.5):
        units.insert(0, units.pop(units.index(max(units, key=lambda unit: unit.spec.max_kw))))
    online = [unit for place, unit in enumerate(units) if place < count or unit.spec.must_run]
    names = {unit.name for unit in online}
    return online, {keys[kind]: [n for n in spec.units if n in names] for kind, spec in site.gensets.items()}
