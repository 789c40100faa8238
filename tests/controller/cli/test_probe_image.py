"""`probe --save FILE` and `probe FILE`."""

import asyncio
import json
import struct

import pytest
from click.testing import CliRunner

from controller.cli.probe import command
from controller.errors import InputError
from tests.controller.cli.test_probe import probed
from tests.drivers.models import COMMON, SunSpecUnit, battery_inverter
from tests.drivers.peer import Unit, at
from tests.drivers.test_discovery import TWO_METERS

RUN = {"table": "input", "address": 52, "values": [0x4643, 0x5000, *[0] * 16, 0x4246, 0]}
METER = {"format": 1, "profile": "eastron-sdm630", "registers": [RUN]}


def read(path, *options):
    return CliRunner().invoke(command, [str(path), "--json", *options], catch_exceptions=False)


def saved(path):
    runs = json.loads(path.read_text())["registers"]
    return {run["address"] + n: value for run in runs for n, value in enumerate(run["values"])}


@pytest.mark.parametrize(
    ("unit", "options"),
    [
        (SunSpecUnit(battery_inverter()), []),
        (SunSpecUnit(battery_inverter(), 4096), []),
        (SunSpecUnit(TWO_METERS, 0), ["--sunspec-device", 3]),
        (Unit({}, at(52, *RUN["values"])), ["--profile", "eastron-sdm630"]),
        (
            Unit(at(0, 1, 0, 900, 0, 0, 0, 0) | at(200, 0x4131, 0x3030, *[0] * 14)),
            ["--profile", "generic-dump"],
        ),
    ],
)
async def test_an_image_reads_as_its_device_did_but_for_the_serial_number(tmp_path, unit, options):
    live = json.loads((await probed(unit, "--json", "--save", tmp_path / "image", *options)).stdout)
    again = json.loads((await asyncio.to_thread(read, tmp_path / "image")).stdout)
    assert live["power_kw"] and (again["profile"], again["models"]) == (live["profile"], live["models"])
    assert again["points"] == {k: None if k == "serial" else v for k, v in live["points"].items()}
    words = list(saved(tmp_path / "image").values())
    assert b"A100" not in struct.pack(f">{len(words)}H", *words) and unit.take_writes() == []


async def test_whole_models_are_kept_and_only_what_is_private_is_blanked(tmp_path):
    vendor = [7] * 200 + [0x2041, 0x3130, 0x3020] + [7] * 97  # it repeats the serial number
    unit = SunSpecUnit({1: COMMON, 19: {"Pw": "secret"}, 805: {"SN": "M1", "SoC": 5}, 64999: vendor})
    await probed(unit, "--save", tmp_path / "image.json")
    private = [unit.address(1, "SN") + n for n in range(2)] + [unit.address(805, "SN")]
    private += [unit.starts[64999] + 202 + n for n in range(3)]
    kept = {a: v for a, v in unit.holding.items() if not unit.starts[19] + 2 <= a < unit.starts[805]}
    assert saved(tmp_path / "image.json") == kept | dict.fromkeys(private, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_image_that_an_editor_has_saved_again(tmp_path, encoding):
    (tmp_path / "a.txt").write_text("\n" + json.dumps(METER, indent=4), encoding, newline="\r\n")
    assert json.loads(read(tmp_path / "a.txt").stdout)["power_kw"] == 12.5


def test_an_image_without_the_registers_of_its_profile(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(METER))
    result = read(tmp_path / "a.json", "--profile", "generic-dump")
    assert result.exit_code == 1 and "a.json holds nothing at holding address" in result.stderr


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "No such file"),
        ("", [], "empty"),
        (json.dumps(METER)[:70], [], "line 1, column .*: not valid JSON"),
        pytest.param("[" * 100_000, [], "not a register image", id="deep"),
        ({"power_kw": 1}, [], "not a register image"),
        (METER | {"format": 2}, [], "format: must be 1"),
        (
            METER | {"registers": [RUN | {"values": [1, 70000]}]},
            [],
            r"registers\[1\].values\[2\]: must be less",
        ),
        (METER | {"registers": [RUN, RUN]}, [], "input address 52 is given twice"),
        (METER | {"registers": [RUN | {"address": 65530}]}, [], "past the last"),
        (METER | {"profile": "mine.toml"}, [], "name that file with --profile"),
        (METER, ["--baud", "1200"], "--baud is for an address"),
    ],
)
def test_bad_images(tmp_path, content, options, message):
    if content is not None:
        (tmp_path / "a.json").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.json", *options)


async def test_a_failed_probe_leaves_an_earlier_image_alone(tmp_path):
    (tmp_path / "a.json").write_text("earlier")
    assert (await probed(Unit(), "--save", tmp_path / "a.json")).exit_code == 1
    assert (tmp_path / "a.json").read_text() == "earlier"
