"""`bessctl demo`."""

import asyncio
import math
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_summaries, progress_bar, warn
from controller.cli.output_files import check_outputs, files_of
from controller.cli.trace import write_trace
from controller.control.snapshot import Snapshot
from controller.planning.schedule import Schedule
from controller.planning.summary import import_warnings, summarise
from controller.runtime.data_dir import claimed
from controller.runtime.events import Event
from controller.runtime.log import log_line
from controller.runtime.service import until_signalled
from controller.series.inputs import load_inputs
from controller.site.reader import changed
from sim_hw.cli.demo_page import demo_page
from sim_hw.hil.long_run import LongRun, long_run
from sim_hw.hil.virtual_time import run_in_virtual_time
from sim_hw.studies.backtest import backtest

POSITIVE = options.Number(0, 1e12, min_open=True)
# The usual few seconds are an hour of the plant's time, by which the page's chart and log would lag.
COMMIT_S = 0.5


@click.command("demo")
@click.argument("site_name", metavar="[SITE]", default="terceira")
@click.option("--hours", type=POSITIVE, help="Stop after this much of the series.")
@click.option(
    "--speed", type=POSITIVE, default=720.0, show_default=True, help="Times faster than real time, at most."
)
@click.option(
    "--step",
    "step_s",
    type=options.Number(1, 3600),
    default=60.0,
    show_default=True,
    metavar="SECONDS",
    help="Plant time for each cycle.",
)
@options.series_option
@options.prices_option
@options.strategy_option
@options.set_option
@options.json_option
@options.trace_option
@options.data_dir_option
def command(
    site_name: str,
    hours: float | None,
    speed: float,
    step_s: float,
    series_path: Path | None,
    prices_path: Path | None,
    strategy: str | None,
    settings: tuple[str, ...],
    as_json: bool,
    trace_path: Path | None,
    data_dir: Path | None,
) -> None:
    """Run the controller against simulated devices over Modbus, faster than real time.

    It serves the page meanwhile, and ends with a summary.

    \b
    Example:
      bessctl demo wind-farm --hours 6
    """
    site = options.open_site(site_name, settings, strategy)
    if "commit_s" not in site.history.model_fields_set:
        site = changed(site, {"history.commit_s": COMMIT_S})
    check_outputs([trace_path], *files_of(site_name, site), series_path, prices_path)
    site, series = load_inputs(site, series_path, prices_path, warn)
    rows = None if hours is None else max(1, round(min(hours * 3600, series.end_s - series.start_s) / step_s))

    dated = min(series.end_s - series.start_s, (hours or math.inf) * 3600) > 86400
    done, lost_output = 0, None

    def log(event: Event) -> None:
        """Raised from here, the error would pass for a fault of the controller's."""
        nonlocal lost_output
        try:
            click.echo(log_line(event, site.zone, dated), err=as_json)
        except OSError as error:
            lost_output = error

    async def advance(demo: LongRun, progress: Callable[[int, int], None]) -> None:
        nonlocal done
        async for row in demo.steps():
            demo.supervisor.settled(_settled(demo))
            done = row + 1
            progress(done, rows or len(demo.series))
            if done == rows or lost_output:
                break

    async def run(folder: Path, progress: Callable[[int, int], None]) -> Schedule | None:
        async with long_run(site, series, step_s, log, folder, serve=True) as demo:
            await until_signalled(asyncio.create_task(advance(demo, progress)))
            return demo.schedule() if done else None

    with ExitStack() as stack:
        folder = data_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bessctl-")))
        stack.enter_context(claimed(folder))
        if address := stack.enter_context(demo_page(folder, site.web)):
            click.echo(f"The page is at {address} while the demo runs. Ctrl-C ends it early.", err=as_json)
        progress = stack.enter_context(progress_bar(site.name))
        schedule = run_in_virtual_time(run(folder, progress), speed)
    if lost_output:
        raise lost_output
    if schedule is None:
        raise click.Abort
    if trace_path:
        write_trace(trace_path, schedule)
    bare = summarise(backtest(changed(site, {"battery": None}), schedule.problem.series, step_s))
    for warning in import_warnings(summarise(schedule)):
        warn(warning)
    if as_json:
        print_json(summarise(schedule) | {"no_battery": bare})
    else:
        summaries = {"with the battery": summarise(schedule), "with no battery": bare}
        print_summaries(f"{site.name}, strategy {site.control.strategy}", summaries, site.currency)


def _settled(demo: LongRun) -> Snapshot:
    """What the plant held for the step. The controller read its new weather under the old commands."""
    plant, snapshot = demo.hardware.plant, demo.supervisor.controller.snapshot
    assert snapshot is not None
    modules = zip(snapshot.modules, plant.inverters, strict=True)
    gensets = zip(snapshot.gensets, plant.gensets, strict=True)
    if snapshot.load_kw is not None and not snapshot.missing:
        snapshot = snapshot._replace(load_kw=plant.conditions.load_kw - plant.unserved_kw)
    return snapshot._replace(
        modules=tuple(seen and seen._replace(power_kw=part.power_kw, soc=part.soc) for seen, part in modules),
        gensets=tuple(seen and seen._replace(power_kw=part.power_kw) for seen, part in gensets),
        wind=snapshot.wind and snapshot.wind._replace(power_kw=plant.wind.power_kw),
        pv=snapshot.pv and snapshot.pv._replace(power_kw=plant.pv.power_kw),
        dump_kw=None if snapshot.dump_kw is None else plant.dump.power_kw,
        frequency_hz=snapshot.frequency_hz and plant.frequency_hz,
    )
