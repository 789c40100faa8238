"""Blows to the balance of power."""

from collections.abc import Callable
from typing import Any

from controller.site.model import Site
from sim_hw.explore.draws.aims import factor
from sim_hw.explore.draws.dice import Dice, short
from sim_hw.explore.draws.operating_point import Point

# The keys of a scenario's event but its time, or None where the site cannot suffer it.
Blow = dict[str, Any] | None
LARGEST_FEEDER_SHARE = 0.65


def _genset_trip(dice: Dice, site: Site, point: Point) -> Blow:
    """With one genset online and no forming battery the outcome is known, so it is seldom worth a run."""
    if not point.online or (len(point.online) == 1 and not site.is_forming and dice.chance(0.8)):
        return None
    return {"do": "trip", "device": dice.choice(point.online)}


def _inverter_trip(dice: Dice, site: Site, point: Point) -> Blow:
    names = site.device_names("inverter")
    return {"do": "trip", "device": dice.choice(names), "for_s": dice.between(8, 25)} if names else None


def _load_step(dice: Dice, site: Site, point: Point) -> Blow:
    if site.reserve is None:
        peak_kw = site.grid and site.grid.peak_load_kw
        return {"load_kw": short(dice.uniform(point.start["load_kw"], peak_kw))} if peak_kw else None
    covered = site.reserve.load_share and dice.chance(0.6)
    share = dice.uniform(0.5, 0.95) * site.reserve.load_share if covered else dice.uniform(0.03, 0.25)
    return {"load_kw": short(point.start["load_kw"] * (1 + share), 4)}


def _feeder_trip(dice: Dice, site: Site, point: Point) -> Blow:
    """Often by a little more than the gensets give, which drives them backwards."""
    if site.grid:
        return {"load_kw": short(dice.random() * point.start["load_kw"])} if site.grid.peak_load_kw else None
    load_kw = point.start["load_kw"]
    lost_kw = dice.uniform(1.1, 2.0) * point.genset_kw
    if not 0 < lost_kw <= LARGEST_FEEDER_SHARE * load_kw or dice.chance(0.25):
        lost_kw = dice.uniform(0.05, LARGEST_FEEDER_SHARE) * load_kw
    return {"load_kw": short(load_kw - lost_kw)}


def _breaker_trip(dice: Dice, site: Site, point: Point) -> Blow:
    """Its relay is soon reset, which must not get it closed."""
    return {"do": "trip", "device": dice.choice(site.feeders), "for_s": 5.0} if site.feeders else None


def _fall_of(name: str) -> Callable[[Dice, Site, Point], Blow]:
    def fall(dice: Dice, site: Site, point: Point) -> Blow:
        if not point.start.get(name) or point.lead_in:
            return None
        left = dice.choice([0.0, dice.uniform(0.2, 0.9)])
        return {name: short(left * point.start[name]), "over_s": dice.choice([0.0, 2.0, 5.0, 10.0, 20.0])}

    return fall


def _wind_rise(dice: Dice, site: Site, point: Point) -> Blow:
    return {"wind_kw": site.wind.rated_kw, "over_s": dice.choice([1.0, 5.0, 15.0])} if site.wind else None


# Each with its weight.
BLOWS: dict[str, tuple[Callable[[Dice, Site, Point], Blow], float]] = {
    "a genset trips": (_genset_trip, 4),
    "an inverter trips": (_inverter_trip, 3),
    "the load steps up": (_load_step, 2),
    "a feeder trips": (_feeder_trip, 3),
    "a feeder's breaker trips": (_breaker_trip, 4),
    "the wind falls": (_fall_of("wind_kw"), 3),
    "a cloud comes": (_fall_of("pv_kw"), 2),
    "the wind rises": (_wind_rise, 1),
}


def draw_blow(dice: Dice, site: Site, point: Point) -> tuple[str, dict[str, Any]] | None:
    possible = {name: blow for name, (draw, _) in BLOWS.items() if (blow := draw(dice, site, point))}
    if not possible:
        return None
    name = dice.weighted({name: BLOWS[name][1] * factor(point.tags, name) for name in possible})
    return name, possible[name]
