import fcntl
import shutil
import subprocess

import pytest

from tests.controller.runtime.rig import at_farm, command, farm, played
from tests.deploy.box import Box, write_wheel
from tests.support import system_program


def assert_untouched(box, release):
    assert box.releases() == {release} and box.release() == release
    assert [path.name for path in box.site.parent.iterdir()] == ["site.toml"]
    assert '"First"' in box.site.read_text()
    assert box.calls() == []


def test_a_first_install_gives_a_working_command_and_starts_the_services(first_install):
    box = first_install
    command = [box.root / "usr/local/bin/bessctl", "check", box.site]
    assert "is valid" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert list(box.release().glob("lib/*/site-packages/controller/runtime/__pycache__/loop.*.pyc"))
    assert box.calls()[:2] == ["daemon-reload", "restart bessctl.service"]
    assert box.calls()[-1] == "enable --quiet bessctl.service bessctl-web.service bessctl-notify.service"
    assert (box.root / "etc/bessctl/run.env").read_text() == "RUN_OPTIONS=--shadow\n"


def test_systemd_can_read_the_users(first_install):
    command = [system_program("systemd-sysusers"), "--dry-run", f"--root={first_install.root}"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "user 'bessctl'" in said and "user 'bessctl-web'" in said and "user 'bessctl-notify'" in said


def test_the_command_uses_the_site_data_except_for_a_demo(box):
    program = box.release() / "bin/bessctl"
    program.unlink()
    program.write_text('#!/bin/sh\necho "$1:$BESSCTL_DATA_DIR"')
    program.chmod(0o755)
    for word, expected in (("status", f"status:{box.data}\n"), ("demo", "demo:\n")):
        command = [box.root / "usr/local/bin/bessctl", word]
        assert subprocess.check_output(command, text=True, env={"PATH": "/usr/bin:/bin"}) == expected


def test_upgrade_and_rollback_keep_the_data(box, wheels):
    first = box.release()
    abandoned = first.with_name("cut-short-by-a-power-cut")
    abandoned.mkdir()
    result = box.install("install", "--wheels", wheels, "--site", box.site_file("Second"))
    assert result.returncode == 0, result.stderr
    second = box.release()
    assert box.releases() == {first, second} and box.release("previous") == first
    assert '"First"' in box.site.with_suffix(".toml.previous").read_text()

    # A key that the earlier release does not know.
    box.site.write_text("newer_key = 1\n" + box.site.read_text())
    result = box.install("rollback")
    assert result.returncode == 2 and box.release() == second
    assert "newer_key" in result.stderr and "site.toml.previous" in result.stderr

    earlier_site = box.site.with_suffix(".toml.previous")
    result = box.install("rollback", "--site", earlier_site, script=second / "deploy/install.sh")
    assert result.returncode == 0, result.stderr
    assert (box.release(), box.release("previous")) == (first, second)
    assert '"First"' in box.site.read_text() and "newer_key" in earlier_site.read_text()
    assert box.calls().count("restart bessctl.service") == 2
    assert (box.data / "history.db").read_text() == "years of history"


def test_a_bad_site_file_switches_nothing(box, wheels):
    release = box.release()
    result = box.install("install", "--wheels", wheels, "--site", box.site_file("Bad", "[batery]"))
    assert result.returncode == 2
    assert "batery" in result.stderr and "nothing was switched" in result.stderr
    assert_untouched(box, release)


def test_a_wheel_of_another_version_than_its_pin_switches_nothing(box, wheels, tmp_path):
    release, folder = box.release(), shutil.copytree(wheels, tmp_path / "wheels")
    (folder / "constraints.txt").write_text("tzdata==1.0\n")
    result = box.install("install", "--wheels", folder)
    assert result.returncode == 2 and "nothing was switched" in result.stderr
    assert_untouched(box, release)


@pytest.fixture
def two_releases(box):
    previous = shutil.copytree(box.release(), box.release().with_name("earlier"), symlinks=True)
    (previous / "deploy/bessctl.service").write_text("[Unit]\nDescription=earlier\n")
    (box.root / "opt/bessctl/previous").symlink_to("releases/earlier")
    return box


@pytest.mark.parametrize("name", ["Refuses", "Crashes"])
def test_a_controller_that_does_not_stay_up_is_switched_back(two_releases, name):
    box, release = two_releases, two_releases.release()
    result = box.install("rollback", "--site", box.site_file(name), "--shadow")
    assert result.returncode == 1 and "is back" in result.stderr and "NO CONTROLLER" not in result.stderr
    assert box.release() == release and '"First"' in box.site.read_text()
    assert "earlier" not in (box.root / "etc/systemd/system/bessctl.service").read_text()
    assert not (box.root / "etc/bessctl/run.env").exists()
    assert box.calls().count("restart bessctl.service") == 2


def test_going_back_to_a_release_with_no_call_outs_removes_their_service(two_releases):
    box = two_releases
    (box.release("previous") / "deploy/bessctl-notify.service").unlink()
    assert box.install("rollback").returncode == 0
    assert not (box.root / "etc/systemd/system/bessctl-notify.service").exists()
    assert "disable --quiet --now bessctl-notify.service" in box.calls()
    assert box.calls()[-1] == "enable --quiet bessctl.service bessctl-web.service"


def test_a_new_box_is_installed_from_a_backup_once_its_secret_is_there(tmp_path, wheels):
    box = Box(tmp_path)
    site = box.site_file("Old", '[notify]\nurls_file = "urls"\n')
    (tmp_path / "old").mkdir()
    played(farm(), [(at_farm(1000), 5)], tmp_path / "old")
    command("backup", site, tmp_path / "backup.zip", "--data-dir", tmp_path / "old")
    result = box.install("install", "--wheels", wheels, "--restore", tmp_path / "backup.zip")
    assert result.returncode == 2 and box.calls() == []
    assert f"notify.urls_file: {box.site.with_name('urls')}: No such file" in result.stderr
    assert "leave out --restore next time" in result.stderr
    assert box.site.read_text() == site.read_text()
    assert "control.started" in command("logs", "--data-dir", box.data)


def test_a_site_with_no_devices_is_refused(two_releases):
    path = two_releases.site_file("Paper")
    path.write_text(path.read_text().partition("[devices]")[0])
    result = two_releases.install("rollback", "--site", path)
    assert result.returncode == 2 and "no [devices]" in result.stderr


def test_two_installers_do_not_work_at_once(box):
    with (box.root / "opt/bessctl/.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another install.sh" in box.install("rollback").stderr


def test_two_releases_in_one_folder_are_refused(box, tmp_path):
    for release in ("1.0", "2.0"):
        write_wheel(tmp_path, "bessctl", release, {})
    assert "exactly one bessctl wheel" in box.install("install", "--wheels", tmp_path).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rollback"], "no earlier release"),
        (["install", "--site", "absent.toml"], "absent.toml: no such file"),
        (["install", "--wheels", "absent"], "absent: no such folder"),
        (["install", "--site"], "--site needs a value"),
        (["install", "--force"], "--force: unknown argument"),
        (["install", "--python", "false"], "not Python 3.11"),
    ],
)
def test_bad_arguments_say_why_and_change_nothing(box, arguments, message):
    release = box.release()
    result = box.install(*arguments)
    assert result.returncode == 2 and message in result.stderr
    assert_untouched(box, release)


def test_a_first_install_needs_a_site_file(tmp_path):
    box = Box(tmp_path)
    assert "--site FILE" in box.install("install").stderr
    assert not box.root.exists()
