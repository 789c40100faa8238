import asyncio
import json
import socket
from contextlib import asynccontextmanager

import pytest
from click.testing import CliRunner
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from controller.cli.probe import command
from controller.errors import InputError
from tests.drivers.models import COMMON, SunSpecUnit, battery_inverter
from tests.drivers.peer import SerialPeer, TcpPeer, Unit, at, linked
from tests.sim_hw.devices.rig import wind_farm
from tests.support import bessctl

KEYS = ("manufacturer", "model", "models", "power_kw", "frequency_hz", "soc")


async def probe(*arguments):
    """With a long timeout unless one is given, so that a busy machine changes nothing."""
    patience = ["--timeout", "30"] if ":" in str(arguments[0]) or "/" in str(arguments[0]) else []
    return await asyncio.to_thread(CliRunner().invoke, command, [*patience, *map(str, arguments)])


async def probed(unit, *options):
    async with linked(peer := TcpPeer({1: unit})):
        return await probe(peer.endpoint, *options)


@asynccontextmanager
async def plain_server(base, registers):
    block = SimData(base, values=registers, datatype=DataType.REGISTERS)
    server = ModbusTcpServer([SimDevice(1, [block])], address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    yield f"127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    await server.shutdown()


@pytest.mark.parametrize(
    ("name", "maker", "power_kw", "frequency_hz", "rated_kw", "models", "last_model"),
    [
        ("fimer_pvs", "FIMER", 141.38, 49.99, 185, 19, 65232),
        ("sma_sb36_day", "SMA", 3.68, 49.99, 3.68, 17, 130),
        ("dersec_emulator_7xx", "DERSec", 9.8, 60.01, 10, 16, 64412),
    ],
)
async def test_register_captures(
    field_data, name, maker, power_kw, frequency_hz, rated_kw, models, last_model
):
    capture = json.loads((field_data / f"sunspec/{name}.json").read_text())
    async with plain_server(capture["base"], capture["registers"]) as address:
        result = await probe(address, "--json")
    found = json.loads(result.stdout)
    assert result.exit_code == 0
    assert (found["manufacturer"], found["power_kw"], found["frequency_hz"]) == (
        maker,
        power_kw,
        frequency_hz,
    )
    assert (len(found["models"]), found["models"][-1], found["points"]["rated_kw"]) == (
        models,
        last_model,
        rated_kw,
    )
    assert found["soc"] is None or name == "dersec_emulator_7xx"


PV = {"W": 3210, "W_SF": 0, "Hz": 5001, "Hz_SF": -2}


@pytest.mark.parametrize(
    ("models", "profile", "figures"),
    [
        (battery_inverter(), "sunspec-inverter", [12.34, 50.02, 0.615]),
        ({1: COMMON, 101: PV, 124: {}, 64900: [1, 2]}, "sunspec-pv", [3.21, 50.01, None]),
        ({1: COMMON, 103: PV, 124: {"ChaState": 455, "ChaState_SF": -1}}, "sunspec-pv", [3.21, 50.01, 0.455]),
        ({1: COMMON, 103: {}}, "sunspec-pv", [None, None, None]),
        ({1: COMMON, 213: {"W": -1500.0, "Hz": 49.99}}, "sunspec-meter", [-1.5, 49.99, None]),
        ({1: COMMON, 802: {"SoC": 80, "SoC_SF": 0}}, None, [None, None, 0.8]),
    ],
)
async def test_a_sunspec_device_is_identified_and_never_written_to(models, profile, figures):
    unit = SunSpecUnit(models)
    result = await probed(unit, "--json")
    found = json.loads(result.stdout)
    assert [found[key] for key in KEYS] == ["Maker", "Model 7", list(models), *figures]
    assert (result.exit_code, found["profile"], unit.take_writes()) == (0, profile, [])


async def test_a_devices_texts_stay_text():
    result = await probed(SunSpecUnit(battery_inverter() | {1: {"Mn": "[red]A[/b]", "Md": "x\x1b[2J\ny"}}))
    assert "unit 1: [red]A[/b] x\ufffd[2J\ufffdy\n" in result.stdout and "\x1b" not in result.stdout
    rows = [line.split(maxsplit=1) for line in map(str.strip, result.stdout.splitlines())]
    assert ["manufacturer", "[red]A[/b]"] in rows and ["power_kw", "12.34"] in rows
    assert ["dc_v", "not implemented"] in rows


async def test_a_vendors_meter_on_a_serial_line(tmp_path):
    unit = Unit({}, at(52, 0x4643, 0x5000) | at(70, 0x4246, 0))
    async with linked(peer := SerialPeer({7: unit}, tmp_path / "line")):
        result = await probe(peer.endpoint, "--unit", 7, "--profile", "eastron-sdm630", "--json")
    assert [json.loads(result.stdout)[key] for key in KEYS] == [None, None, [], 12.5, 49.5, None]


@pytest.mark.parametrize(
    ("silent", "options", "message"),
    [
        (True, ["--timeout", 0.05], "127.0.0.1"),
        (
            False,
            [],
            "shows no SunSpec models at 40000, 0, 50000; check the unit and the SunSpec base, or name",
        ),
        (False, ["--profile", "eastron-sdm630"], "unknown address (code 2); check that the profile"),
    ],
)
async def test_a_device_that_cannot_be_read(silent, options, message):
    unit = Unit()
    unit.silent = silent
    result = await probed(unit, "--json", *options)
    assert result.exit_code == 1 and message in result.stderr
    assert json.loads(result.stdout)["error"] in result.stderr


def test_the_installed_command_when_nothing_listens():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        result = bessctl("probe", address)
    assert (result.returncode, result.stdout) == (1, "")
    assert (
        result.stderr.startswith(f"error: cannot connect to {address}; check")
        and result.stderr.count("\n") == 1
    )


async def test_a_site_is_read_whole_with_no_write_and_its_faults_are_named():
    async with wind_farm(**{"simulation.unimplemented.B2": ["watchdog_s"]}) as hardware:
        options = [f"--set=devices.{wire.name}.address={wire.endpoint}" for wire in hardware.wires]
        options += [f"--set=devices.{wire.name}.timeout_s=30" for wire in hardware.wires]
        consent = ["--set=devices.B2.accept_no_watchdog=true", "--set=devices.meter.invert=true"]
        healthy = await probe("wind-farm", *options, *consent, "--json")
        hardware.devices["B3"].faults.refuses = True
        faulty = await probe("wind-farm", *options)
        assert hardware.writes == 0
    devices = json.loads(healthy.stdout)["devices"]
    assert (healthy.exit_code, len(devices), devices["B1"]["soc"]) == (0, 7, 0.5)
    assert (devices["wind"]["power_kw"], devices["meter"]["power_kw"]) == (30000, 30000)
    assert faulty.exit_code == 1 and "-30,000.0" in faulty.stdout
    assert [line.split(": ")[1] for line in faulty.stderr.splitlines()] == ["B2", "B3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["127.0.0.1"], "write it as 127.0.0.1:502"),
        (["127.0.0.1:modbus"], "neither HOST:PORT"),
        (["windfarm"], "did you mean 'wind-farm'"),
        (["wind-farm", "--unit", "3"], "--unit is for an address"),
        (["127.0.0.1:1", "--set", "a=1"], "--set changes a site file"),
        (["127.0.0.1:1", "--profile", "sdm630"], "did you mean 'eastron-sdm630'"),
        (["/line", "--unit", "0"], "from 1 to 247"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(command, arguments, catch_exceptions=False)
