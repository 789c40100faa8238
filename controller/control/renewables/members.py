"""The devices of a park: summed on the way in, and given their shares of its limit on the way out."""

from collections.abc import Mapping

from controller.control.decision import SourceCommand
from controller.control.memory import Duty
from controller.control.reserve import TOLERANCE_KW
from controller.control.snapshot import Source
from controller.control.timers import has_lasted
from controller.site.model import Site

NOTICEABLE_SHARE = 0.003


def summed(site: Site, sources: Mapping[str, Source]) -> Source:
    if len(sources) == 1:
        return next(iter(sources.values()))
    parts, ratings_kw = sources.values(), [site.ratings_kw[name] for name in sources]
    return Source(
        sum([each.power_kw for each in parts]),
        sum([each.available_kw for each in parts]),
        sum([each.offer_kw for each in parts]),
        round(sum([each.pace * kw for each, kw in zip(parts, ratings_kw, strict=True)]) / sum(ratings_kw), 3),
        all(each.obeys for each in parts),
        sum([each.hidden_kw for each in parts]),
        sum([each.least_kw for each in parts]),
    )


def floor_kw(site: Site, name: str, source: Source) -> float:
    """What it gives at the least while it runs."""
    return min(
        max(site.devices[name].min_kw, source.least_kw),
        site.ratings_kw[name],
        source.available_kw + source.offer_kw,
    )


def shared_out(
    site: Site,
    names: list[str],
    members: Mapping[str, Source],
    duties: Mapping[str, Duty],
    command: SourceCommand,
    now_s: float,
) -> dict[str, tuple[float, float]]:
    """Each device's limit and fallback. A limit of zero stops one that has a least power."""
    ratings_kw = {name: site.ratings_kw[name] for name in names}
    least_kw = {name: min(site.devices[name].min_kw, ratings_kw[name]) for name in names}
    # Those that have run the most come last, and are the first to be left out.
    running = sorted(
        [name for name in names if name in members and duties[name].level],
        key=lambda name: duties[name].run_s,
    )
    gives_kw = {name: members[name].available_kw + members[name].offer_kw for name in running}
    floors_kw = {name: floor_kw(site, name, members[name]) for name in running}
    limits_kw = _shares_kw(command.limit_kw, floors_kw, gives_kw, ratings_kw)
    even_share = command.fallback_kw / sum(ratings_kw.values())
    if site.grid:
        # These add up whichever devices have heard the latest, and one that is lost alone does not rise.
        fallbacks_kw = {
            name: min(even_share * ratings_kw[name], max(kw, least_kw[name]))
            for name, kw in limits_kw.items()
        }
    else:
        # Nobody would be watching, so each counts at all that it could come to give.
        floors_kw = {name: least_kw[name] for name in limits_kw}
        fallbacks_kw = _shares_kw(command.fallback_kw, floors_kw, gives_kw, ratings_kw)
    kept_share = float(command.fallback_kw > 0)
    if not running:
        kept_share = min(
            1.0, command.fallback_kw / (sum([duties[name].fallback_kw for name in names]) or 1.0)
        )
    commands = {}
    for name in names:
        if name in members:
            limit_kw = max(limits_kw[name], least_kw[name]) if name in limits_kw else 0.0
            fallback_kw = fallbacks_kw.get(name, 0.0)
        else:
            # It goes where its watchdog would take it, and no sooner while the others can make room.
            duty = duties[name]
            limit_kw = fallback_kw = duty.fallback_kw * kept_share
            if running and command.limit_kw and not has_lasted(duty.away_since_s, site.watchdog_s, now_s):
                limit_kw = max(limit_kw, duty.told_kw)
        commands[name] = (
            limit_kw if limit_kw >= least_kw[name] else 0.0,
            fallback_kw if fallback_kw >= least_kw[name] else 0.0,
        )
    return commands


def released_in_turn(
    site: Site, members: Mapping[str, Source], commands: dict[str, tuple[float, ...]]
) -> dict[str, tuple[float, ...]]:
    """Room that passes from one device to another is given only as the first leaves it."""
    rises_kw, held_kw = {}, 0.0
    for name, (limit_kw, _) in commands.items():
        if member := members.get(name):
            way_kw = min(limit_kw, member.available_kw + member.offer_kw) - member.power_kw
            held_kw += (1 - member.pace) * max(0.0, member.power_kw - limit_kw)
            if way_kw > 0:
                rises_kw[name] = way_kw
    if held_kw <= NOTICEABLE_SHARE * site.plant_kw or not rises_kw:
        return commands
    share = max(0.0, 1 - held_kw / sum(rises_kw.values()))
    for name, rise_kw in rises_kw.items():
        limit_kw = max(
            members[name].power_kw + share * rise_kw, site.devices[name].min_kw, members[name].least_kw
        )
        commands[name] = tuple([min(kw, limit_kw) for kw in commands[name]])
    return commands


def _shares_kw(
    total_kw: float,
    floors_kw: dict[str, float],
    gives_kw: Mapping[str, float],
    ratings_kw: Mapping[str, float],
) -> dict[str, float]:
    """Each has its floor, then a like part of the rest that it can give, then of the rest of its rating.

    One whose floor does not fit is left out.
    """
    shares_kw = {}
    for name, kw in floors_kw.items():
        if kw <= max(0.0, total_kw) + TOLERANCE_KW / 2:
            shares_kw[name], total_kw = kw, total_kw - kw
    for tops_kw in (gives_kw, ratings_kw):
        rooms_kw = {name: max(0.0, tops_kw[name] - kw) for name, kw in shares_kw.items()}
        if total_kw > 0 and (room_kw := sum(rooms_kw.values())) > 0:
            share = min(1.0, total_kw / room_kw)
            shares_kw = {name: kw + share * rooms_kw[name] for name, kw in shares_kw.items()}
            total_kw -= share * room_kw
    return shares_kw
