import json
import os
import signal
import subprocess
from contextlib import contextmanager

from tests.controller.serve.client import ADDRESS, fetch
from tests.live import eventually
from tests.support import BESSCTL


@contextmanager
def slow_demo(folder):
    """Yields once its page is live."""
    command = [*BESSCTL, "demo", "wind-farm", "--speed", "120", "--json", "--data-dir", folder]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, process_group=0, **pipes) as demo:
        try:
            address = ADDRESS.search(demo.stderr.readline())[0]
            eventually(lambda: fetch(f"{address}api/status").json()["status"], is_under_way)
            yield demo, address
        finally:
            demo.kill()


def is_under_way(status):
    return status and status["plan"] and status["cycles"]["done"] > 4


def is_closed(address):
    try:
        fetch(address)
    except ConnectionRefusedError:
        return True
    except OSError:
        pass
    return False


def test_ctrl_c_ends_the_demo_and_its_page_with_the_summary_so_far(tmp_path):
    with slow_demo(tmp_path) as (demo, address):
        os.killpg(demo.pid, signal.SIGINT)
        summary, said = demo.communicate(timeout=120)
    assert demo.returncode == 0 and "Traceback" not in said
    assert 0 < json.loads(summary)["hours"] < 24
    assert is_closed(address)


def test_the_page_ends_with_a_killed_demo(tmp_path):
    with slow_demo(tmp_path) as (demo, address):
        demo.kill()
        assert eventually(lambda: is_closed(address))


def test_the_demo_outlives_its_page(tmp_path):
    setting = f"web.token_file={tmp_path / 'absent'}"
    command = [*BESSCTL, "demo", "wind-farm", "--speed", "120", "--set", setting]
    with subprocess.Popen(command, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        try:
            assert "runs without its page" in demo.stderr.readline()
            assert any("control.mode" in line for line in demo.stdout)
            assert demo.poll() is None
        finally:
            demo.kill()
