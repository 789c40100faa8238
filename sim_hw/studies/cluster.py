"""Sends a sweep's jobs to a Dask cluster."""

import pickle
import warnings
from collections.abc import Generator
from concurrent.futures import CancelledError
from typing import Any

from controller.errors import InputError
from sim_hw.studies.checkpoints import Job, code_digest

CONNECT_S = 10
FIRST_WORKER_S = 120


def on_cluster(jobs: list[Job], address: str) -> Generator[tuple[int, Any], None, None]:
    """Each job's place in the list and its result, as they finish."""
    try:
        from distributed import Client, KilledWorker, as_completed
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            "--cluster needs Dask; in the project's folder, run pip install '.[cluster]'"
        ) from None
    try:
        get_address_host_port(address)  # a client that fails on its address hangs when it closes
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers ({error}); give its address as tcp://HOST:PORT"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(
                f"--cluster {address}: it has no workers; start `dask worker {address}`"
            ) from None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As bytes, because Dask would look inside tuples and lists for tasks of its own.
            futures = {
                client.submit(_run, pickle.dumps(job), code_digest(), pure=False): index
                for index, job in enumerate(jobs)
            }
        try:
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (KilledWorker, CancelledError, OSError) as error:
            raise InputError(
                f"--cluster {address}: a job was lost ({error});"
                " check that every worker has bessctl installed, then run the same command to go on"
            ) from None


def _run(pickled_job: bytes, senders_code: str) -> Any:
    if code_digest() != senders_code:
        raise InputError("--cluster: a worker runs another release of bessctl; install this one on them all")
    return pickle.loads(pickled_job)()
