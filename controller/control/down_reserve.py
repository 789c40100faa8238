"""Room for power that must go somewhere: when a charging inverter trips, or part of the load does.

Gensets can give up all that they carry. A module whose droop is armed can charge harder, while it has room.
"""

from typing import NamedTuple

from controller.control.battery.bank import reach_of
from controller.control.snapshot import Module
from controller.site.model import Site

# The battery must be able to take its share for so long, while the parks are cut.
HOLD_S = 60.0


class DownReserve(NamedTuple):
    needed_kw: float
    held_kw: float

    @property
    def margin_kw(self) -> float:
        return self.held_kw - self.needed_kw


def is_asked_for(site: Site) -> bool:
    return site.reserve is not None and (
        site.reserve.largest_charging_inverter or site.reserve.load_loss_share > 0
    )


def down_reserve(
    site: Site,
    modules: tuple[Module | None, ...],
    module_kw: tuple[float, ...],
    load_kw: float,
    genset_kw: float,
) -> DownReserve:
    """Against whichever loss leaves the smaller margin."""
    rule, battery = site.reserve, site.battery
    assert rule is not None
    rooms_kw = []
    for module, power_kw in zip(modules, module_kw, strict=True):
        if module is None or battery is None or not (module.droop_armed and rule.battery_counts):
            rooms_kw.append(0.0)
            continue
        limit_kw = min(module.charge_kw, battery.most_charge_kw(module.soc, HOLD_S / 3600) / battery.modules)
        rooms_kw.append(max(0.0, min(reach_of(site, module)[1] * battery.module_kw, limit_kw + power_kw)))
    held_kw = max(0.0, genset_kw) + sum(rooms_kw)
    losses = [DownReserve(rule.load_loss_share * max(0.0, load_kw), held_kw)]
    if rule.largest_charging_inverter:
        losses += [
            DownReserve(-kw, held_kw - room_kw)
            for kw, room_kw in zip(module_kw, rooms_kw, strict=True)
            if kw < 0
        ]
    return min(losses, key=lambda loss: loss.margin_kw)
