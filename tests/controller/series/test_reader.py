import contextlib
import io
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from controller.errors import InputError
from tests.controller.series.files import hourly, read, read_series, source_of, utc


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "Verbrauch Süd"),
        ("utf-16", "Verbrauch Süd"),
        ("utf-16-be", "Verbrauch Süd"),
        ("utf-32", "Verbrauch Süd"),
        ("cp1252", "Demanda eléctrica €"),
        ("cp1251", "Нагрузка посёлка за каждый час"),
    ],
)
def test_encodings(tmp_path, encoding, header):
    series, _ = read(tmp_path, hourly(f"{header} [kW]", [1, 2]).encode(encoding), columns={"load_kw": header})
    assert list(series["load_kw"]) == [1, 2]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (",", ["1234.5", "2"]),
        (",", ['"1,234.50"', " 2 "]),
        (",", ['"1234,5"', "2"]),
        (";", ["1.234,5", "2"]),
        (";", ["1\u202f234,5", "2,000"]),
        (";", ["1'234.5", "2"]),
        ("\t", ["1,2345E+03", "2"]),
        ("|", ["１２３４．５", "+2"]),
        (" ", ["1234.5", "2"]),
    ],
)
def test_separators_and_marks(tmp_path, separator, cells, line_end):
    rows = [("time", "load_kw"), ("2024-01-15T00:00Z", cells[0]), ("2024-01-15T01:00Z", cells[1])]
    series, warnings = read(tmp_path, line_end.join(map(separator.join, rows)))
    assert (list(series["load_kw"]), warnings) == ([1234.5, 2], "")


def test_a_mark_before_three_digits_needs_evidence_or_a_setting(tmp_path):
    text = "time;load_kw;wind_kw\n2024-01-15T00:00Z;1.234;{}\n2024-01-15T01:00Z;950;7\n"
    assert read(tmp_path, text.format("0,5"))[0]["load_kw"][0] == 1234
    assert read(tmp_path, text.format("0.500"))[0]["load_kw"][0] == 1.234
    assert read(tmp_path, text.format("5"), decimal="comma")[0]["load_kw"][0] == 1234
    with pytest.raises(InputError, match=r"line 2: '1.234' .* ambiguous.*--decimal comma"):
        read(tmp_path, text.format("5"))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H.%M",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        '"%b %d, %Y %I:%M %p"',
        "%d de enero de %Y %H:%M",
        "%a %b %d %H:%M:%S %Y",
        '"%a, %d %b %Y %H:%M:%S GMT"',
        "%H:%M %d/%m/%Y",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%SZ",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_date_spellings(tmp_path, spelling):
    times = [datetime.fromisoformat("2024-01-15 11:30") + timedelta(minutes=30 * n) for n in range(30)]
    series, _ = read(tmp_path, "time,load_kw\n" + "".join(f"{t.strftime(spelling)},1\n" for t in times))
    assert (series.start_s, series.step_s, len(series)) == (utc("2024-01-15 11:30"), 1800, 30)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "1705359600", "1705363200"),
        ("time", "1705359600000", "1705363200000"),
        ("time", "45306.958333", "45307"),
        ("time", "2024-01-15 23:00", "2024-01-15 24:00"),
        ("time", "2024-01-15 23:00", "2024-01-16"),
        ("time", "2024-01-15T22:00-01:00", "2024-01-16T05:30+0530"),
        ("time (UTC+1)", "2024-01-16 00:00", "2024-01-16 01:00"),
        ("date,time", "15/1/2024,23:00", "16/1/2024,0:00"),
        ("date,period", "2024-01-15,23:00-24:00", "2024-01-16,00:00-01:00"),
        ("date,hour", "2024-01-15,24", "2024-01-16,1"),
        ("date,hour", "2024-01-15,23", "2024-01-16,0"),
        ("end,start", "2024-01-16 00:00,2024-01-15 23:00", "2024-01-16 01:00,2024-01-16 00:00"),
    ],
)
def test_other_ways_to_say_when(tmp_path, header, first, second):
    series, _ = read(tmp_path, f"{header},load_kw\n{first},1\n{second},2\n")
    assert (series.start_s, series.step_s) == (utc("2024-01-15 23:00"), 3600)


def test_an_offset_is_not_taken_for_the_end_of_a_period(tmp_path):
    series, _ = read(tmp_path, "time,load_kw\n2024-01-15T00:00-01:00,1\n2024-01-15T00:30-01:00,2\n")
    assert series.start_s == utc("2024-01-15 01:00")


def test_day_and_month(tmp_path):
    one_day = "time,load_kw\n01/02/2024 22:00,1\n01/02/2024 23:00,2\n"
    with pytest.raises(InputError, match=r"line 2: '01/02/2024 22:00' is ambiguous.*--date-order dmy"):
        read(tmp_path, one_day)
    with pytest.raises(InputError, match="ambiguous"):
        read(tmp_path, "time,load_kw\n01/01/2024,1\n01/02/2024,2\n01/03/2024,3\n")
    assert read(tmp_path, one_day, date_order="mdy")[0].start_s == utc("2024-01-02 22:00")
    series, warnings = read(tmp_path, one_day + "02/02/2024 00:00,3\n")
    assert series.start_s == utc("2024-02-01 22:00")
    assert "order dmy" in warnings


def test_titles_units_repeated_headers_and_totals(tmp_path):
    head = "TOA5,mast,logger\nTimestamp,Load,Speed\nTS,MW,km/h\n,Avg,Avg\n"
    text = f"Exported,2024-02-01 09:00\n{head}2024-01-15 00:00,1,36\n\n"
    text += f"{head}2024-01-15 01:00,2,72\nTotal,3,108\n"
    series, warnings = read(tmp_path, text, columns={"wind_speed_ms": "speed"}, timezone="UTC")
    assert list(series["load_kw"]) == [1000, 2000]
    assert series["wind_speed_ms"] == pytest.approx([10, 20])
    assert "line 13: left out 1 row without a time: 'Total 3 108'" in warnings


def test_data_above_the_first_header_and_no_header_at_all(tmp_path):
    rows = "01-15-2024,00:00:00, 5 ,-.5\n{}01-15-2024,00:01:00, 6 , 9\n"
    series, _ = read(tmp_path, rows.format("DATE,TIME,Town,Wind kW\n"), columns={"load_kw": "Town"})
    assert (list(series["load_kw"]), list(series["wind_kw"])) == ([5, 6], [0, 9])
    assert list(read(tmp_path, rows.format(""), columns={"load_kw": "column 3"})[0]["load_kw"]) == [5, 6]


@pytest.mark.parametrize(
    ("header", "settings", "name", "expected"),
    [
        ("load_mw", {}, "load_kw", 2000),
        ("Wind (W)", {}, "wind_kw", 0.002),
        ("PV in kWh", {}, "pv_kw", 8),
        ("Netz [MWh] roh", {"columns": {"load_kw": "Netz"}}, "load_kw", 8000),
        ("demand", {"units": {"load_kw": "MW"}}, "load_kw", 2000),
        ("Price [ct/kWh]", {}, "price_per_mwh", 20),
        ("price (USD/kWh)", {}, "price_per_mwh", 2000),
        ("reserve_use [%]", {}, "reserve_use", 0.02),
    ],
)
def test_units(tmp_path, header, settings, name, expected):
    series, warnings = read(
        tmp_path, f"time,{header}\n2024-01-15T00:00Z,2\n2024-01-15T00:15Z,2\n", **settings
    )
    assert (series[name][0], warnings) == (pytest.approx(expected), "")


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Lisbon", "2024-03-28"),
        ("Atlantic/Azores", "2024-03-28"),
        ("Atlantic/Azores", "2024-10-24"),
        ("America/Santiago", "2024-04-04"),
        ("America/Santiago", "2024-09-05"),
        ("Australia/Lord_Howe", "2024-04-04"),
    ],
)
def test_local_time_across_a_clock_change(tmp_path, zone, start, newest_first):
    start_s = utc(f"{start} 00:00")
    rows = [f"{datetime.fromtimestamp(start_s + 900 * n, ZoneInfo(zone)):%F %R},{n}\n" for n in range(480)]
    series, _ = read(tmp_path, "time,load_kw\n" + "".join(rows[:: -1 if newest_first else 1]), timezone=zone)
    assert (series.start_s, list(series["load_kw"])) == (start_s, list(range(480)))


def test_a_time_that_the_clocks_skip_is_refused(tmp_path):
    text = "time,load_kw\n2024-03-31 00:00,1\n2024-03-31 01:00,2\n"
    with pytest.raises(InputError, match=r"line 3: .* does not exist in Europe/Lisbon.*--timezone UTC"):
        read(tmp_path, text, timezone="Europe/Lisbon")


def test_stamps_that_end_their_period(tmp_path):
    text = "time,load_kw\n2024-03-31 00:00,1\n2024-03-31 01:00,2\n2024-03-31 03:00,3\n"
    series, _ = read(tmp_path, text, timezone="Europe/Lisbon", stamps="end")
    assert (series.start_s, list(series["load_kw"])) == (utc("2024-03-30 23:00"), [1, 2, 3])


@given(st.lists(st.integers(0, 10**7), min_size=2, max_size=24), st.randoms())
def test_order_and_exact_repeats_change_nothing(tmp_path, cents, random):
    header, *rows = hourly("load_kw", [value / 100 for value in cents]).splitlines(keepends=True)
    rows += random.sample(rows, 2)
    random.shuffle(rows)
    assert list(read(tmp_path, header + "".join(rows))[0]["load_kw"]) == [value / 100 for value in cents]


def test_conflicting_repeats(tmp_path):
    text = hourly("load_kw", [1, 2, 3]) + "2024-01-15T01:00Z,9\n"
    with pytest.raises(InputError, match=r"2024-01-15T01:00Z \(lines 3 and 5\).*--repeats last"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, repeats="first")[0]["load_kw"]) == [1, 2, 3]
    assert list(read(tmp_path, text, repeats="last")[0]["load_kw"]) == [1, 9, 3]


@pytest.mark.parametrize("hole", ["", "NaN", "n/a", "-", "-9999"])
def test_a_short_gap_is_filled_and_a_price_is_held(tmp_path, hole):
    series, warnings = read(tmp_path, hourly("load_kw,price_per_mwh", ["10,5", f"{hole},", "30,7"]))
    assert (list(series["load_kw"]), list(series["price_per_mwh"])) == ([10, 20, 30], [5, 5, 7])
    assert "line 3: load_kw, price_per_mwh: filled 1 step" in warnings


def test_a_long_gap_is_refused_until_it_is_allowed(tmp_path):
    text = hourly("load_kw", [1, 2, 3]) + "2024-01-15T06:00Z,7\n"
    with pytest.raises(InputError, match=r"line 5: .* gap of 3 h from 2024-01-15 03:00 UTC.*--max-gap 10800"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, max_gap_s=10800)[0]["load_kw"]) == [1, 2, 3, 4, 5, 6, 7]


def test_hours_then_quarters_keep_their_energy(tmp_path):
    quarters = "".join(f"2024-01-15T04:{minute:02}Z,1\n" for minute in (0, 15, 30, 45))
    series, _ = read(tmp_path, hourly("load_kwh", [8] * 4) + quarters)
    assert (series.step_s, list(series["load_kw"])) == (900, [8] * 16 + [4] * 4)


def test_jitter(tmp_path):
    stamps = ["00:00:06", "00:01:05", "00:02:07", "00:02:21", "00:03:06", "00:03:59", "00:05:04"]
    series, warnings = read(
        tmp_path, "time,load_kw\n" + "".join(f"2024-01-15 {s},{n}\n" for n, s in enumerate(stamps))
    )
    assert (series.start_s, series.step_s) == (utc("2024-01-15 00:00"), 60)
    assert list(series["load_kw"]) == [0, 1, 2.5, 4, 5, 6]
    assert "uneven times" in warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,load_kw\n", "no rows of data"),
        (hourly("load_kw", [1]), "line 2: only one row"),
        (hourly("load_kw", [1, "inf"]), "line 3: 'inf' under 'load_kw' is not a number"),
        (hourly("load_kw", [1, "1e999"]), "line 3: .* not a number"),
        (hourly("load_kw", [1, "1_0"]), "line 3: .* not a number"),
        (hourly("load_kw", [1, "off"]), "line 3: .* not a number"),
        (hourly("load_kw", ["1.5", '"2,5"']), "line 3: .* with a decimal point"),
        (hourly("load_kw", [1, "2,5"]), "line 3: 3 cells under 2 headers; a decimal comma"),
        (hourly("load_kw,note", ["1,a", '2,"b', "3,c", "4,d"]), "line 3: a quote is never closed"),
        (hourly("load_kw", [1, -2]), "line 3: load_kw is -2"),
        (hourly("wind_kw", [0, -900]), "line 3: wind_kw is -900"),
        (hourly("reserve_use", [0, 35]), "line 3: reserve_use is 35, and cannot be above 1"),
        (hourly("load_kw,wind_kw", ["1,", "2,"]), "'wind_kw' has no values"),
        (hourly("load_kw,load_kw", ["1,1", "2,2"]), "columns 2 and 3 both hold load_kw"),
        (hourly("load_kw [kVA]", [1, 2]), "'kVA' .* not a unit of load_kw"),
        (hourly("load_kw", [1, 2], day="2024-02-30"), "line 2: .* not a date and time"),
        (hourly("load_kw", [1, 2, 3]).replace("2024-01-15T01:00Z", ""), "line 3: '' is not a date"),
        (hourly("load_kw", [1, 2]) + "2124-01-15T00:00:01Z,3\n", "line 4: .*gap"),
        ("<!DOCTYPE html><html>503</html>", "a web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected"),
        (b"PK\x03\x04 cut", "not a sound .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not text"),
        ("x" * 2_000_001, "line is longer"),
    ],
    ids=lambda value: repr(value[-30:]),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("limit", [{"max_bytes": 100}, {"max_rows": 10}])
def test_limits(tmp_path, limit):
    source = source_of(tmp_path / "big.csv", hourly("load_kw", range(24)))
    with pytest.raises(InputError, match="than the limit of"):
        read_series(replace(source, **limit))


@given(st.data())
def test_damage_gives_a_message_or_finite_values(tmp_path, data):
    content = bytearray(hourly("load_kw,wind_kw", [f"{n}.5,{n}" for n in range(6)]).encode())
    for place in data.draw(st.lists(st.integers(0, len(content) - 1), max_size=4)):
        content[place] = data.draw(st.sampled_from(b'09,;"\n -:.e\xff'))
    with contextlib.suppress(InputError):
        series, _ = read(tmp_path, bytes(content))
        assert all(np.isfinite(values).all() for values in series.columns.values())


def workbook(**sheets):
    book, content = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbook(tmp_path):
    rows = [["Date", "Time", "Load [MW]", "Wind [kW]"], [date(2024, 1, 15), time(0), 1.234, "0,5"]]
    rows.append([date(2024, 1, 15), time(0, 9, 59, 997000), 2, "7"])
    content = workbook(Notes=[["Made up"]], Log=[["Plant log"], [], *rows], Copy=rows)
    series, warnings = read(tmp_path, content, timezone="UTC")
    assert (series.start_s, series.step_s) == (utc("2024-01-15 00:00"), 600)
    assert (list(series["load_kw"]), list(series["wind_kw"])) == ([1234, 2000], [0.5, 7])
    assert "only the sheet 'Log' is read" in warnings
    with pytest.raises(InputError, match="no sheet is named 'Data'"):
        read(tmp_path, content, sheet="Data")


@pytest.mark.parametrize(
    ("lead", "message"),
    [(b" " * 20_000_000, "unpacks to"), (b'<!DOCTYPE w [<!ENTITY a "aaaa">]>', "not a sound")],
    ids=["padding", "entities"],
)
def test_a_workbook_that_would_blow_up_is_refused(tmp_path, lead, message):
    sound, content = zipfile.ZipFile(io.BytesIO(workbook(Log=[["time", "load_kw"]]))), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sound.namelist():
            archive.writestr(name, (lead if "worksheets" in name else b"") + sound.read(name))
    with pytest.raises(InputError, match=message):
        read(tmp_path, content.getvalue())


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("Time (UTC+05:30)", "06:30"),
        ("Time (GMT+0545)", "06:15"),
        ("Time (UTC + 1)", "11:00"),
        ("Time (UTC\u22123)", "15:00"),
        ("Time (UTC-09:30)", "21:30"),
        ("HourUTC", "12:00"),
        ("Time (Europe/Madrid)", "10:00"),
        ("Zeit (MEZ/MESZ)", "10:00"),
        ("Time (GMT/BST)", "11:00"),
    ],
)
def test_the_zone_in_a_header_counts_before_the_users(tmp_path, header, start):
    content = f"{header},load_kw\n2021-07-01 12:00,1\n2021-07-01 13:00,2\n"
    series, warnings = read(tmp_path, content, timezone="Asia/Tokyo")
    assert series.start_s == utc(f"2021-07-01 {start}")
    assert "not in Asia/Tokyo" in warnings


@pytest.mark.parametrize(
    "preamble",
    [
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n38.7,-27.2,50,0,GMT\n\n",
        "# Wind at 38.7, -27.2\n# Units: time in UTC, power in MW, speed in m/s\n",
    ],
)
def test_a_preamble_that_speaks_of_time_is_not_the_header(tmp_path, preamble):
    assert list(read(tmp_path, preamble + hourly("wind_kw", [5, 7]))[0]["wind_kw"]) == [5, 7]


def test_a_row_of_units_may_name_the_quantity(tmp_path):
    content = hourly("Load\n,Power (MW)", [5, 7])
    assert list(read(tmp_path, content)[0]["load_kw"]) == [5000, 7000]


@pytest.mark.parametrize(
    ("first", "second", "line"),
    [
        ("load_kw,wind_kw", "wind_kw,load_kw", 26),
        ("Load (kW),Wind (kW)", "Load (MW),Wind (MW)", 26),
        ("Load,Wind\n,kW,kW", "Load,Wind\n,MW,MW", 28),
        ("Load,Wind\n,Power (kW),Power (kW)", "Load,Wind\n,Power (MW),Power (MW)", 28),
    ],
)
def test_joined_files_must_have_one_header(tmp_path, first, second, line):
    day = hourly(first, ["9,1"] * 24)
    with pytest.raises(InputError, match=f"line {line}: the header changes"):
        read(tmp_path, day + hourly(second, ["9,1"] * 24, "2024-01-16"))
    assert len(read(tmp_path, day + hourly(first.upper(), ["9,1"] * 24, "2024-01-16"))[0]) == 48


@pytest.mark.parametrize(
    ("header", "stamps", "doubted"),
    [
        ("Interval ending", ["2024-01-15 23:00", "2024-01-16 00:00"], True),
        ("time", ["2024-01-15 23:00", "2024-01-15 24:00"], True),
        ("date,hour ending", ["2024-01-15,23", "2024-01-15,24"], False),
    ],
)
def test_times_that_end_their_periods(tmp_path, header, stamps, doubted):
    content = f"{header},load_kw\n" + "".join(f"{stamp},1\n" for stamp in stamps)
    assert ("--stamps end" in read(tmp_path, content)[1]) == doubted
    series, warnings = read(tmp_path, content, stamps="end", timezone="UTC")
    assert (series.start_s, warnings) == (utc("2024-01-15 22:00"), "")


def test_of_two_clock_columns_the_start_is_taken(tmp_path):
    content = "Date,To,From,load_kw\n2024-01-15,09:00,08:00,1\n2024-01-15,10:00,09:00,2\n"
    assert read(tmp_path, content)[0].start_s == utc("2024-01-15 08:00")


def test_a_meters_running_total_is_not_taken_silently(tmp_path):
    assert "running total" in read(tmp_path, hourly("Load (kWh)", range(5000, 7400, 100)))[1]
    assert read(tmp_path, hourly("Load (kWh)", [*range(100, 123), 100]))[1] == ""
    assert read(tmp_path, hourly("Load (kW)", range(100, 124)))[1] == ""
