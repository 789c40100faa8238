"""The runbook's commands, with the simulator, the controller and its call-outs as processes."""

from contextlib import ExitStack

from controller.errors import InputError
from controller.runtime.local_socket.client import fetch_status
from tests.controller.notify.servers import SECRET, webhook
from tests.controller.runtime.history.test_recorder import latest_s
from tests.controller.runtime.rig import command
from tests.guides import Guide
from tests.live import eventually, on_free_ports, read_until, running, simulator

# So that a busy machine cannot make a reading stale or a watchdog run out.
PATIENT = ["--set=control.stale_after_s=60", "--set=control.watchdog_s=600"]


def test_a_night_goes_as_the_runbook_says(tmp_path):
    site, data = ["small-island", *on_free_ports("small-island")[0], *PATIENT], tmp_path / "data"
    (tmp_path / "load.csv").write_text("time,load_kw\n2024-01-01T00:00Z,400\n2024-01-01T01:00Z,400\n")
    controllers = []

    def status():
        try:
            return fetch_status(data)
        except InputError:
            return None

    def systemctl(*arguments):
        assert arguments == ("restart", "bessctl")
        controllers.append(
            stack.enter_context(running("run", *site, "--data-dir", data, "--set=history.commit_s=0.2"))
        )
        read_until(controllers[-1], "control.mode")

    def journalctl(*arguments):
        assert arguments[:2] == ("-u", "bessctl")

    with ExitStack() as stack:
        hook = stack.enter_context(webhook())
        (tmp_path / "urls").write_text(hook.url)
        calling = [f"--set=notify.urls_file={tmp_path / 'urls'}", "--set=notify.gather_s=0"]
        stack.enter_context(simulator(*site, "--series", tmp_path / "load.csv"))
        systemctl("restart", "bessctl")
        caller = stack.enter_context(running("notify", *site, *calling, "--data-dir", data))
        stand_ins = {"systemctl": systemctl, "journalctl": journalctl}
        on_the_box = {"BESSCTL_DATA_DIR": str(data)}
        guide = stack.enter_context(Guide("runbook.md", tmp_path, None, stand_ins, on_the_box))

        eventually(lambda: latest_s(data))
        command("sim-do", *site, "trip", "G1")
        eventually(lambda: any("G1 tripped" in body for _, body in hook.received))
        eventually(lambda: "G1 tripped" in command("logs", "--data-dir", data))
        said = guide.run("You have been called")
        assert "G1 tripped" in said and "acknowledged by your name" in said

        assert "keep G4 out of service, by your name" in guide.run("A machine is broken", 2)
        assert "cancelled 1 order" in guide.run("A machine is broken")

        assert "until cancelled" in guide.run("Taking over by hand")
        eventually(lambda: (status()["ages"]["write_s"] or 0) > 2)
        assert "cancelled 1 order" in guide.run("Giving control back")
        eventually(lambda: status()["ages"]["write_s"] < 1)

        controllers[0].kill()
        controllers[0].wait()
        assert "NOT RUNNING" not in guide.run("The controller is down")
        eventually(lambda: any("controller" in title for title, _ in hook.received))

        guide.run("Before you go")
        assert "G1 tripped" in (tmp_path / "incident.html").read_text()
        caller.terminate()
        log = caller.stdout.read()
        assert caller.wait() == 0 and "sent to line 1" in log
    kept = b"".join(path.read_bytes() for path in data.rglob("*") if path.is_file())
    assert SECRET not in log and SECRET.encode() not in kept
