import re
import shlex

import pytest
from openpyxl import Workbook

from controller.errors import InputError
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from tests.controller.series.files import hourly, omie_rows, utc
from tests.support import bessctl, bessctl_json


@pytest.fixture
def run_on(tmp_path):
    def run(site, content, prices=None, **settings):
        (tmp_path / "series.csv").write_text(content)
        warnings = []
        site = load_site(site, {f"series.{key}": value for key, value in settings.items()})
        return load_inputs(site, tmp_path / "series.csv", prices, warnings.append)[1], "\n".join(warnings)

    return run


@pytest.fixture
def omie(tmp_path):
    (tmp_path / "omie").mkdir()
    for day in (15, 16, 18):
        content = omie_rows(f"2024-01-{day}", [day + n / 4 for n in range(96)])
        (tmp_path / f"omie/marginalpdbc_202401{day}.1").write_text(content)
    return tmp_path / "omie"


def test_a_portuguese_site_gets_portugals_mean_price_for_each_step(run_on, omie):
    content = hourly("wind_kw,price_per_mwh", ["9000,1"] * 24)
    series, warnings = run_on("wind-farm", content, omie)
    # Midnight in Lisbon is the fifth quarter hour in Madrid.
    assert list(series["price_per_mwh"][[0, 22, 23]]) == [16.375, 38.375, 16.375]
    assert warnings == ""
    assert run_on("wind-farm", content, omie, price_zone="ES")[0]["price_per_mwh"][0] == 116.375


@pytest.mark.parametrize(
    ("day", "missing"),
    [
        ("2024-01-14", "2024-01-14 00:00 UTC to 2024-01-14 23:00"),
        ("2024-01-16", "2024-01-16 23:00 UTC to 2024-01-17 00:00"),
        ("2014-01-16", "2014-01-16 00:00 UTC to 2014-01-17 00:00"),
    ],
)
def test_prices_must_cover_the_series(run_on, omie, day, missing):
    with pytest.raises(InputError, match=f"do not cover the series: none from {missing}"):
        run_on("wind-farm", hourly("wind_kw", [9000] * 24, day), omie)


@pytest.mark.parametrize("header", ["wnd_kw", "wind", "Wnid_kW", "wind_output_kw"])
def test_a_misspelt_column_is_not_taken_for_no_wind(run_on, header):
    content = hourly(f"load_kw,{header}", ["9000,500"] * 2)
    with pytest.raises(InputError, match=rf"did you mean 'wind_kw'.*--set series.columns.wind_kw={header}"):
        run_on("terceira", content)
    assert run_on("terceira", content, columns={"wind_kw": header})[0]["wind_kw"][0] == 500
    assert "wind_kw" not in run_on("terceira", content, columns={"wind_kw": ""})[0]


def test_missing_columns_and_a_likely_wrong_unit_are_told(run_on):
    _, warnings = run_on("terceira", hourly("load_kw,eolica", ["16.2,5"] * 2))
    for part in ("no column wind_kw", "not used: 'eolica'", "load_kw peaks at 16.2 kW"):
        assert part in warnings
    with pytest.raises(InputError, match="needs a column load_kw"):
        run_on("terceira", hourly("wind_kw", [1, 2]))


def test_times_without_an_offset_are_the_sites(run_on):
    content = hourly("load_kw", [9000] * 2).replace("Z", "")
    assert run_on("terceira", content)[0].start_s == utc("2024-01-15 01:00")
    assert run_on("terceira", content, timezone="Europe/Madrid")[0].start_s == utc("2024-01-14 23:00")


def test_the_command_shows_what_it_understood(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "when;demand\n1.7.2024 0:00;1,5\n1.7.2024 1:00;2\n1.7.2024 3:00;4\n"
    )
    flags = ["--column", "load_kw=demand", "--unit", "load_kw=MW", "--timezone", "Atlantic/Canary"]
    found = bessctl_json("series", path, *flags)
    assert (found["rows"], found["steps"], found["step_s"]) == (3, 4, 3600)
    assert (found["start"], found["end"]) == ("2024-06-30T23:00:00Z", "2024-07-01T03:00:00Z")
    assert [found["columns"]["load_kw"][key] for key in ("sum", "min", "max")] == [7500, 1500, 4000]
    assert "filled 1 step" in found["warnings"][0]
    unmapped = bessctl("series", path)
    assert "7.50" in unmapped.stdout
    assert "--column load_kw=demand" in unmapped.stderr
    wrong = bessctl("series", path, "--column", "lod_kw=demand")
    assert (wrong.returncode, wrong.stdout) == (2, "")
    assert "did you mean 'load_kw'" in wrong.stderr


@pytest.mark.parametrize(
    ("head", "cell", "mention"),
    [
        ("Time (CET),wind_kw", "", "CET"),
        ("Time (UTC+5.5),wind_kw", "", "UTC+5.5"),
        ("# Times are in UTC\ntime,wind_kw", "", "UTC"),
        ("time,wind_kw\nEurope/Amsterdam (+02:00),", "", "Europe/Amsterdam"),
        ("Time (WET),wind_kw", "", None),
        ("Time zone: Europe/Lisbon\ntime,wind_kw", "", None),
    ],
)
def test_another_zone_in_the_file_is_pointed_out(run_on, head, cell, mention):
    content = f"{head}\n2021-07-01 12:00,9000{cell}\n2021-07-01 13:00,9000{cell}\n"
    series, warnings = run_on("wind-farm", content)
    assert series.start_s == utc("2021-07-01 11:00")
    assert f"mentions {mention!r}" in warnings if mention else "mentions" not in warnings
    assert "mentions" not in run_on("wind-farm", content, timezone="UTC")[1]


def test_a_grid_site_is_asked_for_the_column_of_its_own_plant(tmp_path):
    (tmp_path / "series.csv").write_text(hourly("output", [1, 2]))
    site = load_site("wind-farm", {"wind": None, "pv.rated_kw": 500})
    with pytest.raises(InputError, match="needs a column pv_kw"):
        load_inputs(site, tmp_path / "series.csv", None, print)


def test_a_battery_alone_on_the_grid_runs_on_prices(tmp_path):
    (tmp_path / "series.csv").write_text(hourly("price_per_mwh", [10, 110]))
    (tmp_path / "site.toml").write_text(
        'format = 1\nname = "Store"\nkind = "grid"\ntimezone = "UTC"\ncontrol.strategy = "optimal"\n'
        "grid = { export_limit_kw = 1000, import_limit_kw = 1000 }\n[battery]\n"
        "power_kw = 1000\nenergy_kwh = 1000\nround_trip = 1\nsoc_min = 0\nsoc_max = 1\nsoc_start = 0\n"
    )
    result = bessctl_json("plan", tmp_path / "site.toml", "--series", tmp_path / "series.csv")
    assert result["revenue"] == pytest.approx(100)


def test_a_suggested_setting_works_as_it_is_printed(tmp_path):
    book = Workbook()
    for year in (2023, 2024):
        sheet = book.create_sheet(str(year))
        for row in (["time", "load_kw"], [f"{year}-01-01 00:00", year], [f"{year}-01-01 01:00", year]):
            sheet.append(row)
    book.save(path := tmp_path / "years.xlsx")
    command = ("plan", "small-island", "--series", path)
    setting = shlex.split(re.search(r"--set \S+(?= picks another)", bessctl(*command).stderr)[0])
    assert bessctl_json(*command, *setting)["load_mwh"] == pytest.approx(4.048)


def test_import_prices_come_from_the_price_file_or_else_from_the_series(run_on, omie, tmp_path):
    content = hourly("wind_kw,import_price_per_mwh", ["9000,140", "9000,", "9000,90"])
    assert list(run_on("wind-farm", content, omie)[0]["import_price_per_mwh"]) == [140, 140, 90]
    (tmp_path / "own.csv").write_text(hourly("price_per_mwh,import_price_per_mwh", ["5,70"] * 3))
    assert list(run_on("wind-farm", content, tmp_path / "own.csv")[0]["import_price_per_mwh"]) == [70] * 3


def test_prices_that_end_their_hours(run_on, tmp_path):
    path, wind = tmp_path / "prices.csv", hourly("wind_kw", [9000] * 24)
    rows = "".join(f"2024-01-{15 + n // 24} {n % 24:02}:00,{n}\n" for n in range(1, 25))
    path.write_text(f"Hour Ending,price_per_mwh\n{rows}")
    series, warnings = run_on("wind-farm", wind, path)
    assert list(series["price_per_mwh"]) == list(range(1, 25))
    assert "--set series.price_file.stamps=end confirms it" in warnings
    path.write_text(f"time,price_per_mwh\n{rows}")
    series, warnings = run_on("wind-farm", wind, path, price_file={"stamps": "end"})
    assert (list(series["price_per_mwh"]), warnings) == (list(range(1, 25)), "")
    later = wind.replace("2024-01-15T00:00Z,9000\n", "")
    assert "seem to end their periods" in run_on("wind-farm", later, path)[1]


def test_a_price_file_has_settings_of_its_own(run_on, tmp_path):
    rows = "".join(
        f"2024-01-15T0{n}:00Z,{node},{n + extra}\n" for n in range(3) for node, extra in (("A", 0), ("B", 7))
    )
    (path := tmp_path / "nodes.csv").write_text(f"time,price_area,price_per_mwh\n{rows}")
    wind = hourly("wind_kw", [9000] * 3)
    with pytest.raises(InputError, match=r"--set series\.price_file\.where\.price_area=A$"):
        run_on("wind-farm", wind, path)
    assert list(
        run_on("wind-farm", wind, path, **{"price_file.where.price_area": "B"})[0]["price_per_mwh"]
    ) == [
        7,
        8,
        9,
    ]


def test_of_several_likely_columns_none_is_suggested(run_on):
    with pytest.raises(InputError, match=r"'Load forecast \[MW\]', 'Actual load \[MW\]'.*load_kw=HEADER"):
        run_on("terceira", hourly("Load forecast [MW],Actual load [MW]", ["9,8"] * 2))
