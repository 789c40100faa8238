"""The operating commands, on histories whose figures can be worked out by hand."""

import csv
import io
import sqlite3
from contextlib import closing
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from controller.cli.times import span_of, time_of
from controller.control.step import step
from controller.control.strategies import STRATEGIES
from controller.errors import InputError
from controller.runtime.history.reader import open_history
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.controller.runtime.rig import (
    HOSTILE,
    at_farm,
    bench,
    command,
    command_json,
    farm,
    island,
    on_island,
    played,
)
from tests.support import NEW_YEAR_2024_S, bessctl, bessctl_json

LISBON = ZoneInfo("Europe/Lisbon")
READERS = ("status", "logs", "alarms", "explain", "replay", "report", "order")
# An hour of storing 6 MW, an hour of 65 MW with the battery at its rating, and an hour of selling.
FARM_DAY = [
    (at_farm(56_000, -6_000, price=20), 60),
    (at_farm(62_500, -12_500, price=20, available_kw=65_000), 60),
    (at_farm(10_000, 12_500, price=100), 60),
]


@pytest.fixture(scope="module")
def farm_day(tmp_path_factory):
    played(farm(control__cycle_s=60), FARM_DAY, folder := tmp_path_factory.mktemp("farm"))
    return ["--data-dir", folder]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    script = [(on_island(300, 300), 5), (on_island(None, 500, battery_kw=100), 15)]
    played(island(HOSTILE, name=HOSTILE), script, folder := tmp_path_factory.mktemp("hostile"))
    return ["--data-dir", folder]


def test_a_wind_farm_s_report(farm_day):
    report = command_json("report", *farm_day)
    expected = {
        "hours": 3,
        "renewable_available_mwh": 131,
        "curtailed_mwh": 2.5,
        "charged_mwh": 18.5,
        "discharged_mwh": 12.5,
        "exported_mwh": 122.5,
        "revenue": 50 * 20 + 50 * 20 + 22.5 * 100,
        "saving": 12.5 * 100 - 12.5 * 5,
    }
    assert {key: report[key] for key in expected} == pytest.approx(expected)
    assert (report["period"], report["fuel_l"], len(report["periods"])) == ("2024-01-01", None, 3)
    rows = list(csv.DictReader(io.StringIO(command("report", *farm_day, "--month", "2024-01", "--csv", "-"))))
    assert [(row["time"], float(row["exported_mwh"])) for row in rows] == [("2024-01-01", 122.5)]


def test_an_island_s_report(tmp_path):
    script = [(on_island(300, 300), 60), (on_island(200, 200, 200), 60)]
    played(island(control__cycle_s=60), script, tmp_path)
    report = command_json("report", "--data-dir", tmp_path)
    fuel_l = 5 * 16 + 0.24 * 1200
    # With no battery, 600 kW and 500 kW of reserve take a third genset in the first hour too.
    expected = {"fuel_l": fuel_l, "cost": 1.1 * fuel_l + 3, "starts": 1, "saving": 1.1 * 16, "load_mwh": 1.2}
    assert {key: report[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert report["genset_mwh"] == pytest.approx({"G1": 0.5, "G2": 0.5, "G3": 0.2, "G4": 0})


def test_gensets_that_run_for_nothing_are_not_put_down_to_an_idle_battery(tmp_path):
    played(island(control__cycle_s=60), [(on_island(150, 150, 150, 150), 30)], tmp_path)
    assert command_json("report", "--data-dir", tmp_path)["saving"] == 0


def test_the_day_on_which_the_clocks_go_back_has_25_hours(tmp_path):
    start_s = datetime(2024, 10, 26, 22, tzinfo=LISBON).timestamp()
    played(farm(control__cycle_s=3600), [(at_farm(1000), 30)], tmp_path, start_s=start_s)
    report = command_json("report", "--data-dir", tmp_path, "--day", "2024-10-27")
    assert (report["hours"], report["exported_mwh"], len(report["periods"])) == (25, 25, 25)


def test_a_second_run_over_the_same_times_takes_the_first_one_s_place(tmp_path):
    at = ["--data-dir", tmp_path]
    played(farm(control__cycle_s=60), [(at_farm(10_000), 60)], tmp_path)
    played(farm(control__cycle_s=3600), [(at_farm(20_000), 1)], tmp_path)
    assert command_json("report", *at)["exported_mwh"] == pytest.approx(20)
    assert command_json("explain", *at, "--at", "2024-01-01T00:30")["measured"]["wind"]["power_kw"] == 20_000
    assert command_json("replay", *at)["cycles"] == 61


def test_a_restart_or_a_clock_that_steps_back_loses_no_energy(tmp_path):
    site = farm(control__cycle_s=60)

    async def run():
        async with bench(site, tmp_path, NEW_YEAR_2024_S + 7 * 60) as made:
            await made.hold(at_farm(6_000), 23)
            made.offset_s -= 1200
            await made.hold(at_farm(6_000), 30)

    played(site, [(at_farm(6_000), 7)], tmp_path)
    run_in_virtual_time(run())
    assert command_json("report", "--data-dir", tmp_path)["exported_mwh"] == pytest.approx(6)


def test_explain_names_what_was_measured_what_was_asked_and_what_limited_it(farm_day):
    found = command_json("explain", *farm_day, "--at", "01:30:20")
    [storing] = [each for each in found["functions"] if each["claim"]["reason"] == "store_surplus"]
    assert found["time"] == "2024-01-01T01:30:00.000+00:00"
    assert (storing["claim"]["power_kw"], storing["granted_kw"]) == (-15_000, -12_500)
    assert storing["limited_by"] == "the battery's rating"
    assert "62,500 of 65,000 kW" in command("explain", *farm_day, "--at", "01:30")


def test_replay_finds_the_same_decisions_with_or_without_the_site_file(farm_day):
    for site in ([], ["wind-farm", "--strategy", "curtailment"]):
        found = command_json("replay", *site, *farm_day)
        assert (found["cycles"], found["differences"], found["changed_keys"]) == (180, 0, [])


def test_replay_shows_what_a_changed_site_would_have_done(farm_day):
    found = command_json("replay", *farm_day, "--set", "grid.export_limit_kw=52000", "--until", "01:00")
    assert (found["cycles"], found["differences"], found["changed_keys"]) == (
        60,
        60,
        ["grid.export_limit_kw"],
    )
    assert found["examples"][0]["recorded"].startswith("-6,000 kW")
    assert found["examples"][0]["replayed"].startswith("-4,000 kW")


def test_replay_fails_when_the_step_itself_has_changed(farm_day, monkeypatch):
    strategy = STRATEGIES["curtailment"]
    monkeypatch.setitem(STRATEGIES, "curtailment", strategy._replace(functions=strategy.functions[:1]))
    assert command_json("replay", *farm_day, "--since", "02:00", status=1)["differences"] == 60


def test_replay_notices_a_difference_in_the_step_s_memory_alone(farm_day, monkeypatch):
    def forgetful(*arguments):
        decision = step(*arguments)
        return decision._replace(memory=decision.memory._replace(charged_kwh=0.0))

    monkeypatch.setattr("controller.runtime.history.replay.step", forgetful)
    found = command_json("replay", *farm_day, "--since", "02:00", status=1)
    assert found["by_command"] == {"decision.memory.charged_kwh": 60}


def test_logs_filter_by_time_device_severity_and_code(hostile):
    def codes(*filters):
        return [event["code"] for event in command_json("logs", *hostile, *filters)["events"]]

    assert codes("--severity", "alarm") == ["genset.tripped"]
    assert codes("--severity", "WARN") == ["genset.tripped", "reserve.short"]
    assert codes("--device", "G3") == ["genset.start"]
    assert codes("--code", "control") == ["control.started", "control.mode", "control.stopped"]
    assert codes("--since", "00:00:05", "--until", "00:00:06") == [
        "genset.tripped",
        "genset.locked_out",
        "genset.start",
    ]
    assert codes("-n", "1") == ["control.stopped"]


@pytest.mark.parametrize("name", ["status", "logs", "alarms", "explain", "report"])
def test_a_hostile_name_stays_text_on_one_line(hostile, name):
    text = command(name, *hostile)
    assert r'=1+1;[red]<b>G\n1</b>\x1b[2J"' in text
    assert all(line.isprintable() for line in text.split("\n"))


@pytest.mark.parametrize("name", ["logs", "report"])
def test_a_hostile_name_stays_text_in_a_spreadsheet(hostile, name, tmp_path):
    command(name, *hostile, "--csv", tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    rows = list(csv.reader(lines))
    assert len(rows) == len(lines)
    assert len({len(row) for row in rows}) == 1
    named = [cell for row in rows for cell in row if "1+1" in cell]
    assert named
    assert not [cell for cell in named if cell.startswith("=")]


def test_a_site_alone_finds_its_default_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("BESSCTL_DATA_DIR", raising=False)
    (folder := tmp_path / "bessctl" / "wind-farm").mkdir(parents=True)
    played(farm(), [(at_farm(30_000), 3)], folder)
    for name in READERS:
        assert command(name, "wind-farm")
    with pytest.raises(InputError, match="which site"):
        command("status")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "--at", "2023-06-01"], "kept from 2024-01-01 00:00:00 to 2024-01-01 02:59:00"),
        (["explain", "--at", "teatime"], "not a time"),
        (["explain", "--at", "25:00"], "not a time"),
        (["explain", "--at", "1:"], "not a time"),
        (["explain", "--at", "0001-01-01"], "not a time"),
        (["logs", "--since", "1h", "--until", "2h"], "swap them"),
        (["logs", "--device", "b1"], "no such device"),
        (["logs", "--code", "gensets"], "did you mean 'genset'"),
        (["logs", "--device", "\udcff"], "no such device"),
        (["status", "--set", "name=x"], "give SITE too"),
        (["demos"], "did you mean 'demo'"),
        (["report", "--day", "2024-02-30"], "write it as 2024-03-01"),
        (["report", "--month", "2023-12"], "nothing is recorded for 2023-12"),
        (["replay", "--since", "2025-01-01"], "no cycle is recorded"),
        (["replay", "--set", "battery.modules=4"], "battery.modules was 5"),
        (["replay", "terceira"], "kind was grid"),
        (["order", "--hold-battery", "--for", "5"], "with its unit"),
        (["order", "--hold-battery", "--export-limit", "5"], "one order at a time"),
    ],
)
def test_bad_input_gets_a_clear_error(farm_day, arguments, message):
    with pytest.raises(InputError, match=message):
        command(*arguments, *farm_day)


@pytest.mark.parametrize("name", READERS)
def test_a_folder_with_no_history_says_so(tmp_path, name):
    with pytest.raises(InputError, match="no history here"):
        command(name, "--data-dir", tmp_path / "nowhere")


def test_a_damaged_block_is_an_error_and_never_a_misread(tmp_path):
    played(farm(), [(at_farm(30_000), 3)], tmp_path)
    with closing(sqlite3.connect(tmp_path / "history.db")) as database, database:
        database.execute(
            "UPDATE blocks SET cycles = CAST(substr(cycles, 1, 99) || 'x' || substr(cycles, 101) AS BLOB)"
        )
    with pytest.raises(InputError, match="cannot read it"):
        command("replay", "--data-dir", tmp_path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("02:14", "2024-07-01T02:14+01:00"),
        ("2:14:07", "2024-07-01T02:14:07+01:00"),
        ("23:00", "2024-06-30T23:00+01:00"),
        ("90m", "2024-07-01T10:30+01:00"),
        ("1d ago", "2024-06-30T12:00+01:00"),
        ("2024-01-05 08:00", "2024-01-05T08:00+00:00"),
        ("2024-07-01T08:00Z", "2024-07-01T09:00+01:00"),
    ],
)
def test_times_are_the_site_s_and_count_from_the_last_record(text, expected):
    latest_s = datetime(2024, 7, 1, 12, tzinfo=LISBON).timestamp()
    assert time_of(text, "--at", LISBON, latest_s) == datetime.fromisoformat(expected).timestamp()


def test_a_span_of_times_of_day_may_pass_midnight():
    start_s, end_s = span_of("23:00", "01:00", LISBON, NEW_YEAR_2024_S + 12 * 3600)
    assert (start_s, end_s) == (NEW_YEAR_2024_S - 3600, NEW_YEAR_2024_S + 3600)


def test_a_demo_can_be_replayed_and_reported_on(tmp_path):
    at = ["--data-dir", tmp_path]
    demo = bessctl_json("demo", "small-island", "--hours", "1", "--step", "120", "--speed", "1e6", *at)
    replay, report = command_json("replay", "small-island", *at), command_json("report", *at)
    assert (replay["differences"], replay["changed_keys"]) == (0, [])
    assert replay["cycles"] >= 30
    for key in ("hours", "load_mwh", "fuel_l"):
        assert report[key] == pytest.approx(demo[key], rel=0.001)
    last = command_json("explain", *at)
    assert sum(last["sent"][name][0] for name in ("B1", "B2", "B3")) == pytest.approx(last["battery_kw"])
    result = bessctl("explain", "--at", "1999-01-01", *at)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)


def test_a_long_demo_dates_its_log_and_records_what_the_plant_held(tmp_path):
    wind_kw = [30_000, 58_000] * 13
    rows = [f"2024-01-{1 + hour // 24:02}T{hour % 24:02}:00Z,{kw}" for hour, kw in enumerate(wind_kw)]
    (series := tmp_path / "wind.csv").write_text("\n".join(["time,wind_kw", *rows]))
    pace = ["--step", 3600, "--speed", 1e9, "--strategy", "curtailment"]
    said = bessctl("demo", "wind-farm", "--series", series, *pace, "--data-dir", tmp_path).stdout
    assert "\n2024-01-02 01:00:00 INFO  control.stopped" in said
    with open_history(tmp_path) as history:
        export_kw = history.series(NEW_YEAR_2024_S, NEW_YEAR_2024_S + 26 * 3600).columns["export_kw"]
    assert export_kw == pytest.approx([30_000, 50_000] * 13, abs=20)
