"""`bessctl sim-hw`."""

import asyncio
import time
from pathlib import Path

import click
import numpy as np

from controller.cli import options
from controller.cli.output import print_json, print_table, warn
from controller.cli.output_files import check_outputs, files_of
from controller.cli.trace import write_trace
from controller.runtime.service import until_signalled
from controller.series.inputs import load_inputs
from controller.series.series import Series
from controller.site.model import Site
from controller.site.wiring import wiring
from controller.wording import plain
from sim_hw.bench.bench import Bench
from sim_hw.bench.local_socket import answering, socket_name
from sim_hw.devices.hardware import Hardware, simulated_hardware
from sim_hw.plant.live_bus import make_bus_live
from sim_hw.plant.live_recorder import LiveRecorder
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import Swing
from sim_hw.plant.weather import played

STATUS_EVERY_S = 10


@click.command("sim-hw")
@options.site_argument
@options.series_option
@click.option("--seconds", type=options.Number(1), help="Stop after so long. Default: at SIGTERM or Ctrl-C.")
@options.set_option
@click.option("--json", "as_json", is_flag=True, help="Once listening, print the devices as one JSON object.")
@click.option(
    "--trace", "trace_path", type=options.FILE, help="On stopping, write each second to this CSV file."
)
def command(
    site_name: str,
    series_path: Path | None,
    seconds: float | None,
    settings: tuple[str, ...],
    as_json: bool,
    trace_path: Path | None,
) -> None:
    """Serve the site's devices, simulated, at their addresses and at real speed.

    `bessctl sim-do` trips its gensets, changes its load and shows its state while it runs.

    \b
    Example, with `bessctl run terceira` or any other controller beside it:
      bessctl sim-hw terceira
    """
    site = options.open_site(site_name, settings)
    wiring(site, site_name)
    check_outputs([trace_path], *files_of(site_name, site), series_path)
    if series_path or site.series.file:
        site, series = load_inputs(site, series_path, None, warn)
    else:
        warn("with no series, the load is steady and there is no wind or sun; `sim-do set` changes that")
        series = steady_series(site)
    asyncio.run(_serve(site, series, seconds, as_json, trace_path))


def steady_series(site: Site) -> Series:
    """An island's load lies midway in the range of the gensets that must be online."""
    online = [unit for unit in site.units if unit.name in unit.spec.online_at_start]
    online = online or list(site.units[: max(1, site.island.min_online)])
    load_kw = sum([unit.spec.min_kw + unit.spec.max_kw for unit in online]) / 2
    return Series(time.time() // 3600 * 3600, 3600.0, {"load_kw": np.full(2, load_kw)})


async def _serve(
    site: Site, series: Series, seconds: float | None, as_json: bool, trace_path: Path | None
) -> None:
    plant = Plant(site)
    plant.set_conditions(played(series, 0.0))
    make_bus_live(plant)
    swing, recorder = Swing(plant), LiveRecorder(plant)

    def tell(now_s: float, text: str) -> None:
        click.echo(f"{now_s:6.0f} s  {plain(text)}", err=as_json)

    async def move(hardware: Hardware, bench: Bench) -> None:
        _print_devices(hardware, as_json)
        async for now_s in bench.moving():
            if trace_path and now_s.is_integer():
                recorder.record()
            if now_s % STATUS_EVERY_S == 0:
                tell(now_s, _status(hardware))
            if seconds and now_s >= seconds:
                return

    async with simulated_hardware(plant, private=False) as hardware:
        bench = Bench(hardware, swing, series, tell)
        async with answering(socket_name(hardware.wires), bench.answer, warn):
            await until_signalled(asyncio.create_task(move(hardware, bench)))
        await bench.interventions.abandon()
        click.echo(f"stopped after {hardware.writes} writes", err=as_json)
    if trace_path:
        write_trace(trace_path, recorder.schedule(series.start_s))


def _print_devices(hardware: Hardware, as_json: bool) -> None:
    devices = [
        {"name": wire.name, "role": wire.config.role, "address": str(wire.endpoint), "unit": wire.config.unit}
        for wire in hardware.wires
    ]
    if as_json:
        print_json({"devices": devices})
    else:
        rows = [[str(value) for value in device.values()] for device in devices]
        print_table(list(devices[0]), rows, f"{hardware.plant.site.name}: listening", text_columns=3)


def _status(hardware: Hardware) -> str:
    plant = hardware.plant
    flows = f"wind {plant.wind.power_kw:,.0f} kW, battery {plant.battery_kw:,.0f} kW at {plant.soc:.1%}"
    if plant.site.grid:
        flows = f"export {plant.export_kw:,.0f} kW, {flows}"
    else:
        gensets_kw = sum(genset.power_kw for genset in plant.online)
        flows = f"{plant.frequency_hz:.2f} Hz, load {plant.conditions.load_kw:,.0f} kW, {flows}"
        flows += f", {len(plant.online)} gensets {gensets_kw:,.0f} kW"
        flows += f", {plant.unserved_kw:,.0f} kW SHED" if plant.unserved_kw else ""
    return f"{flows}; {hardware.writes} writes"
