"""Tables that would read without a hitch, and wrongly."""

import pytest

from controller.errors import InputError
from tests.controller.series.files import read, utc


def table(header, row, count=12):
    return "\n".join([header, *map(row, range(count))]) + "\n"


def quarter(n):
    return f"2024-03-20 {n // 4:02}:{15 * (n % 4):02}"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("time,Turbine,wind_kw", lambda n: f"{quarter(n)},T{n % 2},{n}"), "take turns by 'Turbine'"),
        (table("time,Turbine,wind_kw", lambda n: f"{quarter(n // 2)},{n % 2},5"), "take turns by 'Turbine'"),
        (table("time,Load (kWh)", lambda n: f"{quarter(n)},{100 + n // 4}"), "same in all rows of each hour"),
        (table("time,load_kw", lambda n: f"2024-03-20 {n:02}:59,{n}"), "seem to end"),
        (
            table("# Times mark the end of each interval\ntime,load_kw", lambda n: f"{quarter(n)},{n}"),
            "seem to end",
        ),
    ],
)
def test_what_may_be_misread_gets_a_warning(tmp_path, text, warning):
    assert warning in read(tmp_path, text, timezone="UTC")[1]


def test_a_status_column_is_no_sign_of_several_turbines(tmp_path):
    text = table("time,State,wind_kw", lambda n: f"{quarter(n)},{'run' if n % 8 > 2 else 'stop'},{n}", 48)
    assert read(tmp_path, text, timezone="UTC")[1] == ""


@pytest.mark.parametrize(
    ("text", "settings", "start", "first_kw"),
    [
        (table("time,Load (kWh)", lambda n: f"{quarter(n)},{'100' * (n % 4 == 3)}"), {}, "00:00", 100),
        (
            table("time,Load (kWh)", lambda n: f"{quarter(n)},{25 if n > 31 else '100' * (n % 4 == 0)}", 90),
            {},
            "00:00",
            100,
        ),
        (table("time,load_kw", lambda n: f"2024-03-20 {n:02}:59,{n}"), {"stamps": "end"}, "00:00", 0),
        (table("Date,HE,load_kw", lambda n: f"2024-03-20,HE{n + 1:02},{n}", 24), {}, "00:00", 0),
        (
            table("Date,Hour,AM/PM,load_kw", lambda n: f"2024-03-20,{n % 12 or 12},{'AP'[n // 12]}M,{n}", 24),
            {},
            "00:00",
            0,
        ),
        (
            table("Date,Time,load_kw", lambda n: f"2024-03-20,{(n + 1) % 24}:00,{n}", 24),
            {"stamps": "end"},
            "00:00",
            0,
        ),
        (
            table("Start,End,load_kw", lambda n: f"{quarter(n)},{quarter(n + 1)},{n}"),
            {"stamps": "end"},
            "00:00",
            0,
        ),
        (table("Time,UTC offset,load_kw", lambda n: f"{quarter(n + 12)},+02:00,{n}"), {}, "01:00", 0),
        (
            table("Local time,UTC time,load_kw", lambda n: f"{quarter(n + 8)},{quarter(n)},{n}"),
            {},
            "00:00",
            0,
        ),
        (
            table("time,Load,unit", lambda n: f"{quarter(n)},2,MW"),
            {"columns": {"load_kw": "Load"}},
            "00:00",
            2000,
        ),
    ],
)
def test_what_the_table_settles_is_read_rightly(tmp_path, text, settings, start, first_kw):
    series, _ = read(tmp_path, text, timezone="UTC", **settings)
    assert (series.start_s, series["load_kw"][0]) == (utc(f"2024-03-20 {start}"), first_kw)
    assert list(series["load_kw"]) == sorted(series["load_kw"])


def test_a_member_that_is_the_sum_of_the_others_is_not_added_to_them(tmp_path):
    text = table(
        "time,Name,wind_kw", lambda n: f"{quarter(n // 3)},{'ABP'[n % 3]},{(1 + n % 3) * (1 + n // 3)}"
    )
    with pytest.raises(InputError, match="'P' would be counted twice"):
        read(tmp_path, text, sum_over="Name")


def test_counted_rows_with_some_missing_are_refused(tmp_path):
    text = table("Hour,load_kw", lambda n: f"{n + 5 * (n > 20)},100", 40)
    with pytest.raises(InputError, match="line 23: 'Hour' jumps from 20 to 26"):
        read(tmp_path, text, start="2024-01-01", step_s=3600)
