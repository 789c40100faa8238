import json
import os
import shlex
import shutil
import socket
import subprocess

import pytest

from controller.site.control import Control
from tests.controller.serve.client import fetch, serving
from tests.deploy.box import DEPLOY, service
from tests.support import system_program

UNITS = ["bessctl.service", "bessctl-web.service", "bessctl-notify.service"]


def command_line(unit, box, data):
    """What systemd would run, with each path moved under the scratch root."""
    words = shlex.split(service(unit)["ExecStart"].replace("$RUN_OPTIONS", "--shadow"))
    moved = [f"{box.root}{word}" if word.startswith("/") else word for word in words]
    return [str(data) if word == str(box.data) else word for word in moved]


def test_systemd_finds_no_fault_in_the_installed_units(box):
    units = box.root / "etc/systemd/system"
    for target in ("sysinit", "basic", "multi-user"):
        (units / f"{target}.target").write_text("[Unit]\nDefaultDependencies=no\n")
    (box.root / "bin").mkdir()
    shutil.copy("/bin/grep", box.root / "bin")
    command = [system_program("systemd-analyze"), "verify", f"--root={box.root}", *UNITS]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")

    (box.release() / "bin/bessctl").unlink()
    assert "not executable" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_rates_the_unit_as_little_exposed(unit):
    command = [system_program("systemd-analyze"), "security", "--offline=true", "--threshold=25"]
    assert subprocess.run([*command, DEPLOY / unit], capture_output=True).returncode == 0


def test_no_hardening_shuts_out_serial_ports():
    """ProtectClock= does so by the way: it starts a list of allowed devices."""
    command = [system_program("systemd-analyze"), "security", "--offline=true", "--json=short"]
    findings = json.loads(subprocess.check_output([*command, DEPLOY / UNITS[0]]))
    in_force = {finding["json_field"] for finding in findings if finding["set"]}
    assert "NoNewPrivileges" in in_force
    assert not in_force & {"PrivateDevices", "DeviceAllow", "ProtectClock", "PrivateUsers"}
    assert service(UNITS[0])["SupplementaryGroups"] == "dialout"


def test_a_hung_controller_is_started_again_within_half_of_the_device_watchdog():
    unit, control = service(UNITS[0]), Control(strategy="economic")
    assert float(unit["WatchdogSec"]) >= 5 * control.cycle_s
    delays = ("WatchdogSec", "TimeoutAbortSec", "RestartSec")
    assert sum(float(unit[key]) for key in delays) <= control.watchdog_s / 2


def test_the_units_command_line_reports_ready_and_feeds_the_watchdog(first_install, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"bessctl-test-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        environment = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "6000000"}
        command = command_line(UNITS[0], first_install, tmp_path)
        with subprocess.Popen(command, env=environment, cwd="/", stdout=subprocess.DEVNULL) as controller:
            try:
                heard = set()
                while not {"READY=1", "WATCHDOG=1"} <= heard:
                    heard |= set(systemd.recv(4096).decode().splitlines())
            finally:
                controller.terminate()
        assert controller.returncode == 0


def test_the_call_outs_run_only_where_the_site_file_asks_for_them(box):
    def is_asked_for():
        words = shlex.split(service(UNITS[2])["ExecCondition"])
        return subprocess.run([*words[:-1], f"{box.root}{words[-1]}"]).returncode == 0

    text = box.site.read_text()
    box.site.unlink()
    box.site.write_text(text + '# [notify]\n# urls_file = "urls"\n')
    assert not is_asked_for()
    box.site.write_text(text + '[notify]\nurls_file = "urls"\n')
    assert is_asked_for()

    box.site.with_name("urls").write_text("json://127.0.0.1:9/never-used\n")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0bessctl-notify-test-{os.getpid()}")
        systemd.settimeout(60)
        environment = {"NOTIFY_SOCKET": f"@bessctl-notify-test-{os.getpid()}"}
        command = command_line(UNITS[2], box, box.data)
        with subprocess.Popen(command, env=environment, cwd="/", stdout=subprocess.DEVNULL) as caller:
            try:
                assert [systemd.recv(4096), systemd.recv(4096)] == [b"READY=1", b"WATCHDOG=1"]
            finally:
                caller.terminate()
        assert caller.returncode == 0


def test_the_pages_command_line_serves_the_page_from_the_installed_package(first_install, tmp_path):
    with serving([*command_line(UNITS[1], first_install, tmp_path), "--port", "0"], cwd="/") as address:
        assert fetch(address).status == 200
        assert fetch(f"{address}static/page.js").status == 200
