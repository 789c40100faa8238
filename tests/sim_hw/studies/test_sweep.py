import json
import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

from controller.errors import InputError
from controller.site.reader import load_site
from sim_hw.studies import cluster
from sim_hw.studies.checkpoints import key_of
from sim_hw.studies.sweep import Sweep
from sim_hw.studies.totals import backtested_year
from sim_hw.studies.typical_year import whole
from tests.sim_hw.studies.support import CATALOGUE, HERE, run_json
from tests.support import BESSCTL, bessctl, series_of

SIZE = ("size", "terceira", "--catalogue", CATALOGUE, "--draws", 40)


def logged_square(log, number):
    with log.open("a") as file:
        file.write(f"{number} ")
    return number**2


def stop_after_two(done, total):
    if done == 2:
        raise KeyboardInterrupt


def test_an_interrupted_sweep_does_only_what_is_left(tmp_path, checkpoints):
    log, warnings = tmp_path / "log", []
    jobs = [partial(logged_square, log, number) for number in (0, 1, 2, 3, 1)]
    with pytest.raises(KeyboardInterrupt), Sweep(warnings.append, stop_after_two, workers=1) as sweep:
        sweep.run(jobs)
    (checkpoints / key_of(jobs[1])).write_text("")  # as after a power cut
    with Sweep(warnings.append, workers=1) as sweep:
        assert sweep.run(jobs) == [0, 1, 4, 9, 1]
    assert log.read_text() == "0 1 1 2 3 "
    assert "1 of 4 jobs are done" in warnings[-1]
    assert list(checkpoints.iterdir()) == []


def test_another_site_or_series_never_takes_up_old_results():
    def key(settings, wind_kw):
        return key_of(
            partial(backtested_year, load_site("wind-farm", settings), whole(series_of(wind_kw=wind_kw)))
        )

    long = [1.0] * 5000
    assert key({}, long) == key({}, long)
    assert (
        len({key({}, long), key({"battery.round_trip": 0.9}, long), key({}, [*long[:2500], 2, *long[2501:]])})
        == 3
    )


def test_a_cache_that_cannot_be_written_costs_one_warning(tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    warnings = []
    with Sweep(warnings.append, workers=1) as sweep:
        assert sweep.run([partial(logged_square, tmp_path / "log", n) for n in (2, 3)]) == [4, 9]
    assert len(warnings) == 1 and "XDG_CACHE_HOME" in warnings[0]


def test_a_worker_that_dies_is_reported():
    with pytest.raises(InputError, match="worker was killed"), Sweep(print, workers=2) as sweep:
        sweep.run([partial(os._exit, 1), partial(os._exit, 2)])


def test_a_killed_command_leaves_no_workers_and_resumes_to_the_same_result(checkpoints):
    arguments = (*SIZE[:-1], 200, "--workers", 2, "--json")
    with subprocess.Popen(
        [*BESSCTL, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and len(list(checkpoints.glob("*"))) < 2:
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
        # The workers hold this pipe too, so it ends only when they have.
        assert process.communicate(timeout=120)[0] == b""
    resumed = bessctl(*arguments)
    assert "resuming" in resumed.stderr
    assert json.loads(resumed.stdout) == run_json(*SIZE[:-1], 200, *HERE)


@pytest.fixture
def scheduler(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        scheduler_port=0,
        n_workers=1,
        threads_per_worker=2,
        dashboard_address="127.0.0.1:0",  # only the health route is served there
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=None,
        local_directory=str(tmp_path),
    ) as local:
        yield local.scheduler_address


def test_a_cluster_gives_identical_results_and_must_run_the_same_code(scheduler, monkeypatch):
    assert run_json(*SIZE, "--cluster", scheduler) == run_json(*SIZE, *HERE)
    monkeypatch.setattr(cluster, "code_digest", lambda: "another release")
    with pytest.raises(InputError, match="another release of bessctl"):
        run_json(*SIZE, "--cluster", scheduler)


def test_a_cluster_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_json(*SIZE, "--cluster", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        run_json(*SIZE, "--cluster", "nonsense://")


def test_without_dask_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        list(cluster.on_cluster([], "unused"))
