"""The spellings of one time stamp."""

import re
from datetime import date, datetime
from functools import lru_cache
from math import nan
from typing import NamedTuple

from controller.series.series import DAY_S

ORDERS = ("dmy", "mdy", "ymd")
MAX_CHARACTERS = 80
LEAP_YEAR = 2000
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAYS = 25569
_YEARS = range(1900, 2200)

_OFFSETS_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_OFFSETS_H |= {"MEZ": 1, "MESZ": 2, "BST": 1, "EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7}
_NUMERIC_DATE = re.compile(
    r"(\d{1,4}) ?([-/.年 ]) ?(\d{1,2}) ?[-/.月 ] ?(\d{1,4})[.日]?|(\d{4})(\d\d)(\d\d)", re.A
)
_CLOCK = re.compile(
    r"[T_ ]?(\d{1,2})[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.? ?m\.?|h|uhr)?"
    rf"\s*\(?({'|'.join(_OFFSETS_H)})?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?\)?"
    # The end of an interval follows from the next row's start.
    r"(?:(?:\s+(?:-|–|to|bis)\s+|/)\d[\d\s:./+TZ-]*(?:[ap]m ?)?(?:\([\w/+]+\))?|)",
    re.I | re.A,
)
_CLOCK_RANGE = re.compile(r"(\s?\d{1,2}:\d\d)[-–](\d{1,2}):(\d\d)")
_HOUR_RANGE = re.compile(r"(\d\d?) ?h? ?[-–] ?(\d\d?) ?h?")
_PERIOD = re.compile(r"\s(?:-|–|to|bis)\s|\d/\d{4}-")
_LABEL = re.compile(r"(.*\d(?: ?[AP]M)?) ?\(?(?![AP]M|UHR)([A-Z]{2,5}|\*)\)?")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?(?:(\d\d)(\d\d)?(\d\d)?([+-]\d{4}| ?[A-Z]{1,4})?)?")
_PVGIS = re.compile(r" ?(\d{8}):(\d\d)(\d\d) ?")
_NO_YEAR = re.compile(r"\d\d?/\d\d?|\d\d?\.\d\d?\.|[^\W\d]{3,9}\.?[ -]\d\d?|\d\d?\.?[ -][^\W\d]{3,9}\.?")
_DOTTED_CLOCK = re.compile(r"(.*\d)\s+(\d{1,2}[h.]\d\d(?:\.\d\d)?)")
_CLOCK_INSIDE = re.compile(r"(.*?)(\d{1,2}:\d\d(?::\d\d)?(?: ?[AP]M)?(?: [A-Z]{3,4})?),? (.*\d{4})")
_WEEKDAY = re.compile(r"^[^\W\d]{2,10}\.?,? +(?=\d+[-/.]\d+[-/.]\d)")
_MONTHS = (
    "jan january januar jän janv janvier ene enero janeiro gen gennaio",
    "feb february februar févr février febrero fev fevereiro febbraio",
    "mar march mär märz mrz mars marzo março",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august août ago agosto",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dezembro dicembre",
)
_MONTH_OF = {name: names.split()[0] for names in _MONTHS for name in names.split()}

Days = tuple[float, float, float]


class Clock(NamedTuple):
    """Seconds since midnight, and the offset from UTC, which is NaN if none is written."""

    seconds: float
    offset_s: float


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the clock time. Each recurs through a file, so each is parsed only once."""
    if len(text) > MAX_CHARACTERS:
        return "", ""
    colon = text.find(":")
    if colon in (8, 9) and (found := _PVGIS.fullmatch(text)):
        return found[1], f"{found[2]}:{found[3]}Z"  # PVGIS writes UTC, and does not always say so.
    if colon >= 8 and (len(text) - colon < 5 or not _CLOCK_INSIDE.fullmatch(text) or " - " in text):
        return text[: colon - 2], text[colon - 2 :]
    text = text.strip()
    if found := _CLOCK_INSIDE.fullmatch(text):
        return f"{found[1]} {found[3]}", found[2]
    if found := _COMPACT.fullmatch(text):
        day, hour, minute, second, offset = found.groups()
        return day, f"{hour or 0}:{minute or '00'}:{second or '00'}{offset or ''}"
    if found := _DOTTED_CLOCK.fullmatch(text) or re.fullmatch(r"(.{10})T(\d\d)", text):
        return found[1], found[2] if len(found[2]) > 2 else f"{found[2]}:00"
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,10}(\.\d+)?|\d{12,13}", text):
        return _from_count(float(text.replace(",", ".")))
    if found := re.fullmatch(r"(.*\D)(\d\d?:.*)", text[: text.find(":") + 1]):
        return found[1], text[found.start(2) :]
    return text, "00:00"


def _from_count(count: float) -> tuple[str, str]:
    """A spreadsheet's days since 1900 on the local clock, or Unix seconds or milliseconds."""
    in_days = count < 1e5
    seconds = round((count - _EXCEL_EPOCH_DAYS) * DAY_S) if in_days else count / (1000 if count > 1e11 else 1)
    days, rest = divmod(seconds, DAY_S)
    clock = f"{int(rest // 3600)}:{int(rest % 3600 // 60):02}:{rest % 60:06.3f}"
    return date.fromordinal(_EPOCH + int(days)).isoformat(), clock if in_days else f"{clock}Z"


@lru_cache(maxsize=4096)
def days_of(text: str) -> Days | None:
    """Days since 1970 in each of `ORDERS`, NaN where that order gives no date."""
    text = _WEEKDAY.sub("", " ".join(text.split()).lstrip("\ufeff'").rstrip("T,_"))
    found = _NUMERIC_DATE.fullmatch(text.strip())
    if found is None:
        days = [_days_by_name(text)] * 3
    elif found[5] or len(found[1]) == 4:
        days = [_days(*(found.group(5, 6, 7) if found[5] else found.group(1, 3, 4)))] * 3
    else:
        first, mark, second, third = found.group(1, 2, 3, 4)
        year_first = _days(first, second, third) if len(first) == len(third) == 2 and mark != "." else nan
        days = [_days(third, second, first), _days(third, first, second), year_first]
    return (days[0], days[1], days[2]) if any(day == day for day in days) else None


def _days(year: str, month: str, day: str) -> float:
    number = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 70 else 2000)
    try:
        return date(number, int(month), int(day)).toordinal() - _EPOCH if number in _YEARS else nan
    except ValueError:
        return nan


def _days_by_name(text: str) -> float:
    words = re.findall(r"[^\W\d]+|\d+", text.lower())
    if not 3 <= len(words) <= 7 or not any(word in _MONTH_OF for word in words):
        return nan
    from dateutil.parser import parse

    english = " ".join(
        _MONTH_OF.get(word, word) for word in words if word not in ("de", "st", "nd", "rd", "th")
    )
    try:
        # Two defaults expose a missing day or year, which the parser would fill in.
        one, other = (parse(english, default=datetime(n, 1, n % 9), ignoretz=True) for n in (2000, 2001))  # noqa: DTZ001
    except (ValueError, OverflowError):
        return nan
    return _days(str(one.year), str(one.month), str(one.day)) if one == other else nan


def with_year(text: str, year: int) -> str | None:
    """A date such as "Jan 1" or "01/31" in this year. None if it is not of that kind."""
    text = " ".join(text.split()).strip(" ,")
    if not _NO_YEAR.fullmatch(text):
        return None
    return f"{text}{'/' if '/' in text else '' if text.endswith('.') else ' '}{year}"


def lacks_year(text: str) -> bool:
    dated = with_year(text, LEAP_YEAR)
    return dated is not None and days_of(dated) is not None


def month_of(text: str) -> int | None:
    """By its name."""
    name = _MONTH_OF.get(text.strip(" .").lower())
    return next((n for n, names in enumerate(_MONTHS, 1) if name and names.startswith(name)), None)


def clock_and_label(text: str) -> tuple[str, str]:
    """A label is a mark such as "DST", or a name such as "CST" that means different offsets in the world."""
    text = " ".join(text.split())
    found = _LABEL.fullmatch(text)
    return (found[1], found[2]) if found and found[2] not in _OFFSETS_H else (text, "")


def clock_of(text: str) -> Clock | None:
    """Of a period such as "00 - 01", the start."""
    text = clock_and_label(text)[0]
    if (hours := _HOUR_RANGE.fullmatch(text)) and (int(hours[2]) - int(hours[1])) % 24 <= 2:
        text = f"{hours[1]}:00"
    found = _CLOCK.fullmatch(re.sub(r"^(\d\d?)(?= ?[aApP]\.?[mM])", r"\1:00", text))
    if found is None:
        return None
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if found[4]:
        hour = hour % 12 + (12 if found[4].lower() == "p" else 0) if hour <= 12 else 99
    seconds = hour * 3600 + minute * 60 + second
    offset_s = _OFFSETS_H[found[5].upper()] * 3600 if found[5] else nan
    if found[6]:
        offset_s = int(f"{found[6]}1") * (int(found[7]) * 3600 + int(found[8] or 0) * 60)
    return (
        None
        if minute > 59 or second >= 60 or seconds > DAY_S or abs(offset_s) > 50400
        else Clock(seconds, offset_s)
    )


def is_clock_range(text: str) -> bool:
    """Whether "00:15-00:30" runs forward by at most an hour, as a period does. It could also be an offset."""
    found, start = _CLOCK_RANGE.fullmatch(text), clock_of(text.replace("–", "-").partition("-")[0])
    if not found or not start:
        return False
    return 0 < (int(found[2]) * 3600 + int(found[3]) * 60 - start.seconds) % DAY_S <= 3600


def states_its_end(text: str) -> bool:
    """Whether a clock time is followed by the end of its period."""
    return bool(_PERIOD.search(text) or _HOUR_RANGE.fullmatch(text.strip()))


def is_clock(text: str) -> bool:
    return clock_of(text) is not None or is_clock_range(text)


def is_stamp(text: str) -> bool:
    day, clock = split_stamp(text)
    return (days_of(day) is not None or lacks_year(day)) and is_clock(clock)
