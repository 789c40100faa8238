"""The moving plant with a tester at it."""

import math
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.series.series import Series
from sim_hw.bench.checks import refuse_options
from sim_hw.bench.interventions import Interventions
from sim_hw.bench.requests import Request
from sim_hw.devices.device import SimDevice
from sim_hw.devices.hardware import Hardware
from sim_hw.hil.actions import Target
from sim_hw.hil.live_plant import moving
from sim_hw.hil.quantities import device_quantities, plant_quantities
from sim_hw.hil.under_test import UnderTest
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.swing import Swing
from sim_hw.plant.weather import played


class Bench:
    """`tell` hears of each intervention, trip and watchdog, with the plant's time."""

    def __init__(
        self, hardware: Hardware, swing: Swing, series: Series, tell: Callable[[float, str], None]
    ) -> None:
        self._hardware, self._swing, self._tell = hardware, swing, tell
        # Never started: the controller is someone else's.
        absent = UnderTest(hardware, SeriesFeeds(series), Path(), series.start_s, shadow=True)
        self.interventions = Interventions(
            Target(hardware, absent, "", 0.0), lambda at_s: played(series, at_s)
        )
        self._lowest_hz = self._highest_hz = hardware.plant.frequency_hz
        self._trips = dict.fromkeys([genset.name for genset in hardware.plant.gensets], 0)
        self._watchdog_trips = dict.fromkeys(hardware.devices, 0)

    async def moving(self) -> AsyncIterator[float]:
        async for now_s in moving(self._hardware, self._swing, self.interventions.conditions_at):
            lowest_hz, highest_hz = self._swing.take_extremes()
            self._lowest_hz = min(self._lowest_hz, lowest_hz)
            self._highest_hz = max(self._highest_hz, highest_hz)
            for text in self._news() + await self.interventions.pass_time(now_s):
                self._tell(now_s, text)
            yield now_s

    async def answer(self, request: Request) -> dict[str, Any]:
        done = []
        if request.verb == "show":
            refuse_options(request)
            if request.words:
                raise InputError(f"show: it shows the whole plant; leave out {request.words[0]!r}")
        else:
            done = await self.interventions.carry_out(request)
            self._lowest_hz = self._highest_hz = self._hardware.plant.frequency_hz
        for text in done:
            self._tell(self.interventions.now_s, text)
        return {"done": done, **self._state()}

    def _news(self) -> list[str]:
        news = []
        for genset in self._hardware.plant.gensets:
            if genset.trips > self._trips[genset.name]:
                self._trips[genset.name] = genset.trips
                news.append(f"{genset.name} tripped")
        for name, device in self._hardware.devices.items():
            if device.watchdog_trips > self._watchdog_trips[name]:
                self._watchdog_trips[name] = device.watchdog_trips
                news.append(f"{name} fell back: its watchdog of {device.setting('watchdog_s'):g} s ran out")
        return news

    def _state(self) -> dict[str, Any]:
        hardware, now_s = self._hardware, self.interventions.now_s
        return {
            "site": hardware.plant.site.name,
            "kind": hardware.plant.site.kind,
            "time_s": now_s,
            "lowest_hz": self._lowest_hz,
            "highest_hz": self._highest_hz,
            "quantities": plant_quantities(hardware.plant) | device_quantities(hardware),
            "devices": [_device_state(device) for device in hardware.devices.values()],
            "in_force": [
                {
                    "do": each.verb,
                    "subject": each.subject,
                    "value": each.value,
                    "left_s": each.until_s - now_s if math.isfinite(each.until_s) else None,
                    "text": str(each),
                }
                for each in self.interventions.in_force
            ],
        }


def _device_state(device: SimDevice) -> dict[str, Any]:
    return {
        "name": device.name,
        "role": device.wire.config.role,
        "power_kw": device.measure()["power_kw"],
        "state": device.describe(),
        "watchdog_s": device.setting("watchdog_s") if device.watchdog_running else None,
        "watchdog_trips": device.watchdog_trips,
        "writes": device.writes.total(),
    }
