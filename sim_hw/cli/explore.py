"""`bessctl explore`."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from controller.cli import options
from controller.cli.output_files import check_outputs
from controller.errors import InputError, unwritable
from controller.site.reader import parse_settings
from sim_hw.cli import study
from sim_hw.explore.report import findings_of
from sim_hw.explore.scenario_file import scenario_text
from sim_hw.explore.search import Result, search
from sim_hw.explore.subject import Subject, example_names, subject_named
from sim_hw.hil.scenario import Scenario


@click.command("explore")
@click.argument("names", metavar="[SITE]...", nargs=-1)
@click.option(
    "--runs", type=click.IntRange(1, 1_000_000), default=100, metavar="N", help="In all. Default: 100."
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="The first run's seed; the rest count up."
)
@click.option(
    "--out",
    "folder",
    type=options.FILE,
    default="explore-findings",
    help="The folder for scenario files. Default: explore-findings.",
)
@click.option(
    "--shrink",
    "most_shrunk",
    type=click.IntRange(0),
    default=10,
    metavar="N",
    help="Shrink and plot this many failures, unlike ones first. Default: 10.",
)
@click.option(
    "--vary/--no-vary",
    "varied",
    default=None,
    help="Also draw the strategy, frequency and makes of device. Default: only for the examples.",
)
@study.sweep_options
@study.common_options
def command(
    names: tuple[str, ...],
    runs: int,
    seed: int,
    folder: Path,
    most_shrunk: int,
    varied: bool | None,
    workers: int | None,
    cluster: str | None,
    settings: tuple[str, ...],
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Search for harm with random plants and faults, by default on the example sites.

    Every device is simulated, so nothing is sent to the site's addresses.

    \b
    Example:
      bessctl explore small-island --runs 200 --report search.html
    """
    changes = parse_settings(settings)
    subjects = [subject_named(name, changes, varied) for name in dict.fromkeys(names) or example_names()]
    check_outputs([report_path], *(subject.path for subject in subjects))
    _check_folder(folder)
    with study.sweeping("Runs", workers, cluster) as sweep:
        results = search(subjects, range(seed, seed + runs), most_shrunk, sweep)
        files = {r["seed"]: _write(folder, subjects[r["subject"]], r) for r in results if "scenario" in r}

    def listing(outcome: str) -> list[dict[str, Any]]:
        return [
            {
                "seed": result["seed"],
                "site": subjects[result["subject"]].name,
                "property": result["property"],
                "detail": result["detail"],
                "scenario": str(files[result["seed"]]),
                "shrunk": "repeats" in result,
            }
            for result in results
            if result["outcome"] == outcome
        ]

    document = {
        "runs": len(results),
        "simulated_s": round(sum(result["simulated_s"] for result in results), 1),
        "failures": listing("failed"),
        "unavoidable": listing("unavoidable"),
        "excused": listing("excused"),
    }
    study.present(document, findings_of(subjects, results, files, brief=True), as_json, None)
    if report_path:
        study.write_report(report_path, findings_of(subjects, results, files))
    sys.exit(1 if document["failures"] else 0)


def _check_folder(folder: Path) -> None:
    """Before the long work. It is made only when there is something to put in it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {folder}: {nearest} is not a folder that can be written; choose another")


def _write(folder: Path, subject: Subject, result: Result) -> Path:
    """Harm that is no failure goes in a folder of its own, so that `bessctl hil FOLDER` runs the failures."""
    folder = folder if result["outcome"] == "failed" else folder / result["outcome"]
    path = folder / f"{subject.name}-{result['seed']}.toml"
    site = os.path.relpath(subject.path, folder.resolve()) if subject.path else subject.name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(scenario_text(Scenario.model_validate(result["scenario"] | {"site": site})), "utf-8")
    except OSError as error:
        raise unwritable(path, error) from None
    return path
