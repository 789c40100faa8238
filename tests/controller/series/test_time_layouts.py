"""Times over several columns, or in none."""

import re
import shlex
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from controller.errors import InputError
from tests.controller.series.files import read, utc


def since_midnight(when):
    return when.timestamp() - when.replace(hour=0, minute=0, fold=0).timestamp()


def end_of(when, step_s):
    return datetime.fromtimestamp(when.timestamp() + step_s, when.tzinfo)


# A header, a step, and the time cells of the period that starts at a local time.
LAYOUTS = [
    ("Year,Month,Day,Hour,Minute", 1800, lambda t: f"{t.year},{t.month},{t.day},{t.hour},{t.minute}"),
    ("YEAR,MO,DY,HR", 3600, lambda t: f"{t:%Y,%m,%d,%H}"),
    ("Day,Month,Year,Time", 1800, lambda t: f"{t:%d,%b,%y,%I:%M %p}"),
    ("Year,DOY,hhmm", 1800, lambda t: f"{t:%Y,%j},{t.hour * 100 + t.minute}"),
    ("Date,Hour,Minute,Second", 1800, lambda t: f"{t:%F},{t.hour},{t.minute},0"),
    ("Date,Time", 1800, lambda t: f"{t:%F} 00:00:00,{(t.hour + t.minute / 60) / 24:.8f}"),
    ("DATE,TIME", 3600, lambda t: f"{t.toordinal() - 693594},{t:%H:%M:%S}"),
    ("Date,Hours", 3600, lambda t: f"{t:%F},{t:%H}\u00a0-\u00a0{(t.hour + 1) % 24:02}"),
    ("Date,Hour Ending", 3600, lambda t: f"{t:%F},{t.hour + 1}{'X' * t.fold}"),
    ("Date,HourEnding", 3600, lambda t: f"{t:%F},{t.hour + 1:02}:00"),
    ("Fecha,Hora", 3600, lambda t: f"{t:%F},{since_midnight(t) // 3600 + 1:.0f}"),
    ("SettlementDate,SettlementPeriod", 1800, lambda t: f"{t:%d-%b-%y},{since_midnight(t) // 1800 + 1:.0f}"),
    ("Date,Periodo", 900, lambda t: f"{t:%F},{since_midnight(t) // 900 + 1:.0f}"),
    ("Date,Delivery Hour,Delivery Interval", 900, lambda t: f"{t:%F},{t.hour + 1},{t.minute // 15 + 1}"),
    ("Hour Ending", 3600, lambda t: f"{t:%F} {t.hour + 1:02}:00{' DST' * t.fold}"),
    ("Interval end", 900, lambda t: f"{end_of(t, 900):%F %R}"),
    ("Interval end", 900, lambda t: f"{t.replace(tzinfo=None) + timedelta(minutes=15):%F %R}"),
    ("time", 3600, lambda t: f"{t:%F %R %Z}"),
    ("time", 3600, lambda t: f"{t.astimezone(UTC):%Y%m%d:%H%M}"),
]


@pytest.mark.parametrize(("header", "step_s", "cells"), LAYOUTS, ids=[layout[0] for layout in LAYOUTS])
@pytest.mark.parametrize(
    ("zone", "first_day"),
    [("Europe/London", "2024-03-30"), ("Europe/Madrid", "2024-10-26"), ("America/Chicago", "2024-11-02")],
)
def test_every_layout_across_a_clock_change(tmp_path, header, step_s, cells, zone, first_day):
    start = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo(zone))
    count = round(((start + timedelta(days=3)).timestamp() - start.timestamp()) / step_s)
    rows = "".join(f"{cells(end_of(start, n * step_s))},{n}\n" for n in range(count))
    series, _ = read(tmp_path, f"{header},load_kw\n{rows}", timezone=zone)
    assert (series.start_s, series.step_s) == (start.timestamp(), step_s)
    assert list(series["load_kw"]) == list(range(count))


@pytest.mark.parametrize(
    ("header", "rows", "time"),
    [
        ("a,b,c,d,e", ["2024,1,15,23,0", "2024,1,15,23,30"], "a+b+c+d+e"),
        ("Minute,Hour,Date", ["0,23,2024-01-15", "30,23,2024-01-15"], "Date+Hour+Minute"),
        ("Minute,Hour,Date", ["0,23,2024-01-15", "30,23,2024-01-15"], "Minute+Hour+Date"),
        ("Day,At,Half", ["2024-01-15,11:00,PM", "2024-01-15,11:30,PM"], "Day + At + Half"),
        ("When,Offset", ["2024-01-16 00:00,+01:00", "2024-01-16 00:30,+01:00"], "When+Offset"),
        ("Date,Time (UTC+1)", ["2024-01-16,00:00", "2024-01-16,00:30"], "Date+Time (UTC+1)"),
        ("Date,Slot", ["2024-01-15,47", "2024-01-15,48"], "Date+Slot"),
    ],
)
def test_the_user_may_join_any_columns(tmp_path, header, rows, time):
    series, _ = read(tmp_path, f"{header},load_kw\n{rows[0]},1\n{rows[1]},2\n", columns={"time": time})
    assert (series.start_s, series.step_s) == (utc("2024-01-15 23:00"), 1800)


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Date\tTime", ["Dec 31\t23:00", "Jan 1\t0:00"]),
        ("Time stamp", ["Dec 31, 11:00 pm", "Jan 1, 12:00 am"]),
        ("Date/Time", [" 12/31  23:00:00", " 01/01  00:00:00"]),
        ("Zeit", ["31.12. 23:00", "01.01. 00:00"]),
        ("Month\tDay\tHour", ["12\t31\t23", "1\t1\t0"]),
        ("Time", ["23:00", "00:00"]),
        ("Hour", ["23", "0"]),
    ],
)
def test_a_start_gives_the_year_or_the_date(tmp_path, header, stamps):
    content = f"{header}\tload_kw\n{stamps[0]}\t1\n{stamps[1]}\t2\n"
    with pytest.raises(InputError, match=r"line 2: .* has no (year|date); .*--start DATE"):
        read(tmp_path, content)
    series, _ = read(tmp_path, content, start="2023-12-31")
    assert (series.start_s, list(series["load_kw"])) == (utc("2023-12-31 23:00"), [1, 2])


@pytest.mark.parametrize(
    ("content", "header"),
    [
        ("1.5\n2.5\n3.5\n4.5\n\n", "column 1"),
        ("Load\nkW\n1.5\n\n3.5\n4.5\n", "Load"),
        ("Made up\n\nLoad\n1,5\n2,5\n3,5\n4,5\nEnd of file\n", "Load"),
        ("1.5\r\r\n2.5\r\r\n3.5\r\r\n4.5\r\r\n", "column 1"),
        ("n;Load\n0;1,5\n1;2,5\n2;NaN\n3;4,5\nTotal;8,5\n", "Load"),
        ("Hour,Load\n1,1.5\n2,2.5\n3,3.5\n4,4.5\n", "Load"),
        ("  7   1.5\n  8   2.5\n  9   3.5\n 10   4.5\n", "column 2"),
    ],
)
def test_rows_are_counted_from_a_start_through_a_clock_change(tmp_path, content, header):
    settings = {"columns": {"load_kw": header}, "timezone": "Europe/Madrid"}
    series, _ = read(tmp_path, content, start="2024-03-31", step_s=3600, **settings)
    assert (series.start_s, list(series["load_kw"])) == (utc("2024-03-30 23:00"), [1.5, 2.5, 3.5, 4.5])


def test_a_spoilt_first_value_does_not_pass_for_a_header_silently(tmp_path):
    assert (
        "'DIV/0!' is read as a header" in read(tmp_path, "#DIV/0!\n1\n2\n", start="2024-01-01", step_s=60)[1]
    )


def test_a_comma_in_a_file_without_header_or_times_needs_a_setting(tmp_path):
    settings = {"start": "2024-01-01", "step_s": 60, "columns": {"load_kw": "column 1"}}
    with pytest.raises(InputError, match=r"'200,5' is ambiguous.*--decimal comma.*--separator comma"):
        read(tmp_path, "200,5\n300,7\n", **settings)
    assert list(read(tmp_path, "200,5\n300,7\n", decimal="comma", **settings)[0]["load_kw"]) == [200.5, 300.7]
    assert list(read(tmp_path, "200,5\n300,7\n", separator="comma", **settings)[0]["load_kw"]) == [200, 300]


@pytest.mark.parametrize(
    ("headers", "settings"),
    [
        ([f"{n // 2:02}:{n % 2 * 30:02}" for n in range(48)], {}),
        ([f"{n // 2 % 24:02}:{n % 2 * 30:02}" for n in range(1, 49)], {"stamps": "end"}),
        ([str(n) for n in range(1, 49)], {}),
        ([f"HH{n:02}" for n in range(1, 49)], {}),
    ],
)
def test_a_row_for_each_day(tmp_path, headers, settings):
    days = [f"M1,2024-01-{15 + day},{','.join(str(48 * day + n) for n in range(48))},9" for day in range(2)]
    content = "\n".join([f"Meter,Date,{','.join(headers)},Total", *days])
    series, _ = read(tmp_path, content, columns={"load_kw": "value"}, units={"load_kw": "kWh"}, **settings)
    assert (series.start_s, list(series["load_kw"])) == (utc("2024-01-15 00:00"), list(range(0, 192, 2)))


def test_whole_days_that_begin_a_step_late_are_doubted(tmp_path):
    stamps = [datetime.fromtimestamp(utc("2024-01-15 00:30") + 1800 * n, UTC) for n in range(48)]
    rows = [f"{stamp:%F %R},1\n" for stamp in stamps]
    assert "--stamps end" in read(tmp_path, "time,load_kw\n" + "".join(rows), timezone="UTC")[1]
    for part in (rows[1:], rows[:-1]):
        assert read(tmp_path, "time,load_kw\n" + "".join(part), timezone="UTC")[1] == ""


def hours(header, stamps):
    return f"{header},load_kw\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps))


def typical_year():
    times = (datetime.fromtimestamp(utc("2023-01-01 00:00") + 3600 * n, UTC) for n in range(8760))
    return hours("time", (f"{2005 + 2 * (t.month % 5)}-{t:%m-%d %R}" for t in times))


@pytest.mark.parametrize(
    ("content", "zone", "start"),
    [
        (hours("time", [f"2024-03-10 0{n}:00" for n in (1, 2, 4, 5)]), "America/Chicago", "2024-03-10 06:00"),
        (hours("time", [f"2024-03-10 0{n}:00" for n in (1, 2, 3, 4)]), "America/Chicago", "2024-03-10 07:00"),
        (hours("time", [f"2024-11-03 0{n}:00" for n in (1, 2, 2, 3)]), "America/Chicago", "2024-11-03 05:00"),
        (hours("Date,Hour", [f"2024-01-15,{n}" for n in (1, 2, 3)]), "UTC", "2024-01-15 00:00"),
        (
            hours("Date,Slot", [f"2024-01-1{n // 48},{n % 48 + 1}" for n in range(96)]),
            "UTC",
            "2024-01-10 00:00",
        ),
        (hours("Date,Slot", [f"2024-01-10,{n + 1}" for n in range(48)]), "UTC", "2024-01-10 00:00"),
        (typical_year(), "UTC", "2023-01-01 00:00"),
    ],
    ids=["ends in spring", "winter time", "ends in autumn", "few hours", "slots", "one day", "typical year"],
)
def test_following_the_first_hint_gives_the_right_data(tmp_path, content, zone, start):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content, timezone=zone)
    words = shlex.split(re.search(r"--\S+ [^\s,;]+( and --step \d+)?", str(refusal.value))[0])
    settings = {"timezone": zone}
    for flag, value in zip(words[::3], words[1::3], strict=True):
        key = {"--step": "step_s", "--column": "columns"}.get(flag, flag[2:])
        settings[key] = dict([value.split("=")]) if "=" in value else int(value) if value.isdigit() else value
    series, _ = read(tmp_path, content, **settings)
    assert (series.start_s, list(series["load_kw"])) == (utc(start), list(range(content.count("\n") - 1)))


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("1\n2\n3\n", {}, "no column of dates.*--start DATE and --step SECONDS"),
        ("1\nbroken\n3\n", {"start": "2024-01-01", "step_s": 60}, "line 2: 'broken' .* not a number"),
        (hours("Year,Month,Day", ["2023,2,28", "2023,2,29"]), {}, "line 3: '2023 2 29' is not a date"),
        (hours("Date,Period", ["2024-01-15,1", "2024-01-15,2"]), {}, "no whole day.*--step SECONDS"),
        (
            hours("Date,Period", ["2024-10-27,49", "2024-10-27,50"]),
            {},
            "line 2: .* 24 hours in UTC.*--timezone",
        ),
        (hours("time", ["2024-01-15 01:00 CST", "2024-01-15 02:00 CST"]), {}, "'CST' .* no name of UTC"),
        (hours("time", ["2024-01-15 01:00", "2024-01-15 02:00"]), {"start": "2024-01-15"}, "needs no start"),
        (hours("time", ["2024-01-15 01:00", "2024-01-15 02:00"]), {"step_s": 60}, "1 h apart, not 1 min"),
        (hours("Year,Hour", ["2024,0", "2024,1"]), {"columns": {"time": "Year+Hour"}}, "lacks a month"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(tmp_path, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **settings)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("PublishTime,StartTime", "2024-01-15T0{0}:30Z,2024-01-15T0{0}:00Z"),
        ("Date,Timestamp", "2024-01-15,2024-01-15 0{0}:00"),
        ("Hourly data for 01/15/2024 at sea\nSTN,YYYYMMDD,   HH", "  260,20240115,    {0}"),
    ],
)
def test_the_right_columns_are_found_among_others(tmp_path, header, row):
    series, _ = read(tmp_path, hours(header, map(row.format, range(3))))
    assert (series.start_s, series.step_s) == (utc("2024-01-15 00:00"), 3600)


def test_a_header_may_state_the_order_of_dates(tmp_path):
    series, _ = read(tmp_path, hours("Date (MM/DD/YYYY),Time", ["01/02/2024,01:00", "01/02/2024,02:00"]))
    assert series.start_s == utc("2024-01-02 01:00")


def test_a_title_that_names_another_zone_than_the_user_is_pointed_out(tmp_path):
    content = "# Units: time in UTC\n" + hours("time", ["2024-06-20 00:00", "2024-06-20 01:00"])
    assert "a title says UTC" in read(tmp_path, content, timezone="Europe/Lisbon")[1]
    assert read(tmp_path, content, timezone="Etc/UTC")[1] == ""
