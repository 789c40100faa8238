import json

import pytest
from click.testing import CliRunner

from controller.cli import check
from controller.errors import InputError
from controller.site.reader import load_site, site_path
from controller.site.wiring import wiring
from drivers.link import SerialLine

KEYED = {
    "devices.G1.profile": "deepsea-gencomm",
    "devices.G1.accept_no_watchdog": True,
    "gensets.small.sequenced_by": "genset",
}


def wires(settings, site="terceira"):
    return {wire.name: wire for wire in wiring(load_site(site, settings), "site.toml")}


def test_each_device_gets_its_rating_and_inverters_fall_back_last():
    found = wires({"devices.meter.address": "/dev/ttyUSB0", "devices.meter.parity": "E"})
    assert [found[name].setup.rated_kw for name in ("B1", "G1", "G5", "wind")] == [250, 5900, 12000, 12600]
    assert found["B1"].setup.watchdog_s > found["wind"].setup.watchdog_s
    assert found["meter"].endpoint == SerialLine("/dev/ttyUSB0", 9600, "E", 1)
    assert found["B1"].setup.droop and not wires({}, "wind-farm")["B1"].setup.droop


def test_one_genset_that_only_shares_load_makes_them_all_share():
    assert not wires({})["G5"].setup.shares_load
    assert wires(KEYED)["G5"].setup.shares_load


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"devices": None}, "devices: missing"),
        ({"devices.B10": None}, "9 have the role 'inverter', but battery.modules calls for 10"),
        ({"devices.g1": {"role": "genset", "address": "localhost:1"}}, "devices.g1: no genset has this name"),
        ({"devices.B1.address": "localhost"}, "devices.B1.address: 'localhost' is neither"),
        ({"devices.B1.address": "127.0.0.1:15102"}, "the same address and unit"),
        ({"devices.B1.address": "/line", "devices.B1.unit": 0}, "devices.B1.unit: on a serial line"),
        (
            {"devices.B1.address": "/line", "devices.B2.address": "/line"}
            | {"devices.B2.unit": 2, "devices.B2.baud": 19200},
            "must be the same along one line",
        ),
        ({"devices.B1.address": "/line", "devices.B1.framing": "tcp"}, "devices.B1.framing: a serial line"),
        (
            {"devices.B1.address": "127.0.0.1:15102", "devices.B1.unit": 2, "devices.B1.framing": "rtu"},
            "framing must be the same",
        ),
        ({"devices.B1.address": "127.0.0.1:15102", "devices.B1.sunspec_device": 2}, "its own sunspec_device"),
        ({"devices.G1.sunspec_device": 2}, "devices.G1.sunspec_device"),
        ({"devices.meter.profile": "eastron-sdm360"}, "did you mean 'eastron-sdm630'"),
        ({"devices.meter.profile": "absent.toml"}, "absent.toml: No such file"),
        ({"devices.meter.profile": "deif-agc150"}, "describes a genset"),
        ({"devices.G1.sunspec_base": 0}, "devices.G1.sunspec_base"),
        (
            KEYED | {"devices.G1.accept_no_watchdog": False},
            "devices.G1.accept_no_watchdog: this device has no",
        ),
        (KEYED | {"gensets.small.sequenced_by": "controller"}, 'set sequenced_by = "genset"'),
    ],
)
def test_errors_name_the_key_and_the_cause(settings, message):
    with pytest.raises(InputError, match=r"^site\.toml: devices") as raised:
        wires(settings)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("setpoint", "message"),
    [
        ('type = "i16", scale = 0.001', "setpoint_kw is of type i16 and cannot hold 250"),
        ('type = "u16"', "setpoint_kw is of type u16 and cannot hold -250"),
        ('type = "i16"', None),
    ],
)
def test_a_profile_beside_the_site_file_must_hold_the_rating(tmp_path, setpoint, message):
    (tmp_path / "site.toml").write_text(site_path("terceira").read_text())
    (tmp_path / "mine.toml").write_text(
        'format = 1\nrole = "inverter"\ndescription = "Mine"\n[points]\nsoc = { address = 0, scale = 0.01 }\n'
        f'power_kw = {{ address = 1, type = "i16" }}\n'
        f"setpoint_kw = {{ address = 2, writable = true, {setpoint} }}"
    )
    settings = {"devices.B1.profile": "mine.toml", "devices.B1.accept_no_watchdog": True}
    if message is None:
        assert wires(settings, tmp_path / "site.toml")["B1"].profile.description == "Mine"
        return
    with pytest.raises(InputError, match=message):
        wires(settings, tmp_path / "site.toml")


def test_check_says_what_the_devices_give_up():
    settings = KEYED | {"devices.B2.profile": "kaco-gridsave"}
    options = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    warnings = json.loads(CliRunner().invoke(check.command, ["terceira", "--json", *options]).stdout)[
        "warnings"
    ]
    assert [warning.split(",")[0] for warning in warnings] == [
        "G1: no watchdog",
        "B2: no droop that the controller can arm",
        "B2: no fallback power to set",
        "G2",
    ]
    assert json.loads(CliRunner().invoke(check.command, ["terceira", "--json"]).stdout)["warnings"] == []
