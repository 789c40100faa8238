"""`bessctl hil`."""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import print_json, print_table, progress_bar, warn
from controller.cli.output_files import check_outputs
from controller.errors import InputError
from controller.site.reader import parse_settings
from sim_hw.cli.study import write_report
from sim_hw.hil.findings import findings_of
from sim_hw.hil.plots import curves_of
from sim_hw.hil.reports import Result, write_junit, write_record
from sim_hw.hil.runner import Rig, Trial, prepare, run_trial
from sim_hw.hil.scenario import scenario_paths


@click.command("hil")
@click.argument("names", metavar="[SCENARIO]...", nargs=-1)
@click.option("--list", "only_list", is_flag=True, help="Check and name the scenarios, and run none.")
@click.option("--junit", "junit_path", type=options.FILE, help="Write the results to this JUnit file.")
@click.option(
    "--traces", type=options.FILE, help="Keep every trace in this folder. Default: failures, in hil-traces."
)
@click.option(
    "--report", "report_path", type=options.FILE, help="Write a report with plots to this HTML file."
)
@click.option("--real-time", is_flag=True, help="Run by the clock, not in lock-step.")
@click.option("--real", multiple=True, metavar="DEVICE", help="Use the real device at the site's address.")
@click.option(
    "--external", is_flag=True, help="Judge another controller, which connects to the site's addresses."
)
@click.option("--shadow", is_flag=True, help="Run the controller in shadow mode.")
@options.set_option
@options.json_option
def command(
    names: tuple[str, ...],
    only_list: bool,
    junit_path: Path | None,
    traces: Path | None,
    report_path: Path | None,
    real_time: bool,
    real: tuple[str, ...],
    external: bool,
    shadow: bool,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Run acceptance scenarios: files, folders or shipped names, and by default all shipped ones.

    \b
    Example:
      bessctl hil genset-trip --traces out
    """
    if (real or external) and not names:
        raise InputError("--real and --external act on real equipment; name the scenarios to run")
    if real and external:
        raise InputError("--real needs our own controller to read the device; leave out --external")
    rig = Rig(real_time, real, external, shadow, parse_settings(settings))
    paths = scenario_paths(names)
    trials = [prepare(path, rig) for path in paths]
    if only_list:
        _list(trials, as_json)
        return
    check_outputs([junit_path, report_path], *paths)
    results = []
    with progress_bar("Scenarios") as progress:
        for result in _results(trials, traces, alone=real_time or external or bool(real)):
            results.append(result)
            progress(len(results), len(trials))
    if junit_path:
        write_junit(junit_path, results)
    (_print_json if as_json else _print_table)(results)
    if report_path:
        write_report(report_path, findings_of(trials, results))
    sys.exit(0 if all(result.passed for result in results) else 1)


def _list(trials: list[Trial], as_json: bool) -> None:
    rows = [[trial.name, trial.scenario.description] for trial in trials]
    if as_json:
        print_json({"scenarios": [{"name": name, "description": text} for name, text in rows]})
    else:
        print_table(["scenario", "shows that"], rows, text_columns=2)


def _results(trials: list[Trial], traces: Path | None, alone: bool) -> Iterator[Result]:
    run = partial(_run, traces=traces)
    if alone or len(trials) == 1:
        yield from map(run, trials)
        return
    with ProcessPoolExecutor(min(len(trials), os.cpu_count() or 1), get_context("spawn")) as pool:
        try:
            yield from pool.map(run, trials)
        finally:
            pool.shutdown(cancel_futures=True)


def _run(trial: Trial, traces: Path | None) -> Result:
    if trial.rig.external:
        click.echo(f"{trial.name}: serving the site's devices for {trial.scenario.duration_s:g} s", err=True)
    started = time.monotonic()
    outcome, trace = run_trial(trial), None
    if traces or not outcome.passed:
        try:
            trace = write_record(traces or Path("hil-traces"), trial.name, outcome.record)
        except OSError as error:
            warn(f"cannot write the trace of {trial.name}: {error.strerror}; choose a folder with --traces")
    seconds = time.monotonic() - started
    return Result(
        trial.name, trial.scenario.description, outcome.checks, seconds, trace, curves_of(outcome.record)
    )


def _print_json(results: list[Result]) -> None:
    scenarios = [
        {
            "name": result.name,
            "description": result.description,
            "passed": result.passed,
            "checks": [check._asdict() for check in result.checks],
            "trace": result.trace and str(result.trace),
        }
        for result in results
    ]
    print_json({"passed": all(result.passed for result in results), "scenarios": scenarios})


def _print_table(results: list[Result]) -> None:
    """Passed checks are listed only when few scenarios are run."""
    rows = []
    for result in results:
        rows.append(["pass" if result.passed else "FAIL", result.name, result.description])
        for check in result.checks:
            if not check.passed or len(results) <= 3:
                rows.append(["", "  ok" if check.passed else "  FAILED", f"{check.name}: {check.detail}"])
        if result.trace and not result.passed:
            rows.append(["", "  trace", str(result.trace)])
    print_table(["", "scenario", "shows that"], rows, text_columns=3)
    passed = sum(result.passed for result in results)
    click.echo(f"{passed} passed, {len(results) - passed} failed")
