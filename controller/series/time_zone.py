"""The zone of time stamps that state no offset."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from controller.series.source import Source, quoted
from controller.series.table import Table

_WINTER_AND_SUMMER = {
    r"CET ?/ ?CEST|MEZ ?/ ?MESZ": "Europe/Brussels",
    r"EET ?/ ?EEST": "Europe/Helsinki",
    r"WET ?/ ?WEST": "Europe/Lisbon",
    r"GMT ?/ ?BST": "Europe/London",
    r"^Datum von$": "Europe/Berlin",  # SMARD
}
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)(?:/[A-Za-z_-]+)+"
_UTC = r"(?:(?<![A-Za-z])(?i:utc|gmt)(?![a-z])|UTC)"
_OFFSET = re.compile(rf"{_UTC}(?: ?([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?)?(?![.,:]?\d| ?[+-] ?\d)")
# A short name such as CET or EST may or may not include summer time, and some stand for several zones.
_MENTION = re.compile(
    rf"{_PLACE}|{_UTC}(?!.?offset)(?: ?[+−–-] ?\d[\d:.]*)?"
    r"|\b(?:[CE]ES?T|WET|MES?Z|[BIJ]ST|SAST|(?:[ACEHMP]|A[CEKW]|NZ)[DS]T|[ECMP]PT)\b"
    r"|\b(?:Eastern|Central|Mountain|Pacific|Standard) Time\b"
)
_ZONE_COLUMN = re.compile(r"time.?zone|\btz\b|(?:utc|gmt).?offset", re.I)


def zone_of(source: Source, table: Table) -> tzinfo:
    """The one in the header, or else the user's, or else the site's."""
    header, given = table.time_header, source.settings.timezone
    # ENTSO-E names it after each period.
    after_stamp = re.search(r"\(\w+/\w+\)$|\(UTC\)$", table.stamp(0))
    if zone := _named_in(header) or (after_stamp and _named_in(after_stamp[0])) or _open_meteos(table):
        if given and not _is_same(zone, ZoneInfo(given)):
            source.warn(f"{quoted(header)} is read in {zone}, not in {given}; if that is wrong, rename it")
        return zone
    way = source.option("timezone", "ZONE")
    if given:
        stated = next(filter(None, map(_named_in, _MENTION.findall("\n".join(table.titles)))), None)
        if stated and not _is_same(stated, ZoneInfo(given)):
            source.warn(
                f"a title says {stated}, but its times are read in {given}; if that is wrong, change {way}"
            )
        return ZoneInfo(given)
    if source.site_zone is None:
        source.warn(f"no zone is set for its times, so they are shown as UTC; use {way}")
        return UTC
    if other := _other_zone(table, source.site_zone):
        source.warn(
            f"it mentions {quoted(other)}, but its times are read in the site's zone, {source.site_zone}; "
            f"name the file's zone with {way}"
        )
    return source.site_zone


def _is_same(one: tzinfo, other: tzinfo) -> bool:
    seasons_s = [datetime(2024, month, 1, tzinfo=UTC).timestamp() for month in (1, 7)]
    return all(offset_s(wall_s, one) == offset_s(wall_s, other) for wall_s in seasons_s)


def _open_meteos(table: Table) -> tzinfo | None:
    """Its CSV names a zone above the data, but keeps one offset all year."""
    for names, values in pairwise(table.titles):
        offset = dict(zip(names.split(), values.split(), strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?[0-5]?[0-9]{1,4}", offset):
            return timezone(timedelta(seconds=int(offset)))
    return None


def _named_in(header: str) -> tzinfo | None:
    for pattern, name in _WINTER_AND_SUMMER.items():
        if re.search(pattern, header, re.I):
            return ZoneInfo(name)
    if found := re.search(_PLACE, header):
        with suppress(KeyError, OSError):
            return ZoneInfo(found[0])
    if found := _OFFSET.search(re.sub("[−–]", "-", header)):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    return None


def _other_zone(table: Table, site_zone: ZoneInfo) -> str | None:
    """What the header, a title or a column of zones says, unless that is a name of the site's zone."""
    own = {site_zone.key, *(datetime(2024, month, 1, tzinfo=site_zone).tzname() for month in (1, 7))}
    mentions = _MENTION.findall("\n".join([table.time_header, *table.titles]))
    mentions += [table.cell(0, n) for n, header in enumerate(table.headers) if _ZONE_COLUMN.search(header)]
    if not mentions:
        mentions = [found[0] for title in table.titles if (found := _ZONE_COLUMN.search(title))]
    return next((mention for mention in mentions if mention and mention not in own), None)


def offset_s(wall_s: float, zone: tzinfo, fold: int = 0) -> float:
    wall = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=wall_s)
    return (wall.replace(fold=fold).utcoffset() or timedelta()).total_seconds()
