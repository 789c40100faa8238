import re

import pytest
from click.testing import CliRunner

from controller.cli.main import bessctl as group
from controller.errors import InputError
from controller.shipped import shipped_files
from controller.site.reader import load_site, parse_settings
from tests.support import bessctl

COMMANDS = group.list_commands(None)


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
    result = bessctl("check", "wind-farm", "--set", f"feeds.prices={tmp_path / 'prices'}")
    assert result.returncode == 0
    assert "prices is not a folder" in result.stderr
