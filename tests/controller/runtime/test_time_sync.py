import asyncio

import pytest

from controller.control.reserve import Conditions
from controller.runtime.loop import Controller
from controller.runtime.time_sync import KernelClock, TimeSync, ask_the_kernel
from controller.site.reader import load_site
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.hil.virtual_time import run_in_virtual_time
from sim_hw.plant import steady
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.plant import Plant
from tests.deploy.box import DEPLOY
from tests.support import NEW_YEAR_2024_S, series_of

# As adjtimex(2) gives them: the state, where 5 is TIME_ERROR, and two errors in microseconds.
AFTER_BOOT = KernelClock(5, 16_000_000, 16_000_000)
IN_STEP = KernelClock(0, 48_000, 0)
SOURCE_LONG_GONE = KernelClock(5, 16_000_000, 0)
CHRONY_WITHOUT_RTCSYNC = KernelClock(5, 31_000, 200)

BOOTED, RTC = "run/systemd/system", "sys/class/rtc/rtc0"


@pytest.mark.parametrize(
    ("trust", "kernel", "paths", "is_in_doubt"),
    [
        ("auto", AFTER_BOOT, [], False),
        ("auto", AFTER_BOOT, [BOOTED, RTC], False),
        ("auto", AFTER_BOOT, [BOOTED], True),
        ("auto", AFTER_BOOT, [BOOTED, RTC, "run/systemd/timesync"], True),
        ("auto", AFTER_BOOT, ["run/chrony"], True),
        ("auto", IN_STEP, [BOOTED, "run/systemd/timesync"], False),
        ("auto", SOURCE_LONG_GONE, [BOOTED, "run/systemd/timesync"], False),
        ("auto", CHRONY_WITHOUT_RTCSYNC, [BOOTED, "run/chrony"], False),
        ("auto", None, [BOOTED, "run/chrony"], False),
        ("synchronised", AFTER_BOOT, [], True),
        ("synchronised", None, [], True),
        ("synchronised", IN_STEP, [], False),
        ("trusted", AFTER_BOOT, [BOOTED, "run/chrony"], False),
    ],
)
def test_what_puts_the_clock_in_doubt(tmp_path, trust, kernel, paths, is_in_doubt):
    for path in paths:
        (tmp_path / path).mkdir(parents=True)
    assert bool(TimeSync(trust, lambda: kernel, tmp_path).doubt()) == is_in_doubt


def test_this_kernels_answer_is_in_range():
    if (kernel := ask_the_kernel()) is None:
        pytest.skip("adjtimex is not to be had here")
    assert 0 <= kernel.state <= 5 and 0 <= kernel.most_error_us <= 16_000_000


def test_the_service_may_ask():
    assert "\nSystemCallFilter=adjtimex clock_adjtime\n" in (DEPLOY / "bessctl.service").read_text()


def test_no_price_counts_until_the_clock_is_synchronised():
    async def run():
        plant = Plant(load_site("wind-farm", {"control.strategy": "economic"}))
        plant.set_conditions(Conditions(0, 30_000))
        steady.balance(plant, 1)
        feeds, loop = SeriesFeeds(series_of(price_per_mwh=[80, 20])), asyncio.get_running_loop()
        sync = TimeSync("synchronised", iter([AFTER_BOOT, AFTER_BOOT, IN_STEP, AFTER_BOOT]).__next__)
        async with simulated_hardware(plant, private=True, in_memory=True) as hardware:
            controller = Controller(
                plant.site,
                hardware.wires,
                feeds,
                lambda: NEW_YEAR_2024_S + loop.time(),
                clock_doubt=sync.doubt,
            )
            for name, channel in controller.channels.items():
                hardware.servers[name].serve(channel.driver.device.link)
            seen = []
            for _ in range(4):
                snapshot, cycle = await controller.sense(), controller.act()
                is_alarmed = "clock.untrusted" in [concern.code for concern in cycle.concerns]
                is_planned_on = controller.feeds.prices(snapshot.utc_s) is not None
                seen.append((snapshot.price_per_mwh, is_planned_on, is_alarmed, "wind" in cycle.sent))
                await asyncio.sleep(1)
            await controller.close()
        return seen

    assert run_in_virtual_time(run()) == [(None, False, True, True)] * 2 + [(80, True, False, True)] * 2
