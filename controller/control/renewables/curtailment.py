"""Limits for the wind park and the PV plant.

A limit is the present room and nothing else. With no integrator, a lull cannot wind it up.
"""

import math

from controller.control.connection import leeway_kw, standing_limit_kw
from controller.control.decision import SourceCommand
from controller.control.flexible_loads import heat_room_kw, ready_kw
from controller.control.frequency import is_sagging
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.control.situation import Situation

UNDERSHOOT = 0.5
# So far above nominal frequency, a usual governor gives no fuel whatever its set-point.
FUEL_SHUT_SHARE = 0.04


def source_commands(
    now: Situation, battery_kw: float, spill: bool, floor_kw: float = 0.0, tested_kw: float = 0.0
) -> tuple[SourceCommand | None, SourceCommand | None]:
    """The wind park's command and the PV plant's. With `spill`, nothing is exported.

    The gensets are pushed no lower than `floor_kw`, or their minimum. `tested_kw` comes on top of the
    battery's.
    """
    site = now.site
    room_kw, heat_kw = parks_room_kw(now, spill), heat_room_kw(now, battery_kw) if site.dump else 0.0
    # A turbine that cannot be limited is not stopped for a wait, as the battery has been told to make room.
    if least_kw := now.least_parks_kw:
        least_kw = min(least_kw, room_kw - battery_kw - tested_kw + ready_kw(now))
    reason = Reason.NEGATIVE_PRICE if spill else Reason.EXPORT_LIMIT if site.grid else Reason.MINIMUM_LOAD
    # A ramp limit is no reason to hold back wind while frequency is low.
    is_gentle = floor_kw > now.fleet.min_kw and now.memory.frequency.side >= 0
    gentle_kw = now.conditions.load_kw - floor_kw - battery_kw if is_gentle else math.inf
    # How much of what is measured now will still stand when these commands do. A long cycle outlasts it.
    lagging = min(
        1.0, math.exp(1 - site.control.cycle_s / (site.battery.response_s if site.battery else 2.0))
    )
    kept_kw = max(0.0, battery_kw, now.bank.centre_kw * lagging)
    # Tighten at once, but release only as the battery is seen to make room.
    seen_kw = now.bank.centre_kw if now.memory.frequency.is_held else now.bank.power_kw
    # Wind that was released for charging which we have cancelled would come after the inverters had let go.
    battery_kw = max(now.giving_kw(battery_kw), min(0.0, battery_kw)) + tested_kw
    battery_kw += max(0.0, seen_kw - battery_kw) * lagging
    if site.grid:
        # A park that is aimed at the limit itself would creep down to it from above for ever.
        room_kw -= UNDERSHOOT * lagging * max(0.0, _export_kw(now) - now.export_limit_kw)
    elif now.memory.frequency.side > 0 and now.snapshot.wind and now.snapshot.frequency_hz:
        # Far above nominal the engines have shut their fuel, and could not take their minimum back in one
        # step.
        idle_share = min(1.0, (now.snapshot.frequency_hz / site.frequency_hz - 1) / FUEL_SHUT_SHARE)
        eased_kw = idle_share**2 * now.snapshot.wind.pace * now.fleet.min_kw
        battery_kw, gentle_kw = battery_kw - eased_kw, gentle_kw + eased_kw
    if gentle_kw < room_kw - battery_kw:
        reason = Reason.SMOOTH_RAMP
    allowed_kw = max(least_kw, min(room_kw - battery_kw, gentle_kw) + heat_kw)
    if is_sagging(site, now.snapshot):
        # The minimum load can wait until the engines have caught up.
        allowed_kw = max(allowed_kw, now.parks_kw)
    limits = split(now, allowed_kw)
    # When the controller falls silent the battery stops charging, so on an island its room goes too.
    fallbacks = grid_fallbacks(now) if site.grid else island_fallbacks(now, room_kw - kept_kw)
    wind_kw = limits[0] if now.snapshot.wind else fallbacks[0]
    pv_kw = limits[1] if now.snapshot.pv else fallbacks[1]
    return (
        SourceCommand(wind_kw, fallbacks[0], reason) if site.wind else None,
        SourceCommand(pv_kw, fallbacks[1], reason) if site.pv else None,
    )


def parks_room_kw(now: Situation, spill: bool) -> float:
    """With the battery and the flexible loads idle."""
    export_kw, paced_kw = now.export_limit_kw, now.memory.connection.paced_kw
    if spill:
        # Even at a negative price, the export falls no faster than its ramp.
        export_kw = min(export_kw, 0.0 if paced_kw is None else max(0.0, paced_kw - leeway_kw(now.site)))
    return now.conditions.load_kw - now.fleet.min_kw + export_kw


def coming_kw(now: Situation, wind: SourceCommand | None, pv: SourceCommand | None) -> tuple[float, float]:
    """What the parks will give under these limits: by the next cycle, and once they have settled."""
    soon_kw = settled_kw = 0.0
    for park, command in ((now.snapshot.wind, wind), (now.snapshot.pv, pv)):
        if park and command:
            goal_kw = min(park.available_kw + park.offer_kw, command.limit_kw)
            soon_kw += goal_kw + (1 - park.pace) * (park.power_kw - goal_kw)
            settled_kw += goal_kw
    return soon_kw, settled_kw


def grid_fallbacks(now: Situation) -> tuple[float, float]:
    """Limits that keep the export legal whatever the battery is left doing."""
    site = now.site
    room_kw = standing_limit_kw(site, now.snapshot) - (site.battery.power_kw if site.battery else 0.0)
    if (paced_kw := now.memory.connection.paced_kw) is not None:
        room_kw = min(room_kw, paced_kw + leeway_kw(site))
    room_kw += min(0.0, now.conditions.load_kw) if now.snapshot.wind or not site.wind else 0.0
    wind_kw, pv_kw = _ratings(now)
    share = min(1.0, max(0.0, room_kw) / max(wind_kw + pv_kw, 1e-9))
    return share * wind_kw, share * pv_kw


def island_fallbacks(now: Situation, room_kw: float) -> tuple[float, float]:
    """A park that is not trusted keeps its last fallback, which may only tighten."""
    snapshot, memory = now.snapshot, now.memory
    # An inverter that we cannot see shows as load while it charges, and will stop by itself.
    for each in snapshot.doubted if memory.module_kw else ():
        room_kw += min(0.0, memory.module_kw[each.place] or 0.0)
    wind_kw, pv_kw = split(now, room_kw)
    # Its own output is missing from the load that we see, and so from the room.
    unseen_room_kw = max(0.0, room_kw + snapshot.unseen_kw)
    if snapshot.wind is None and memory.wind_fallback_kw is not None:
        wind_kw = min(memory.wind_fallback_kw, unseen_room_kw)
    if snapshot.pv is None and memory.pv_fallback_kw is not None:
        pv_kw = min(memory.pv_fallback_kw, unseen_room_kw)
    return wind_kw, pv_kw


def _export_kw(now: Situation) -> float:
    return now.parks_kw + now.bank.power_kw - now.conditions.load_kw


def _ratings(now: Situation) -> tuple[float, float]:
    wind, pv = now.site.wind, now.site.pv
    return wind.rated_kw if wind else 0.0, pv.rated_kw if pv else 0.0


def split(now: Situation, room_kw: float) -> tuple[float, float]:
    """Limits that never add up to more than the room. Wind gives way first: that frees reserve too."""
    wind_rated_kw, pv_rated_kw = _ratings(now)
    room_kw = max(0.0, room_kw)
    least_wind_kw = now.snapshot.wind.least_kw if now.snapshot.wind else 0.0
    kept_kw = min(room_kw, least_wind_kw) if room_kw >= least_wind_kw - TOLERANCE_KW else 0.0
    pv_kw = min(room_kw - kept_kw, now.conditions.pv_kw)
    if pv_rated_kw:
        spare_kw = max(0.0, room_kw - pv_kw - now.conditions.wind_kw)
        pv_kw = min(pv_rated_kw, pv_kw + spare_kw * pv_rated_kw / (pv_rated_kw + wind_rated_kw))
    wind_kw = min(wind_rated_kw, room_kw - pv_kw)
    if wind_kw < least_wind_kw - TOLERANCE_KW and now.snapshot.members is None:
        wind_kw = 0.0  # it would not keep to less than its least output
    if now.caps_kw is None:
        return wind_kw, pv_kw
    return min(wind_kw, now.caps_kw[0]), min(pv_kw, now.caps_kw[1])
