import asyncio
import contextlib
import os
import socket

import pytest

from controller.runtime.systemd import Notifier
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.controller.runtime.rig import at_farm, bench, farm


@pytest.fixture
def systemd(monkeypatch):
    """Gives the lines that have come since it was last asked."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as listener:
        listener.bind("")  # a free abstract address
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + listener.getsockname()[1:].decode())
        monkeypatch.setenv("WATCHDOG_USEC", "6000000")
        monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))

        def heard():
            lines = []
            with contextlib.suppress(BlockingIOError):
                while True:
                    lines += listener.recv(4096).decode().split("\n")
            return lines

        yield heard


def heard_over(systemd, cycle_s, steps):
    """After each step: so many cycles, or with none a minute in which the loop lives and completes none."""

    async def run():
        async with bench(farm(control__cycle_s=cycle_s)) as made:
            made.controller.observers.append(Notifier(cycle_s).cycle_done)
            heard = []
            for cycles in steps:
                await (made.hold(at_farm(1000), cycles) if cycles else asyncio.sleep(60))
                heard.append(systemd())
            return heard

    return run_in_virtual_time(run())


def test_only_completed_cycles_make_it_ready_and_feed_the_watchdog(systemd):
    assert heard_over(systemd, 1, [0, 1, 3, 0, 1]) == [
        [],
        ["READY=1", "STATUS=mode is normal", "WATCHDOG=1"],
        ["WATCHDOG=1"] * 3,
        [],
        ["WATCHDOG=1"],
    ]


def test_a_long_cycle_lengthens_the_watchdog(systemd):
    assert "WATCHDOG_USEC=30000000" in heard_over(systemd, 10, [1])[0]


def test_a_systemd_that_does_not_read_blocks_nothing(systemd):
    assert heard_over(systemd, 1, [700, 1])[1] == ["WATCHDOG=1"]


def test_another_process_s_watchdog_is_not_fed(systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", "1")
    assert "WATCHDOG=1" not in heard_over(systemd, 1, [3])[0]
