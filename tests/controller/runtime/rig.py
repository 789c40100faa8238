"""A supervisor whose snapshots are written by hand, so that days of cycles cost little."""

import asyncio
import json
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

from click.testing import CliRunner

from controller.cli.main import bessctl
from controller.control.snapshot import Engine, Genset, Module, Snapshot, Source
from controller.runtime.loop import Controller
from controller.runtime.supervisor import supervised
from controller.site.reader import load_site
from controller.site.wiring import wiring
from sim_hw.devices.hardware import with_devices
from sim_hw.hil.runner import Rig, play, prepare
from sim_hw.hil.virtual_time import run_in_virtual_time
from sim_hw.plant.feeds import SeriesFeeds
from tests.support import NEW_YEAR_2024_S, series_of

NO_FEEDS = SeriesFeeds(series_of(wind_kw=[0]))
STOPPED = Genset(Engine.STOPPED, 0.0)
HOSTILE = '=1+1;[red]<b>G\n1</b>\x1b[2J"'


def farm(**settings):
    """50 MW of export, and five modules of 2.5 MW."""
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    return load_site("wind-farm", {"control.strategy": "curtailment", **dotted})


def island(first="G1", **settings):
    """Four gensets of 150 to 500 kW, and three modules of 150 kW."""
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    names = {"gensets.diesel.units": [first, "G2", "G3", "G4"], "gensets.diesel.online_at_start": []}
    return with_devices(load_site("small-island", {**names, "devices": None, **dotted}))


def at_farm(wind_kw, battery_kw=0.0, soc=0.5, price=None, available_kw=None):
    module = Module(battery_kw / 5, soc, 2500.0, 2500.0)
    wind = Source(wind_kw, available_kw or wind_kw)
    return Snapshot(0, 0, 0.0, (module,) * 5, wind=wind, price_per_mwh=price)


def on_island(*genset_kw, wind_kw=0.0, battery_kw=0.0):
    """None is a stopped genset."""
    gensets = [STOPPED if kw is None else Genset(Engine.ONLINE, float(kw)) for kw in genset_kw]
    load_kw = sum(genset.power_kw for genset in gensets) + wind_kw + battery_kw
    modules = (Module(battery_kw / 3, 0.6, 150.0, 150.0),) * 3
    return Snapshot(
        0, 0, load_kw, modules, (*gensets, *[STOPPED] * (4 - len(gensets))), Source(wind_kw, wind_kw)
    )


class Bench:
    def __init__(self, site, start_s, shadow):
        self.loop = asyncio.get_running_loop()
        self.offset_s = start_s - self.loop.time()
        self.controller = Controller(
            site, wiring(site), NO_FEEDS, lambda: self.offset_s + self.loop.time(), shadow
        )
        self.events, self.cycles, self.supervisor = [], [], None

    def cycle(self, snapshot):
        controller = self.controller
        controller.snapshot = snapshot._replace(
            utc_s=controller.utc(),
            monotonic_s=self.loop.time(),
            orders=controller.orders(),
            is_shadow=controller.shadow or controller.orders().by_hand,
        )
        self.cycles.append(controller.act())
        assert not [c for c in controller._passing if c.code == "control.task_crashed"], controller._passing
        return self.cycles[-1]

    async def hold(self, snapshot, cycles=1):
        for _ in range(cycles):
            self.cycle(snapshot)
            await asyncio.sleep(self.controller.site.control.cycle_s)

    def lines(self, *codes):
        return [event.text for event in self.events if event.code in codes]


@asynccontextmanager
async def bench(site, folder=None, start_s=NEW_YEAR_2024_S, serve=False, shadow=False):
    made = Bench(site, start_s, shadow)
    async with supervised(made.controller, folder, made.events.append, serve) as made.supervisor:
        yield made


def played(site, script, folder=None, **options):
    """Runs pairs of a snapshot and its number of cycles, in virtual time."""

    async def run():
        async with bench(site, folder, **options) as made:
            for snapshot, cycles in script:
                await made.hold(snapshot, cycles)
        return made

    return run_in_virtual_time(run())


def cycles_of(scenario):
    """The site, and every cycle of the production loop through a scenario's text."""
    cycles = []

    def note(seconds, plant, cycle):
        if cycle is not None and not (cycles and cycles[-1] is cycle):
            cycles.append(cycle)
        return False

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "own.toml").write_text(scenario)
        trial = prepare(Path(folder, "own.toml"), Rig(lean=True))
    play(trial, note)
    return trial.site, cycles


def command(*arguments, status=0):
    """The command's output. An InputError passes through."""
    result = CliRunner().invoke(bessctl, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def command_json(*arguments, **options):
    return json.loads(command(*arguments, "--json", **options))
