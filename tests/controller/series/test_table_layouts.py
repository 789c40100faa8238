"""Long tables, tall headers, slower columns and folders."""

import io
import zipfile
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.series.description import describe
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from tests.controller.series.files import hourly, read, source_of, utc
from tests.controller.series.test_reader import workbook


def long_table(header, members):
    rows = (
        f"2024-01-15T{hour:02}:00Z,{name},{cell}\n"
        for name, cells in members.items()
        for hour, cell in enumerate(cells)
    )
    return f"time,{header}\n" + "".join(sorted(rows))


TURBINES = long_table("Turbine,wind_kw,wind_speed_ms", {"T1": ["10,4"] * 3, "T2": ["1,6", ",6", "5,8"]})


def test_a_row_for_each_turbine(tmp_path):
    with pytest.raises(
        InputError, match=r"each 'Turbine'.*--where Turbine=T1.*--sum-over Turbine"
    ) as refusal:
        read(tmp_path, TURBINES)
    assert "--repeats" not in str(refusal.value)
    assert list(read(tmp_path, TURBINES, where={"turbine": "t1"})[0]["wind_kw"]) == [10, 10, 10]
    series, warnings = read(tmp_path, TURBINES, sum_over="Turbine")
    # The missing value is filled from that turbine's own neighbours, and not taken as 0.
    assert (list(series["wind_kw"]), list(series["wind_speed_ms"])) == ([11, 13, 15], [5, 5, 6])
    assert "filled 1 step" in warnings
    assert "each 'Turbine'" in read(tmp_path, TURBINES, repeats="last")[1]


@given(
    st.lists(st.lists(st.integers(0, 5000), min_size=6, max_size=6), min_size=2, max_size=4), st.booleans()
)
def test_a_sum_holds_through_the_repeated_hour_in_either_order_of_rows(tmp_path, members, by_time):
    start_s, zone = utc("2024-10-26 22:00"), ZoneInfo("Europe/Madrid")
    rows = [(hour, n, kw) for n, values in enumerate(members) for hour, kw in enumerate(values)]
    lines = [
        f"{datetime.fromtimestamp(start_s + 3600 * hour, zone):%F %R},{n},{kw}\n"
        for hour, n, kw in (sorted(rows) if by_time else rows)
    ]
    series, _ = read(tmp_path, "time,id,wind_kw\n" + "".join(lines), timezone=zone.key, sum_over="id")
    assert (series.start_s, list(series["wind_kw"])) == (start_s, list(map(sum, zip(*members, strict=True))))


def test_prices_are_picked_and_never_summed(tmp_path):
    members = {f"{node},{kind}": [n, n + 1] for n, (node, kind) in enumerate(["AX", "AY", "BX", "BY"])}
    content = long_table("Node,Kind,price_per_mwh", members)
    with pytest.raises(InputError, match=r"pick one, as with --where Node=A --where Kind=X$"):
        read(tmp_path, content)
    assert list(read(tmp_path, content, where={"Node": "B", "Kind": "X"})[0]["price_per_mwh"]) == [2, 3]
    with pytest.raises(InputError, match=r"cannot be summed.*--where Node=A"):
        read(tmp_path, content, where={"Kind": "X"}, sum_over="Node")


@pytest.mark.parametrize(
    ("members", "settings", "message"),
    [
        ({"T1": [1, 2]}, {"where": {"Turbine": "T3"}}, "no row has 'T3' under 'Turbine'; pick one of 'T1'"),
        ({"T1": [1, 2], "Total": [1, 2]}, {"sum_over": "Turbine"}, "counted twice.*--where Turbine=Total"),
        (
            {"T1": [1] * 9, "T2": [1] * 3},
            {"sum_over": "Turbine"},
            "'T2' runs from .* 03:00 UTC, and the file",
        ),
        ({"T1": [1, 2], "T2": [3, 4]}, {"sum_over": "wind_kw"}, "has 4 values; sum over a column of names"),
    ],
)
def test_a_long_table_is_refused(tmp_path, members, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, long_table("Turbine,wind_kw", members), **settings)


@pytest.mark.parametrize("where", ["Turbine=2", ["Turbine=2"], {"Turbine": 2}])
def test_the_site_file_takes_a_condition_in_any_form(tmp_path, where):
    (path := tmp_path / "long.csv").write_text(long_table("Turbine,wind_kw", {1: [1, 2], 2: [3, 4]}))
    site = load_site("wind-farm", {"series.where": where})
    assert list(load_inputs(site, path, None, print)[1]["wind_kw"]) == [3, 4]


@pytest.mark.parametrize(
    ("head", "header"),
    [
        ("Made up\n\n,Inv A,Inv A\n,Model X,Model X\n,Hz,TotW\n,Analog,Analog\nYYYY-MM-DD,[Hz],[W]", "TotW"),
        (",Inv A,Inv B\n,TotW,TotW\nTime,W,W", "Inv B TotW"),
        (",Inv A,Inv B\n,TotW,TotW\nTime,W,W", "Inv B"),
        ("timestamp,System [0],System [0]\nUTC,Genset,Sun\n,W,W", "Sun"),
        ("time,Roof,\n,Volts,Power\n,V,W", "Roof Power"),
        ("name,power (W),power (W)\nroof,1,2", "power (W) 2"),
        (",a,b (W)", "b"),
        ("Details,Values,More\nHour,Hz,Sun [W]", "Sun"),
    ],
)
def test_a_header_of_several_rows(tmp_path, head, header):
    content = f"{head}\n2024-01-15T00:00Z,50,2000\n2024-01-15T01:00Z,50,3000\n"
    series, warnings = read(tmp_path, content, columns={"pv_kw": header})
    assert (list(series["pv_kw"]), warnings) == ([2, 3], "")


def test_a_name_that_several_columns_share_is_refused(tmp_path):
    content = ",Inv A,Inv B\n,TotW,TotW\nTime,W,W\n2024-01-15T00:00Z,1,2\n2024-01-15T01:00Z,1,3\n"
    with pytest.raises(InputError, match=r"several columns answer to 'TotW'.*'Inv A \[W\]'"):
        read(tmp_path, content, columns={"pv_kw": "TotW"})


def test_a_buoys_file_in_columns_of_spaces(tmp_path):
    head = "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s\n"
    rows = "".join(f"2024 01 15 0{n} 50  120 {cell}\n" for n, cell in enumerate([" 5.0", "99.0", " 7.0"]))
    series, _ = read(tmp_path, head + rows, columns={"wind_speed_ms": "WSPD"})
    assert (series.start_s, list(series["wind_speed_ms"])) == (utc("2024-01-15 00:50"), [5, 6, 7])


@pytest.mark.parametrize("quarterly", ["", ",wind_kw"])
def test_hourly_energy_among_quarter_hours(tmp_path, quarterly):
    cells = [80, "-", "-", "-", 100, "-", "-", "-", 120, "-", "-", "-"]
    rows = (
        f"2024-01-15T0{n // 4}:{n % 4 * 15:02}Z,{c}{',5' * bool(quarterly)}\n" for n, c in enumerate(cells)
    )
    series, warnings = read(tmp_path, f"time,load_kwh{quarterly}\n" + "".join(rows))
    assert list(series.resampled(3600)["load_kw"]) == [80, 100, 120]
    assert "a value every 1 h" in warnings


def test_entsoes_load_and_generation_are_series(tmp_path):
    period = '"01.02.2024 0{}:00 - 01.02.2024 0{}:00 (CET/CEST)"'
    rows = "".join(f'"BZN|XX",{period.format(n, n + 1)},"{n + 4}","9"\n' for n in range(2))
    content = f'"Area","MTU","Actual Load [MW]","Day-ahead Load Forecast [MW]"\n{rows}'
    found = describe(source_of(tmp_path / "load.csv", content, columns={"load_kw": "Actual Load"}))
    assert (found["start"], found["columns"]["load_kw"]["sum"]) == ("2024-01-31T23:00:00Z", 9000)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "b.csv").write_text(hourly("load_kw", [9000] * 24))
    (tmp_path / "a.csv").write_text(hourly("Load [MW]", [11] * 24, "2024-01-16").replace(",", ";"))
    (tmp_path / "README.txt").write_text("Made up")
    return tmp_path


def test_a_folder_is_one_series(folder):
    (folder / "wind.csv").write_text(hourly("wind_kw", [5] * 24) + hourly("wind_kw", [7] * 23, "2024-01-16"))
    warnings = []
    series = load_inputs(load_site("terceira"), folder, None, warnings.append)[1]
    assert (list(series["load_kw"]), series["wind_kw"][24]) == ([9000] * 24 + [11000] * 24, 7)
    assert any("wind_kw: filled 1 step" in warning for warning in warnings)
    assert describe(source_of(folder))["columns"]["load_kw"]["sum"] == 480_000


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ("2024-01-15", "b.csv and c.csv give different load_kw"),
        ("2024-01-19", "gap of 2 d.* from 2024-01-17"),
    ],
)
def test_a_folder_with_a_conflict_or_a_hole_is_refused(folder, day, message):
    (folder / "c.csv").write_text(hourly("load_kw", [1] * 24, day))
    with pytest.raises(InputError, match=message) as refusal:
        describe(source_of(folder))
    assert "--max-gap" not in str(refusal.value)


def test_a_workbook_is_read_without_its_bloated_styles(tmp_path):
    rows = [["time", "load_kw"], *([datetime.fromisoformat(f"2024-01-15 0{n}:10"), n] for n in range(3))]
    sound, content = zipfile.ZipFile(io.BytesIO(workbook(Log=rows))), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sound.namelist():
            archive.writestr(
                name, sound.read(name).replace(b"</cellXfs>", b"<xf/>" * 2_000_000 + b"</cellXfs>")
            )
    series, _ = read(tmp_path, content.getvalue())
    assert (series.start_s, list(series["load_kw"])) == (utc("2024-01-15 00:10"), [0, 1, 2])
