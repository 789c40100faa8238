"""The site files, profiles and scenarios of each release still load."""

from controller.site.reader import load_site
from controller.site.wiring import load_profile, wiring
from sim_hw.hil.runner import Rig, prepare


def test_site_files(unpacked):
    paths = sorted(unpacked("files").glob("sites/*.toml"))
    assert len(paths) == 6
    for path in paths:
        if (site := load_site(path)).devices:
            assert len(wiring(site)) == len(site.devices)


def test_profiles(unpacked, release):
    folder = unpacked("files")
    paths = sorted(folder.glob("profiles/*.toml"))
    assert len(paths) == {"0.1.0": 16, "0.2.0": 24}[release]
    for path in paths:
        role = load_profile(str(path)).role
        name = {"inverter": "B1", "genset": "G1"}.get(role, role)
        device = {
            "role": role,
            "address": "127.0.0.1:15599",
            "profile": str(path),
            "accept_no_watchdog": True,
        }
        settings = {f"devices.{name}": device} | ({f"{role}.rated_kw": 100} if role in ("pv", "dump") else {})
        settings["gensets.diesel.sequenced_by"] = "genset"  # some profiles have no breaker command
        settings["battery.power_kw"] = 45  # and some are of small inverters
        wires = wiring(load_site(folder / "sites" / "small-island.toml", settings))
        assert next(wire for wire in wires if wire.name == name).profile.role == role


def test_scenarios(unpacked, release):
    paths = sorted(unpacked("files").glob("scenarios/*.toml"))
    assert len(paths) == {"0.1.0": 81, "0.2.0": 130}[release]
    for path in paths:
        prepare(path, Rig())
