import re

import pytest
from click.testing import CliRunner

from controller.cli.main import bessctl as group
from controller.errors import InputError
from controller.shipped import shipped_files
from controller.site.reader import load_site, parse_settings
from tests.controller.runtime.rig import command_json
from tests.support import bessctl

COMMANDS = group.list_commands(None)


def warnings(site, setting):
    return command_json("check", site, "--set", setting)["warnings"]


@pytest.mark.parametrize("name", shipped_files("sites"))
def test_every_example_is_valid(name):
    result = CliRunner().invoke(group, ["check", name])
    assert result.exit_code == 0
    assert "is valid" in result.output


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_in_its_help(name):
    result = CliRunner().invoke(group, [name, "--help"])
    assert re.search(rf"Example.*bessctl {name}\b", result.output, re.DOTALL)


def test_a_misspelt_key_is_named_with_its_right_spelling(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(shipped_files("sites")["terceira"].read_text().replace("energy_kwh", "enrgy_kwh"))
    result = bessctl("check", path)
    assert result.returncode == 2
    assert f"{path}: battery.enrgy_kwh: unknown key; did you mean 'energy_kwh'?" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("format=2", "format"),
        ("battery.power_kw=-1", "battery.power_kw: must be greater than 0"),
        ("battery.power_kw=nan", "battery.power_kw"),
        ("battery.power_kw=lots", "battery.power_kw: must be a valid number"),
        ("battery.power_kw=2.5", "over 1,000 hours at power_kw (2.5); give them in kWh and kW"),
        ("battery.power_kw=1e300", "battery.power_kw: must be less than"),
        ("battery.soc_min=1", "soc_min (1) must be below soc_max"),
        ("battery.power_kw.peak=1", "power_kw is a value"),
        ("control.strategy=prioritty", "did you mean 'priority'?"),
        ("control.strategy=economic", "not a strategy for a site of kind 'island'"),
        ("control.cycle_s=0.05", "control.cycle_s"),
        ("gensets.small.min_kw=7000", "gensets.small: min_kw (7000) is above max_kw"),
        ("gensets.small.max_kW=1", "did you mean 'max_kw'?"),
        ("gensets.small.fuel=fueloil", "did you mean 'fuel-oil'?"),
        ('gensets.large.units=["G1"]', "two units are named 'G1'"),
        ("island.min_online=7", "only 6 gensets"),
        ("grid.export_limit_kw=5", "has no such table"),
        ("timezone=Azores", "not a time zone"),
        ("battery.round_trip=88", "if that is per cent, write 0.88"),
        ("battery.energy_kwh=4,750", "no quotes, commas or unit"),
        ("series.sheet=2024", "put it in double quotes"),
        ("gensets.small.units=G1", "square brackets"),
        ("gensets.small.cost_per_h_at_mw.c=-9", "cost_per_h_at_mw is below zero at 5900 kW"),
        ("battery", "KEY=VALUE"),
    ],
)
def test_bad_values_are_refused_by_key_and_cause(setting, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_site("terceira", parse_settings([setting]))


def test_a_missing_feed_folder_is_pointed_out(tmp_path):
    [warning] = warnings("wind-farm", f"feeds.prices={tmp_path / 'prices'}")
    assert "prices is not a folder" in warning


def test_a_feed_is_read_as_the_controller_would_read_it(tmp_path):
    (tmp_path / "today.csv").write_text("time,price_per_mwh\nyesterday,cheap\n")
    unreadable, stale = warnings("wind-farm", f"feeds.prices={tmp_path}")
    assert "today.csv" in unreadable and "no prices for the present" in stale


@pytest.mark.parametrize(
    ("site", "setting", "text"),
    [
        ("wind-farm", "control.strategy=optimal", "with no price feed"),
        ("wind-farm", "control.strategy=economic", "with no price feed"),
        ("terceira", "scada.port=502", "may not listen below port 1024"),
        ("terceira", 'scada.writers=["127.0.0.1"]', "every write is refused"),
        ("wind-farm", "devices.wind.address=127.0.0.1:8080", "our own [web] server"),
        ("wind-farm", "devices.wind.address=/dev/ttyUSB77", "there is no serial port"),
        ("wind-farm", "devices.wind.address=/dev/ttyUSB77", "/dev/serial/by-id"),
    ],
)
def test_what_would_go_wrong_only_at_run_time_is_pointed_out(site, setting, text):
    assert any(text in warning for warning in warnings(site, setting))


@pytest.mark.parametrize(
    ("setting", "text"),
    [
        ("web.token_file={}/absent", "web.token_file: .*No such file"),
        ("web.token_file={}/secret", "web.token_file: .*not one word"),
        ("notify.urls_file={}/absent", "notify.urls_file: .*No such file"),
        ("notify.urls_file={}/secret", "notify.urls_file: .*line 1"),
        ("notify.urls_file=json://me:hunter2@127.0.0.1", "put it in a file of its own"),
        ("scada.port=8080", "the page is served on the same port"),
    ],
)
def test_what_would_keep_a_service_from_starting_is_refused(tmp_path, setting, text):
    (tmp_path / "secret").write_text("hunter2")
    with pytest.raises(InputError, match=text) as refusal:
        warnings("terceira", setting.format(tmp_path))
    assert "hunter2" not in str(refusal.value)


def test_a_secret_that_anyone_may_read_is_pointed_out(tmp_path):
    (token := tmp_path / "token").write_text("0123456789abcdef")
    for mode, count in ((0o644, 1), (0o640, 0)):
        token.chmod(mode)
        assert sum("every user" in each for each in warnings("terceira", f"web.token_file={token}")) == count
