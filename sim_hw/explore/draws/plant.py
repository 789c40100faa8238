"""How the plant differs from its site file. Each difference leaves it a healthy plant."""

from collections.abc import Callable, Iterable
from enum import Enum
from typing import Any, NamedTuple

from controller.site.model import Site
from sim_hw.explore.draws.dice import Dice


class Fit(Enum):
    STATED = "the site file allows for it, so the promise holds"
    OTHER = "the site file does not allow for it"
    SURPRISE = "power stops with no warning, so only the held twin can show that harm was ours"


class Difference(NamedTuple):
    key: str  # under [simulation]
    part: str  # the table that the site must have, or what must be true of it
    chance: float
    values: tuple[float, float] | list[Any]  # a range, or a list to choose from
    fit: Fit = Fit.OTHER
    response_s: float = 0.0  # a part that the site file says is quicker than this would not be healthy


DIFFERENCES = (
    Difference("droop_kind", "battery", 0.4, ["standard"], Fit.STATED),
    Difference("timer_needs_own_write", "battery", 0.3, [True], Fit.STATED),
    Difference("standby_loss_share", "battery", 0.2, (0.002, 0.02), Fit.STATED),
    Difference("bms_taper_soc", "battery", 0.2, (0.01, 0.08)),
    Difference("bms_cut_off_soc", "battery", 0.1, (0.005, 0.04), Fit.SURPRISE),
    Difference("bms_reports_limits", "battery", 0.1, [False], Fit.SURPRISE),
    Difference("capacity_share", "battery", 0.2, (0.75, 1.0)),
    Difference("inverter_lag_s", "battery", 0.25, (0.05, 0.3), response_s=1),
    Difference("frequency_delay_s", "gensets", 0.25, [0.025, 0.05, 0.1, 0.2]),
    Difference("inertia_s", "gensets", 0.3, (1.5, 4.0)),
    Difference("governor_lag_s", "gensets", 0.25, (0.4, 1.2)),
    Difference("governor_droop_share", "gensets", 0.25, (0.03, 0.05)),
    Difference("late_start_s", "gensets", 0.15, (2.0, 20.0)),
    Difference("genset_step_share", "gensets", 0.15, (0.33, 0.6), response_s=20),
    Difference("genset_step_s", "gensets", 0.15, (2.0, 5.0)),
    Difference("wind_lag_s", "wind", 0.3, (0.3, 2.5), response_s=15),
    Difference("wind_delay_s", "wind", 0.25, (0.2, 2.0), response_s=15),
    Difference("wind_ramp_share_per_s", "wind", 0.2, (0.15, 0.4), response_s=15),
    Difference("wind_min_share", "wind", 0.1, (0.03, 0.1), Fit.SURPRISE),
    Difference("wind_restart_s", "wind", 0.1, (30.0, 180.0), Fit.SURPRISE),
    Difference("wind_available_gain", "wind", 0.3, (0.9, 1.1)),
    Difference("pv_available_gain", "pv", 0.3, (0.9, 1.1)),
    Difference("gust_share", "wind", 0.35, (0.01, 0.06)),
    Difference("doze_after_s", "battery", 0.12, (5.0, 30.0), Fit.SURPRISE),
    Difference("wake_s", "battery", 0.5, (1.0, 5.0), Fit.STATED),
    Difference("forming_droop_share", "is_forming", 0.3, (0.005, 0.02)),
    Difference("load_power_factor", "is_forming", 0.3, (0.8, 0.98), Fit.STATED),
)
# The share of runs whose plant is as its site file says.
AS_STATED = 0.4


def draw_plant(dice: Dice, site: Site, is_stated: Callable[[str], bool]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    as_stated = dice.chance(AS_STATED)
    for difference in DIFFERENCES:
        key, values = f"simulation.{difference.key}", difference.values
        possible = _suits(site, difference) and (difference.fit is Fit.STATED or not as_stated)
        if possible and not is_stated(key) and dice.chance(difference.chance):
            settings[key] = dice.choice(values) if isinstance(values, list) else dice.between(*values)
    if ("simulation.gust_share" in settings or site.simulation.gust_share) and not is_stated(
        "simulation.seed"
    ):
        settings["simulation.seed"] = dice.randrange(1000)
    return settings


def _suits(site: Site, difference: Difference) -> bool:
    part = getattr(site, difference.part)
    if isinstance(part, bool):
        return part
    parts = part.values() if isinstance(part, dict) else [part]
    return bool(part) and all(each.response_s >= difference.response_s for each in parts)


def fits(keys: Iterable[str]) -> set[Fit]:
    """Of the differences among these dotted keys."""
    keys = set(keys)
    return {difference.fit for difference in DIFFERENCES if f"simulation.{difference.key}" in keys}


def has_surprises(site: Site) -> bool:
    """Drawn or stated: the controller never reads [simulation]."""
    return Fit.SURPRISE in fits(
        f"simulation.{key}" for key in site.simulation.model_dump(exclude_defaults=True)
    )
