import re
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.site.wiring import load_profile, shipped_profiles
from sim_hw.devices.image import extra_points
from tests.drivers.models import definition
from tests.drivers.peer import Unit, at, driven, virtual

MANUAL = (Path(__file__).parents[2] / "docs/devices.md").read_text()
TYPES = {"u16": "uint16 enum16", "i16": "int16", "u32": "uint32 bitfield32", "i32": "int32", "u64": "uint64"}
TYPES |= {"f32": "float32", "text": "string"}
UNITS = {"W": 0.001, "Wh": 0.001, "WH": 0.001, "VA": 0.001, "Var": 0.001, "var": 0.001}
# What each of our points is called in the SunSpec models.
NAMES = """
    manufacturer:Mn model:Md version:Vr serial:SN power_kw:W frequency_hz:Hz state:InvSt,St soc:SoC
    rated_kw:WMax,WMaxRtg,WRtg charge_limit_kw:WChaRteMaxRtg discharge_limit_kw:WDisChaRteMaxRtg
    cap_enabled:WMaxLimPctEna cap_share:WMaxLimPct setpoint_enabled:WSetEna setpoint_mode:WSetMod
    setpoint_kw:WSet fallback_kw:WSetRvrt setpoint_share:WSetPct fallback_share:WSetPctRvrt,WMaxLimPctRvrt
    fallback_enabled:WSetEnaRvrt,WMaxLimPctEnaRvrt watchdog_s:WSetRvrtTms,WMaxLimPctRvrtTms
    droop_enabled:Ena droop_adopt:AdptCtlReq
    droop_deadband_hz:DbUf droop_share:KUf new_over_hz:DbOf new_under_hz:DbUf new_over_share:KOf
    new_under_share:KUf energy_kwh:WHRtg remote:LocRemCtl heartbeat:DERHb controller_heartbeat:ControllerHb
    start:OpCtl battery_state:State dc_v:V charge_limit_a:AChaMax discharge_limit_a:ADisChaMax
    limit_share:WMaxLimPct limit_delay_s:WMaxLimPct_WinTms limit_lapse_s:WMaxLimPct_RvrtTms
    limit_enabled:WMaxLim_Ena,WMaxLimPctEna droop_result:AdptCtlRslt droop_over_hz:DbOf
    droop_over_share:KOf droop_response_s:RspTms new_response_s:RspTms switched_on:St connected:ConnSt
    power_setting_kw:WMax charge_setting_kw:WChaRteMax discharge_setting_kw:WDisChaRteMax battery_fault:Sta
    battery_charge_kw:WChaRteMax battery_discharge_kw:WDisChaRteMax battery_remote:LocRemCtl
    limit_ramp_s:WMaxLimPct_RmpTms forming:DERMode reactive_kvar:Var,VAR
"""
SUNSPEC_NAMES = dict(pair.split(":") for pair in NAMES.split())


@pytest.mark.parametrize("source", [*(n for n in shipped_profiles() if load_profile(n).is_sunspec), None])
def test_sunspec_points_agree_with_the_published_models(source):
    points = load_profile(source).points if source else extra_points()
    places = [
        (name, p, number) for name in points for p in points[name] for number in p.model if number < 64000
    ]
    assert places
    for name, point, number in places:
        model = definition(number)
        theirs = model[point.address]
        assert not source or theirs["name"] in SUNSPEC_NAMES[name].split(",")
        assert theirs["type"] in TYPES[point.type].split() and theirs["size"] == point.registers, name
        assert theirs.get("sf") == (point.scale_factor and model[point.scale_factor]["name"]), name
        unit = theirs.get("units", "").strip()
        assert point.scale == (0.01 if unit.startswith(("%", "Pct")) else UNITS.get(unit, 1)), name
        assert theirs.get("access") == "RW" or not point.is_written, name


@pytest.mark.parametrize("name", shipped_profiles())
def test_every_shipped_profile_says_what_it_rests_on_and_is_in_the_manual(name):
    assert load_profile(name).rests_on
    assert f"| `{name}` |" in MANUAL


@virtual
async def test_the_manuals_meter_works_as_written(tmp_path):
    path = tmp_path / "my-meter.toml"
    path.write_text(re.search(r'```toml\n(format = 1\nrole = "meter".*?)```', MANUAL, re.S)[1])
    async with driven(path, Unit({}, at(100, 0xFFFE, 0x7960) | at(110, 5002))) as meter:
        assert (await meter.read())[1:3] == pytest.approx((-100, 50.02))


@pytest.mark.parametrize(
    ("role", "points", "message"),
    [
        (
            "meter",
            "power_kW = { address = 1 }",
            "points.power_kW: not a point of a meter; did you mean 'power_kw'",
        ),
        ("meter", "frequency_hz = { address = 1 }", "points.power_kw: missing"),
        ("meter", "power_kw = { adress = 1 }", "did you mean 'address'"),
        ("meter", "power_kw = { address = 1, size = 2 }", "for a longer number set `type`"),
        ("meter", "power_kw = { address = 1, scale = 0.0 }", "must not be zero"),
        ("meter", 'power_kw = { address = 1, type = "float" }', "'f32'"),
        ("meter", 'power_kw = { address = 1, type = "text" }', "not a text"),
        ("meter", 'power_kw = { address = 65535, type = "i32" }', "past the last address"),
        ("meter", "power_kw = { address = 1, scale_factor = 200 }", "does not fit one read"),
        ("meter", "power_kw = { address = 1, bit = 2 }", "not a yes or no"),
        ("meter", "power_kw = { address = 1, slow = true }", "every cycle"),
        ("dump", "setpoint_kw = { address = 1 }", "add writable = true"),
        ("dump", "setpoint_kw = { address = 1, writable = true, persistent = true }", "only watchdog_s"),
        ("genset", "state = { address = 1 }", "give it `states` from stopped"),
        ("genset", "state = { address = 1, states = { on = [1] } }", "give it `states` from stopped"),
        ("genset", "auto = { address = 1 }", "add `bit` or `true_for`"),
        ("genset", "auto = { address = 1, bit = 16 }", "has no bit 16"),
        ("genset", "auto = { address = 1, bits = [3, 16] }", "has no bit 16"),
        (
            "genset",
            "auto = { address = 1, field = [9, 8], true_for = [1] }",
            "lowest bit and then its highest",
        ),
        ("genset", "close = { address = 1, field = [8, 9], writable = true }", "clear its neighbours"),
        ("genset", "auto = { address = 1, coil = true, scale = 2.0 }", "remove `scale`"),
        ("genset", "power_kw = { address = 1, coil = true }", "yes or no"),
        ("meter", "power_kw = { address = 1, write_only = true }", "never written"),
        (
            "dump",
            'setpoint_kw = { address = 1, writable = true, write_with = ["go"] }',
            "write_with: go must",
        ),
        ("dump", "setpoint_kw = { address = 1, writable = true, off_first = true }", "as yes and as no"),
        ("genset", "run = { address = 1, on = [1] }", "add `off`"),
        ("genset", "run = { address = 1, on = [1], off = [1, 2] }", "same length"),
    ],
)
def test_a_bad_profile_names_the_file_the_point_and_the_cause(tmp_path, role, points, message):
    path = tmp_path / "mine.toml"
    path.write_text(f'format = 1\nrole = "{role}"\ndescription = "Mine"\n[points]\n{points}\n')
    with pytest.raises(InputError) as raised:
        load_profile(str(path))
    assert f"{path}: points." in str(raised.value) and message in str(raised.value)


def test_the_manuals_changed_profile_keeps_all_that_it_does_not_name(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(text := re.search(r"```toml\n(format = 1\nextends.*?)```", MANUAL, re.S)[1])
    mine, shipped = load_profile(str(path)), load_profile("deepsea-gencomm")
    assert (mine.points["fault"][0].bits, mine.breaker_in_doubt) == ([12, 13], False)
    assert set(shipped.points) - set(mine.points) == {"run_s"} and mine.alarms == shipped.alarms
    path.write_text(text.replace("deepsea-gencomm", "deepsea-gencom"))
    with pytest.raises(InputError, match=r"mine\.toml: extends: .*did you mean 'deepsea-gencomm'"):
        load_profile(str(path))
