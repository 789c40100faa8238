"""Other sites like this one: its strategy, frequency, reserve rule, timings and makes of device."""

from collections.abc import Callable
from functools import cache
from typing import Any

from controller.site.control import STRATEGY_KINDS
from controller.site.model import Site
from controller.site.wiring import load_profile, shipped_profiles
from sim_hw.explore.draws.dice import Dice, short

Settings = dict[str, Any]
QUICK_START = {"start_s": 30.0, "warm_up_s": 10.0, "transfer_s": 10.0, "cool_down_s": 10.0}
DOWN_RESERVE = {"largest_charging_inverter": True, "load_loss_share": 0.2}
FEEDER_SHARES = [(0.2, 0.4, 0.4), (0.3, 0.3), (0.55, 0.3, 0.15)]
ADDED_PV_SHARE = 0.2  # of the wind park's rating


def _strategy(dice: Dice, site: Site) -> Settings:
    return {"control.strategy": dice.choice([n for n, kinds in STRATEGY_KINDS.items() if site.kind in kinds])}


def _other_frequency(dice: Dice, site: Site) -> Settings:
    return {"frequency_hz": 60.0 if site.frequency_hz == 50 else 50.0}


def _quick_gensets(dice: Dice, site: Site) -> Settings:
    """So that a short run sees every stage of a sequence."""
    slow = [kind for kind, spec in site.gensets.items() if spec.start_s > QUICK_START["start_s"]]
    return {f"gensets.{kind}.{key}": value for kind in slow for key, value in QUICK_START.items()}


def _down_reserve(dice: Dice, site: Site) -> Settings:
    key, value = dice.choice(list(DOWN_RESERVE.items()))
    return {f"reserve.{key}": value} if site.reserve else {}


def _vendor_meter(dice: Dice, site: Site) -> Settings:
    return {f"devices.{name}.profile": _profile(dice, "meter") for name in site.device_names("meter")}


def _vendor_inverters(dice: Dice, site: Site) -> Settings:
    # Those with no droop to arm are of use only where they form the grid.
    forming = ["generic-forming-inverter"]
    others = [name for name in _profiles("inverter") if name not in forming]
    profile = dice.choice(forming if site.is_forming else others)
    keys = {"profile": profile, "accept_no_watchdog": "watchdog_s" not in load_profile(profile).points}
    return {f"devices.{name}.{key}": v for name in site.device_names("inverter") for key, v in keys.items()}


def _pv_inverter(dice: Dice, site: Site) -> Settings:
    """On a site with no PV, a small one beside the wind."""
    if not (site.pv or site.wind):
        return {}
    name, profile = (site.device_names("pv") or ["pv"])[0], _profile(dice, "pv")
    settings: Settings = {f"devices.{name}.profile": profile, f"devices.{name}.accept_no_watchdog": True}
    if site.wind and not site.pv:
        settings["pv.rated_kw"] = short(ADDED_PV_SHARE * site.wind.rated_kw)
        settings |= {f"devices.{name}.role": "pv", f"devices.{name}.address": "127.0.0.1:15599"}
    if profile == "sunspec-pv" and dice.chance(0.5):
        settings[f"simulation.sunspec_models.{name}"] = [1, 701, 702, 704]
    if load_profile(profile).sleeps_at_night:
        settings["simulation.pv_leaves_after_s"] = dice.between(4.0, 10.0)
    return settings


def _vendor_gensets(dice: Dice, site: Site) -> Settings:
    settings: Settings = {}
    for name in site.device_names("genset"):
        settings[f"devices.{name}.profile"] = _profile(dice, "genset")
        settings[f"devices.{name}.accept_no_watchdog"] = True
    return settings and settings | _own_sequences(dice, site)


def _own_sequences(dice: Dice, site: Site) -> Settings:
    return {f"gensets.{kind}.sequenced_by": "genset" for kind in site.gensets}


def _no_available_power(dice: Dice, site: Site) -> Settings:
    return {f"simulation.unimplemented.{name}": ["available_kw"] for name in site.device_names("wind")}


def _turbines_with_a_minimum(dice: Dice, site: Site) -> Settings:
    """Only where there are several: a whole park that must stop is no plant that anyone would build."""
    names, share = site.device_names("wind"), dice.choice([0.1, 0.3, 1.0])
    return {f"devices.{name}.min_kw": share * site.ratings_kw[name] for name in names if len(names) > 1}


def _loads_in_stages(dice: Dice, site: Site) -> Settings:
    return {f"devices.{name}.stages": dice.choice([3, 6, 10]) for name in site.device_names("dump")}


def _zero_export(dice: Dice, site: Site) -> Settings:
    return {"grid.export_limit_kw": 0.0} if site.grid and site.grid.peak_load_kw else {}


def _export_ramp(dice: Dice, site: Site) -> Settings:
    return {"grid.export_ramp_kw_per_min": short(dice.uniform(0.1, 1.0) * site.plant_kw)} if site.grid else {}


def _feeders(dice: Dice, site: Site) -> Settings:
    if not site.is_forming or site.feeders:
        return {}
    settings: Settings = {"island.black_start": dice.chance(0.5)}
    for priority, share in enumerate(dice.choice(FEEDER_SHARES), 1):
        keys = {"role": "feeder", "address": f"127.0.0.1:{15590 + priority}"}
        keys_too = {"priority": priority, "load_share": share}
        settings |= {f"devices.F{priority}.{key}": value for key, value in {**keys, **keys_too}.items()}
    return settings


def _profile(dice: Dice, role: str) -> str:
    return dice.choice(_profiles(role))


@cache
def _profiles(role: str) -> list[str]:
    return [name for name in shipped_profiles() if load_profile(name).role == role]


# Each with its chance.
VARIATIONS: dict[Callable[[Dice, Site], Settings], float] = {
    _strategy: 0.6,
    _other_frequency: 0.3,
    _quick_gensets: 0.5,
    _down_reserve: 0.25,
    _vendor_meter: 0.25,
    _vendor_inverters: 0.15,
    _vendor_gensets: 0.1,
    _own_sequences: 0.1,
    _no_available_power: 0.12,
    _pv_inverter: 0.12,
    _turbines_with_a_minimum: 0.25,
    _loads_in_stages: 0.25,
    _zero_export: 0.3,
    _export_ramp: 0.15,
    _feeders: 0.3,
}


def draw_design(dice: Dice, site: Site) -> list[Settings]:
    """The keys of each variation belong together."""
    return [vary(dice, site) for vary, chance in VARIATIONS.items() if dice.chance(chance)]
