import json
import re
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from controller.errors import InputError
from controller.shipped import shipped_files
from sim_hw.hil.runner import Rig, prepare, run_trial
from tests.live import on_free_ports, running, simulator
from tests.support import bessctl

SHIPPED = shipped_files("scenarios")
ABOUT_LINKS = re.compile("link|serial|tcp|cables|blip|reboots|planner|restart|relay")
OWN = """
format = 1
description = "surplus is stored"
site = "wind-farm"
duration_s = 8
start = { wind_kw = 56000 }
[set]
control.strategy = "curtailment"
[[expect]]
quantity = "battery_kw"
max = -5900
from_s = 5
"""


def written(tmp_path, text):
    (tmp_path / "own.toml").write_text(text, newline="")
    return tmp_path / "own.toml"


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_scenario(name):
    # In memory a run is the same and twice as quick (test_lean.py), so only those about links use sockets.
    outcome = run_trial(prepare(SHIPPED[name], Rig(lean=not ABOUT_LINKS.search(name))))
    assert [check for check in outcome.checks if not check.passed] == []
    assert [event.text for _, event in outcome.record.events if event.code == "control.guard"] == []


def test_lock_step_runs_repeat_exactly():
    first, second = (run_trial(prepare(SHIPPED["inverter-frozen"], Rig())).record for _ in range(2))
    assert first.events == second.events
    for name, values in first.columns.items():
        assert np.array_equal(values, second.columns[name]), name


def test_a_failure_gives_status_1_junit_and_a_trace(tmp_path):
    """In shadow mode nothing is written, so the battery cannot charge."""
    path = written(tmp_path, OWN + '[[expect]]\nquantity = "writes"\nmax = 0\n')
    result = bessctl("hil", path, "--shadow", "--json", "--junit", "out.xml", cwd=tmp_path)
    (scenario,) = json.loads(result.stdout)["scenarios"]
    assert result.returncode == 1
    assert (scenario["name"], scenario["passed"]) == ("own", False)
    assert [check["passed"] for check in scenario["checks"]] == [False, True]
    assert "battery_kw" in ElementTree.parse(tmp_path / "out.xml").find(".//testcase/failure").get("message")
    assert (tmp_path / scenario["trace"]).read_text().startswith("time_s,")


def test_a_file_saved_on_windows_runs(tmp_path):
    assert run_trial(prepare(written(tmp_path, "\ufeff" + OWN.replace("\n", "\r\n")), Rig())).passed


PATIENT = OWN.replace("duration_s = 8", "duration_s = 15").replace("from_s = 5", "sometime = true")


def test_another_controller_is_judged_at_the_sites_own_addresses(tmp_path):
    ports, _ = on_free_ports("wind-farm")
    with running("run", "wind-farm", *ports, "--data-dir", tmp_path / "data") as other:
        other.stdout.readline()
        result = bessctl("hil", written(tmp_path, PATIENT), "--external", *ports, cwd=tmp_path)
    assert result.returncode == 0, result.stdout


def test_a_real_device_can_stand_among_simulated_ones(tmp_path):
    """Another process plays the real inverter."""
    ports, _ = on_free_ports("wind-farm")
    scenario = written(tmp_path, PATIENT.replace('"battery_kw"', '"module_B1_kw"').replace("-5900", "-1000"))
    with simulator("wind-farm", *ports) as bench:
        result = bessctl("hil", scenario, "--real", "B1", *ports, cwd=tmp_path, stdin=subprocess.DEVNULL)
        bench.terminate()
        assert re.search(r"stopped after [1-9]\d* writes", bench.stderr.read())
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        (
            '[[event]]\nat_s = 1\ndo = "tripp"\ndevice = "B1"',
            "event[1].do: 'tripp' is not a known action; did you mean 'trip'?",
        ),
        ('[[event]]\nat_s = 1\ndo = "trip"\ndevice = "wind"', "event[1].device"),
        ('[[event]]\nat_s = 1\ndo = "reply_late"\ndevice = "B1"', "event[1].value"),
        ("[[event]]\nat_s = 9\nwind_kw = 0", "the scenario has ended by then"),
        ('[[expect]]\nquantity = "export"\nmax = 1', "did you mean 'export_kw'?"),
        ('[[expect]]\nquantity = "export_kw"', "goes with min, max"),
        ('[[expect]]\nalarm = "device.silnt"', "did you mean 'device.silent'?"),
        ('[[expect]]\nquantity = "soc"\nmin = 0\nfrom_s = 50', "expect[2]"),
    ],
)
def test_a_scenario_that_could_not_mean_what_it_says_is_refused(tmp_path, addition, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prepare(written(tmp_path, OWN + addition), Rig())
