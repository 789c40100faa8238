"""The guides for a first site and for testing in the loop, followed as their readers would."""

import csv
import json
import re
import subprocess
import sys
import tomllib
from contextlib import suppress

import tomlkit

from controller.errors import InputError
from tests.controller.runtime.rig import command
from tests.guides import Guide
from tests.live import eventually, on_free_ports, read_until, simulator


def edit(path, *changes):
    """Each change is a table's path, and its new keys."""
    file = tomlkit.parse(path.read_text())
    for *names, keys in changes:
        table = file
        for name in names:
            table = table.setdefault(name, {})
        table.update(keys)
    path.write_text(tomlkit.dumps(file))


def move_to_free_ports(path):
    addresses = on_free_ports(path)[1]
    edit(path, *[("devices", name, {"address": "{}:{}".format(*at)}) for name, at in addresses.items()])
    return addresses


def figure(output, name):
    """From the table's first column, which is the site's own strategy."""
    return float(re.search(rf"^ *{name}, \S+ +([\d.]+)", output, re.MULTILINE)[1])


def explained(data):
    """None until a cycle has been recorded."""
    with suppress(InputError):
        return command("explain", "--data-dir", data)


def test_a_first_site(tmp_path):
    site, series, data = tmp_path / "site.toml", tmp_path / "village_week.csv", tmp_path / "data"
    shorter = {"--runs 100": "--runs 1 --workers 1", "--report week.html": "--report week.html --workers 1"}
    places = {"BESSCTL_DATA_DIR": str(data), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    with Guide("first-site.md", tmp_path, shorter, environment=places) as guide:
        guide.run("1. Start from an example")
        series.write_text("".join(series.read_text().splitlines(keepends=True)[:4]))
        (datasheet,) = guide.blocks("2. Put in your datasheets", "toml")
        edit(site, ("gensets", "small", tomllib.loads(datasheet)))
        checked = guide.run("2. Put in your datasheets")
        assert "Fuel of small: 7 +0.2 P +0.0002 P²" in checked and "warning: PV1, PV2" in checked

        usual, safer = guide.run("4. Simulate", 1), guide.run("4. Simulate", 1)
        assert figure(usual, "Load not served") == figure(safer, "Load not served") == 0
        assert figure(usual, "Cost") < figure(safer, "Cost")
        assert "Reserve short" in usual and "Genset starts" in usual
        assert "no battery" in (tmp_path / "week.html").read_text().lower()
        assert "load_kw" in guide.run("4. Simulate")

        assert "failed in none" in guide.run("5. Search for harm")
        assert "Tern Bay" in (tmp_path / "harm.html").read_text()

        move_to_free_ports(site)
        edit(site, ("web", {"port": 0}), ("history", {"commit_s": 0.2}))
        guide.run("6. Rehearse shadow mode", 1)
        read_until(guide.processes[0], "F2")
        guide.run("6. Rehearse shadow mode", 2)
        read_until(guide.processes[2], "http://127.0.0.1:")
        eventually(lambda: explained(data))
        assert "in shadow" in guide.run("6. Rehearse shadow mode", 1)
        assert "What it said" in guide.run("6. Rehearse shadow mode")
        assert json.loads(guide.type("bessctl sim-do site.toml --json"))["quantities"]["writes"] == 0


def test_an_inverter_and_a_controller_in_the_loop(tmp_path):
    site, scenario, rewrite = tmp_path / "bench.toml", tmp_path / "gust.toml", {}

    def python(name):
        process = subprocess.Popen([sys.executable, name], cwd=tmp_path, stderr=subprocess.PIPE)
        guide.enter_context(process)
        guide.callback(process.kill)
        process.stderr.readline()  # it has found no plant yet

    with Guide("in-the-loop.md", tmp_path, rewrite, {"python": python}) as guide:
        site.write_text(*guide.blocks("1. Describe the bench", "toml"))
        scenario.write_text(*guide.blocks("2. Write a scenario", "toml"))
        simulated = guide.run("2. Write a scenario")
        assert "settled in 3.4 s" in simulated and "1 passed" in simulated

        addresses = move_to_free_ports(site)
        rewrite["127.0.0.1:15901"] = "{}:{}".format(*addresses["B1"])
        # By the clock, a busy machine could miss a settling time. So the gust is there at once, and stays.
        stores = {"quantity": "battery_kw", "max": -15, "sometime": True}
        edit(scenario, ({"duration_s": 10, "start": {"wind_kw": 120}, "event": [], "expect": [stores]},))
        with simulator(site):  # plays the real inverter
            said = guide.run("3. Put in your inverter")
        assert "simulated inverter" in said and "1 passed" in said

        (script,) = guide.blocks("4. Put in your controller", "python")
        host, port = addresses["wind"]
        (tmp_path / "mine.py").write_text(script.replace("127.0.0.1", host).replace("15902", str(port)))
        edit(scenario, ({"duration_s": 5},))
        assert "FAILED" in guide.run("4. Put in your controller", status=1)
        with (tmp_path / "hil-traces" / "gust.csv").open() as trace:
            *_, last = csv.DictReader(trace)
        assert 100 <= float(last["export_kw"]) < 115
